#include "gmpc_observer.h"

#include "gmpc_limits.h"

/* A jump of more than these shares (of the ratings, of the window) is believed only once later
 * readings have borne it out for the time given. */
#define LOAD_JUMP 1.0
#define LOAD_CONFIRM_S 0.03
#define STILL_LOAD_S 0.5
#define ENERGY_JUMP 0.2
#define ENERGY_CONFIRM_S 1.0

/* A load reading is stuck once it has repeated for this many times its longest recent repeat. That
 * is learned, since a slow or coarse meter repeats itself. It is forgotten over a time, and over a
 * number of changes, so that one spell of being stuck does not hide the next. */
#define REPEAT_FACTOR 4.0
#define MIN_REPEAT_S 0.15
#define FIRST_REPEAT_S 0.1
#define REPEAT_MEMORY_S 120.0
#define REPEAT_MEMORY_CHANGES 500.0

/* A store's reading is stuck if it stays the same while it should have moved by this share (of the
 * rating, of the window). A power may first repeat for as long as a slow meter does, and a reading
 * that has never moved is given longer, since the converters may still be starting. */
#define STUCK_DRIFT 0.1
#define POWER_REPEAT_S 0.3
#define FIRST_MOVE_S 30.0

/* A frozen reading bears nothing out, so a jump needs one that moves, unless `may_be_still`. */
static bool is_borne_out(gmpc_channel *channel, double reading, double jump, double confirm_s,
                         bool may_be_still, double tick_s)
{
    const bool near = !channel->known || (fabs(reading - channel->value) <= jump);
    const bool steady = fabs(reading - channel->raw) <= (0.5 * jump);
    const bool alive = may_be_still || (reading != channel->raw);
    channel->doubted_s = (!near && steady) ? (channel->doubted_s + tick_s) : 0.0;
    return near || (steady && alive && (channel->doubted_s > (confirm_s - (0.5 * tick_s))));
}

/* Keeps count of how long the reading has stood still. One out of range is no sign of life. */
static void watch(gmpc_channel *channel, double reading, bool in_range, double expected_change,
                  double tick_s)
{
    const bool moved = in_range && (!channel->known || (reading != channel->raw));
    channel->has_moved = channel->has_moved || (moved && channel->known);
    channel->repeat_s = moved ? 0.0 : (channel->repeat_s + (in_range ? tick_s : 0.0));
    channel->drift = moved ? 0.0 : (channel->drift + expected_change);
}

static void record(gmpc_channel *channel, double reading, bool in_range, bool good, double tick_s)
{
    channel->raw = in_range ? reading : channel->raw;
    channel->missing_s = good ? 0.0 : (channel->missing_s + tick_s);
    channel->known = channel->known || good;
}

static double repeat_limit_s(const gmpc_observer *observer)
{
    return gmpc_max(REPEAT_FACTOR * observer->usual_repeat_s, MIN_REPEAT_S);
}

/* For a load reading that has just changed. */
static void learn_repeat(gmpc_observer *observer, double tick_s)
{
    const double repeat_s = tick_s + observer->load.repeat_s;
    const double learned_s = observer->load.has_moved ? gmpc_min(repeat_s, repeat_limit_s(observer))
                                                      : gmpc_max(repeat_s, FIRST_REPEAT_S);
    const double kept_s = observer->usual_repeat_s /
                          (1.0 + (repeat_s / REPEAT_MEMORY_S) + (1.0 / REPEAT_MEMORY_CHANGES));
    observer->usual_repeat_s = gmpc_max(learned_s, kept_s);
}

static bool observe_load(gmpc_observer *observer, const gmpc_tuning *tuning, double reading_mw)
{
    gmpc_channel *load = &observer->load;
    const double tick_s = tuning->tick_s;
    const bool in_range = gmpc_within(reading_mw, tuning->min_load_mw, tuning->max_load_mw);
    /* A load that holds still between jumps had been doing so before this one. */
    const bool may_be_still =
        gmpc_load_is_lost(observer) || (observer->usual_repeat_s > STILL_LOAD_S);
    bool good;

    if (in_range && load->known && (reading_mw != load->raw)) {
        learn_repeat(observer, tick_s);
    }
    watch(load, reading_mw, in_range, 0.0, tick_s);
    good = in_range &&
           is_borne_out(load, reading_mw, LOAD_JUMP * tuning->power_mw, LOAD_CONFIRM_S,
                        may_be_still, tick_s) &&
           !(load->has_moved && (load->repeat_s > repeat_limit_s(observer)));
    observer->totals.refused_ticks += (in_range && !good) ? 1U : 0U;
    load->value = good ? reading_mw : load->value;
    record(load, reading_mw, in_range, good, tick_s);
    return good;
}

static bool is_stuck(const gmpc_channel *channel, double scale, double min_repeat_s)
{
    return (fabs(channel->drift) > (STUCK_DRIFT * scale)) &&
           (channel->repeat_s > (channel->has_moved ? min_repeat_s : FIRST_MOVE_S));
}

