#include "gmpc_observer.h"

#include "gmpc_limits.h"

/* A jump of more than these shares (of the ratings, of the window) is believed only once later
 * readings have borne it out for the time given. */
#define LOAD_JUMP 1.0
#define LOAD_CONFIRM_S 0.03
#define ENERGY_JUMP 0.2
#define ENERGY_CONFIRM_S 1.0

/* A load reading is stuck once it has repeated for this many times its longest recent repeat. That
 * is learned, since a slow or coarse meter repeats itself, and is forgotten over REPEAT_MEMORY_S.
 */
#define REPEAT_FACTOR 4.0
#define LEAST_REPEAT_S 0.15
#define FIRST_REPEAT_S 0.1
#define REPEAT_MEMORY_S 120.0

/* A store's reading is stuck if it stays the same while it should have moved by this share. */
#define POWER_DRIFT 0.25
#define ENERGY_DRIFT 0.1

static bool is_borne_out(gmpc_channel *channel, double reading, double jump, double confirm_s,
                         double tick_s)
{
    const bool near = !channel->known || (fabs(reading - channel->value) <= jump);
    const bool steady = fabs(reading - channel->raw) <= (0.5 * jump);
    channel->doubted_s = (!near && steady) ? (channel->doubted_s + tick_s) : 0.0;
    return near || (channel->doubted_s > (confirm_s - (0.5 * tick_s)));
}

static void record(gmpc_channel *channel, double reading, bool good, double estimate, double tick_s)
{
    channel->value = good ? reading : estimate;
    channel->has_moved =
        channel->has_moved || (channel->known && good && (reading != channel->raw));
    channel->raw = reading;
    channel->missing_s = good ? 0.0 : (channel->missing_s + tick_s);
    channel->known = channel->known || good;
}

static bool load_is_stuck(gmpc_observer *observer, double reading_mw, double tick_s)
{
    gmpc_channel *load = &observer->load;
    const bool has_moved = load->has_moved;
    const double limit_s = gmpc_max(REPEAT_FACTOR * observer->usual_repeat_s, LEAST_REPEAT_S);

    if (reading_mw == load->raw) {
        load->unchanged += tick_s;
    } else if (load->known) {
        const double repeat_s = tick_s + load->unchanged;
        const double learned_s =
            has_moved ? gmpc_min(repeat_s, limit_s) : gmpc_max(repeat_s, FIRST_REPEAT_S);
        const double kept_s = observer->usual_repeat_s / (1.0 + (repeat_s / REPEAT_MEMORY_S));
        observer->usual_repeat_s = gmpc_max(learned_s, kept_s);
        load->unchanged = 0.0;
    } else {
        /* The first reading. */
    }
    return has_moved && (load->unchanged > limit_s);
}

static bool observe_load(gmpc_observer *observer, const gmpc_tuning *tuning, double reading_mw)
{
    gmpc_channel *load = &observer->load;
    bool good = gmpc_within(reading_mw, tuning->least_load_mw, tuning->most_load_mw);
    if (good) {
        const bool stuck = load_is_stuck(observer, reading_mw, tuning->tick_s);
        good = is_borne_out(load, reading_mw, LOAD_JUMP * tuning->power_mw, LOAD_CONFIRM_S,
                            tuning->tick_s) &&
               !stuck;
    }
    record(load, reading_mw, good, load->value, tuning->tick_s);
    return good;
}

static bool observe_power(gmpc_store_view *view, const gmpc_store_tuning *store, double reading_mw,
                          double expected_mw, double tick_s)
{
    gmpc_channel *power = &view->power;
    const bool same = power->has_moved && (reading_mw == power->raw);
    const bool was_stuck = fabs(power->unchanged) > (POWER_DRIFT * store->rating_mw);
    bool good;

    power->unchanged =
        same ? (power->unchanged + (was_stuck ? 0.0 : (expected_mw - view->expected_mw))) : 0.0;
    view->expected_mw = expected_mw;
    good = (fabs(reading_mw) <= (1.5 * store->rating_mw)) &&
           (fabs(power->unchanged) <= (POWER_DRIFT * store->rating_mw));
    record(power, reading_mw, good, expected_mw, tick_s);
    return good;
}