static bool observe_power(gmpc_store_view *view, const gmpc_store_tuning *store, double reading_mw,
                          double expected_mw, double tick_s)
{
    gmpc_channel *power = &view->power;
    const bool in_range = fabs(reading_mw) <= (1.5 * store->rating_mw);
    /* A swing that brings the power back to a stuck reading does not clear it. */
    const bool latched = fabs(power->drift) > (STUCK_DRIFT * store->rating_mw);
    bool good;

    watch(power, reading_mw, in_range, latched ? 0.0 : (expected_mw - view->expected_mw), tick_s);
    view->expected_mw = expected_mw;
    /* A store that has declared itself out stops at once, sooner than the model of its lag. */
    if (((view->charge_limit_mw + view->discharge_limit_mw) <= 0.0) &&
        (fabs(reading_mw) <= (0.01 * store->rating_mw))) {
        power->drift = 0.0;
    }
    good = in_range && !is_stuck(power, store->rating_mw, POWER_REPEAT_S);
    power->value = good ? reading_mw : expected_mw;
    record(power, reading_mw, in_range, good, tick_s);
    return good;
}

/* Between changes of the reading, and through bad ones, energy is reckoned from the commands and
 * not from measured power, so that one meter's fault cannot condemn another. */
static bool observe_energy(gmpc_store_view *view, const gmpc_store *store, double reading_mwh,
                           double tick_s)
{
    gmpc_channel *energy = &view->energy;
    const double window_mwh = store->max_mwh - store->min_mwh;
    const double max_mwh = 2.0 * store->max_mwh;
    const double power_mw = view->expected_mw;
    const double drawn_mw = (power_mw > 0.0) ? (power_mw / store->discharge_efficiency)
                                             : (power_mw * store->charge_efficiency);
    const double gain_mwh = -drawn_mw * tick_s / GMPC_SECONDS_PER_HOUR;
    const bool in_range = gmpc_within(reading_mwh, -0.05 * window_mwh, max_mwh);
    /* A store that has been stood down cannot move its reading, but zero is a dead meter's. */
    const bool may_be_still = gmpc_energy_is_lost(view) && (reading_mwh != 0.0);
    bool good;

    energy->value = energy->known ? (energy->value + gain_mwh) : store->initial_mwh;
    watch(energy, reading_mwh, in_range, gain_mwh, tick_s);
    good = in_range &&
           is_borne_out(energy, reading_mwh, ENERGY_JUMP * window_mwh, ENERGY_CONFIRM_S,
                        may_be_still, tick_s) &&
           !is_stuck(energy, window_mwh, 0.0);
    energy->value = gmpc_clip(good ? (reading_mwh + energy->drift) : energy->value, 0.0, max_mwh);
    record(energy, reading_mwh, in_range, good, tick_s);
    return good;
}

/* A reading that is doubted may still be true, so the window is kept by the worse of it and the
 * estimate. */
static void limit_by_energy(gmpc_store_view *view, const gmpc_store_tuning *store)
{
    const gmpc_channel *energy = &view->energy;
    const gmpc_store *site = &store->site;
    const double other_mwh = energy->raw + energy->drift;
    const double mw_per_mwh =
        gmpc_energy_is_lost(view) ? 0.0 : (GMPC_SECONDS_PER_HOUR / store->taper_s);
    const double left_mwh = gmpc_min(other_mwh, energy->value) - site->min_mwh;
    const double room_mwh = site->max_mwh - gmpc_max(other_mwh, energy->value);

    view->max_discharge_mw = gmpc_clip(left_mwh * site->discharge_efficiency * mw_per_mwh, 0.0,
                                       view->discharge_limit_mw);
    view->max_charge_mw = gmpc_clip(room_mwh * mw_per_mwh, 0.0, view->charge_limit_mw);
}

static int32_t observe_store(gmpc_store_view *view, const gmpc_tuning *tuning, int s,
                             const gmpc_measurement *now, double expected_mw)
{
    const gmpc_store_tuning *store = &tuning->stores[s];
    const gmpc_store_reading reading = gmpc_reading_of(now, s, &store->site);
    const int32_t weight = (int32_t)s + 1; /* a supercapacitor's fault is the next bit up */
    int32_t faults = reading.limits_are_numbers ? 0 : GMPC_FAULT_LIMITS;

    view->charge_limit_mw = reading.charge_limit_mw;
    view->discharge_limit_mw = reading.discharge_limit_mw;
    if (!observe_power(view, store, reading.power_mw, expected_mw, tuning->tick_s)) {
        faults += weight * GMPC_FAULT_BATTERY_POWER;
    }
    if (!observe_energy(view, &store->site, reading.energy_mwh, tuning->tick_s)) {
        faults += weight * GMPC_FAULT_BATTERY_ENERGY;
    }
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