static bool observe_energy(gmpc_store_view *view, const gmpc_store *store, double reading_mwh,
                           double tick_s)
{
    gmpc_channel *energy = &view->energy;
    const double window_mwh = store->max_mwh - store->min_mwh;
    const double power_mw = view->power.value;
    const double drawn_mw = (power_mw > 0.0) ? (power_mw / store->discharge_efficiency)
                                             : (power_mw * store->charge_efficiency);
    const double gain_mwh = -drawn_mw * tick_s / GMPC_SECONDS_PER_HOUR;
    const bool same = energy->has_moved && (reading_mwh == energy->raw);
    const bool possible = gmpc_within(reading_mwh, -0.05 * window_mwh, store->max_mwh + window_mwh);
    bool good;

    energy->value = gmpc_clip(energy->value + gain_mwh, 0.0, store->max_mwh + window_mwh);
    energy->unchanged = same ? (energy->unchanged + gain_mwh) : 0.0;
    good = possible && (fabs(energy->unchanged) <= (ENERGY_DRIFT * window_mwh)) &&
           is_borne_out(energy, reading_mwh, ENERGY_JUMP * window_mwh, ENERGY_CONFIRM_S, tick_s);
    record(energy, reading_mwh, good, energy->value, tick_s);
    return good;
}

/* A reading that is doubted may still be true, so the window is kept by the worse of it and the
 * estimate. So is one that lags: `unchanged` is the energy that has flowed since it last moved. */
static void limit_by_energy(gmpc_store_view *view, const gmpc_store_tuning *store)
{
    const gmpc_channel *energy = &view->energy;
    const gmpc_store *site = &store->site;
    const bool usable = energy->known && (energy->missing_s <= GMPC_ENERGY_PATIENCE_S);
    const bool possible = gmpc_within(energy->raw, 0.0, (2.0 * site->max_mwh) - site->min_mwh);
    const double other_mwh = possible ? (energy->raw + energy->unchanged) : energy->value;
    const double mw_per_mwh = usable ? (GMPC_SECONDS_PER_HOUR / store->taper_s) : 0.0;
    const double left_mwh = gmpc_min(other_mwh, energy->value) - site->min_mwh;
    const double room_mwh = site->max_mwh - gmpc_max(other_mwh, energy->value);

    view->most_discharge_mw = gmpc_clip(left_mwh * site->discharge_efficiency * mw_per_mwh, 0.0,
                                        view->discharge_limit_mw);
    view->most_charge_mw = gmpc_clip(room_mwh * mw_per_mwh, 0.0, view->charge_limit_mw);
}

static int32_t observe_store(gmpc_store_view *view, const gmpc_tuning *tuning, int s,
                             const gmpc_measurement *now, double expected_mw)
{
    const gmpc_store_tuning *store = &tuning->stores[s];
    const gmpc_store_reading reading = gmpc_reading_of(now, s, &store->site);
    const int32_t weight = (s == 0) ? 1 : 2; /* a supercapacitor's fault is the next bit up */
    int32_t faults = reading.limits_are_numbers ? 0 : GMPC_FAULT_LIMITS;

    if (!observe_power(view, store, reading.power_mw, expected_mw, tuning->tick_s)) {
        faults += weight * GMPC_FAULT_BATTERY_POWER;
    }
    if (!observe_energy(view, &store->site, reading.energy_mwh, tuning->tick_s)) {
        faults += weight * GMPC_FAULT_BATTERY_ENERGY;
    }
    view->charge_limit_mw = reading.charge_limit_mw;
    view->discharge_limit_mw = reading.discharge_limit_mw;
    limit_by_energy(view, store);
    return faults;
}

void gmpc_observe(gmpc_observer *observer, const gmpc_tuning *tuning, const gmpc_measurement *now,
                  const double *expected_mw)
{
    const bool was_lost = gmpc_load_is_lost(observer);
    const bool load_is_good = observe_load(observer, tuning, now->load_mw);
    double storage_mw = 0.0;

    observer->tick++;
    observer->hold = now->hold != 0;
    observer->faults = load_is_good ? 0 : GMPC_FAULT_LOAD;
    for (int s = 0; s < GMPC_STORES; s++) {
        observer->faults |= observe_store(&observer->stores[s], tuning, s, now, expected_mw[s]);
        storage_mw += observer->stores[s].power.value;
    }

    /* With no load reading, grid power is taken to be what it was. */
    if (load_is_good) {
        observer->grid_mw = observer->load.value - storage_mw;
        observer->totals.ticks++;
        observer->totals.load_mw += observer->load.value;
        for (int s = 0; s < GMPC_STORES; s++) {
            observer->totals.stores_mw[s] += observer->stores[s].power.value;
        }
    }
    for (int m = 0; m < GMPC_MODES; m++) {
        if (was_lost) {
            observer->modes[m].level_mw = observer->grid_mw;
            observer->modes[m].z_mw = 0.0;
        }
        gmpc_filter_advance(&tuning->modes[m].filter, &observer->modes[m], observer->grid_mw);
    }
}
