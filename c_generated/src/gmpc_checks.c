#include "gmpc_checks.h"

#include "gmpc_limits.h"

#define MAX_POWER_RATINGS 1.5
#define MAX_ENERGY_TOPS 2.0

/* A float whose two words are swapped is often tiny, and not quite zero. */
#define ZERO_SHARE 1e-9

#define CONFIRM_S 0.03

/* A jump to less than this share of the load is a scaling error, until it is back above twice the
 * share. A site that states min_load_mw has no need of this rule. */
#define COLLAPSE_SHARE 0.125

/* A slow meter holds three different values in a row for equal times within this range. Shorter
 * holds do little harm, and longer ones are more likely the load's own steps. */
#define MIN_HOLD_S 0.3
#define MAX_HOLD_S 1.5
#define HOLD_UPDATES 2.5
#define HOLD_JITTER 0.15
#define REGULAR_HOLDS 2.0
#define SLOW_FOR_S 10.0

#define FROZEN_S 0.3
#define FROZEN_UPDATES 5.0
#define FROZEN_SWING 0.25 /* of the ratings */

static bool is_in_range(const gmpc_tuning *tuning, double reading_mw, double storage_mw)
{
    const gmpc_thresholds *limits = &tuning->thresholds;
    /* An envelope that reaches below zero is a site with its own generation. */
    const double min_mw = ((limits->min_load_mw == 0.0) && (tuning->limits.min_mw < 0.0) &&
                           (tuning->limits.min_mw > -GMPC_NO_LIMIT))
                              ? -limits->max_load_mw
                              : limits->min_load_mw;
    return gmpc_within(reading_mw, min_mw - storage_mw, limits->max_load_mw + storage_mw) &&
           (fabs(reading_mw) > (ZERO_SHARE * tuning->power_mw));
}

bool gmpc_is_possible_load(const gmpc_tuning *tuning, double load_mw)
{
    return is_in_range(tuning, load_mw, 0.0);
}

static bool is_possible_energy(const gmpc_store *store, double reading_mwh)
{
    /* A state of charge from 0 to 1, where the window shows that it cannot be in MWh. */
    const bool is_fraction = (reading_mwh <= 1.0) && (store->min_mwh > 1.0);
    return gmpc_within(reading_mwh, ZERO_SHARE * store->max_mwh,
                       MAX_ENERGY_TOPS * store->max_mwh) &&
           !is_fraction;
}

int32_t gmpc_impossible_readings(const gmpc_tuning *tuning, const gmpc_measurement *now)
{
    int32_t faults = 0;
    gmpc_raise(&faults, GMPC_FAULT_LOAD,
               tuning->fitted[GMPC_LOAD_METER] && !gmpc_is_possible_load(tuning, now->load_mw));
    gmpc_raise(&faults, GMPC_FAULT_GRID,
               tuning->fitted[GMPC_GRID_METER] &&
                   !is_in_range(tuning, now->grid_mw, tuning->power_mw));
    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store_tuning *store = &tuning->stores[s];
        const gmpc_store_reading reading = gmpc_reading_of(now, s, &store->site);
        gmpc_raise(&faults, gmpc_store_fault(GMPC_FAULT_BATTERY_POWER, s),
                   !(fabs(reading.power_mw) <= (MAX_POWER_RATINGS * store->rating_mw)));
        gmpc_raise(&faults, gmpc_store_fault(GMPC_FAULT_BATTERY_ENERGY, s),
                   !is_possible_energy(&store->site, reading.energy_mwh));
        gmpc_raise(&faults, GMPC_FAULT_LIMITS, !reading.limits_are_numbers);
    }
    return faults;
}

void gmpc_channel_read(gmpc_channel *channel, const gmpc_meter_tuning *meter, double reading_mw,
                       bool valid)
{
    const bool due = (channel->since_ticks + 1.0) > (meter->update_ticks - 1e-6);
    channel->is_new = valid && (due || !channel->valid || (reading_mw != channel->value_mw));
    channel->since_ticks = channel->is_new ? 0.0 : (channel->since_ticks + 1.0);
    channel->value_mw = valid ? reading_mw : channel->value_mw;
    channel->valid = valid;
}

void gmpc_believe_load(gmpc_jump_check *check, double load_mw)
{
    check->believed_mw = load_mw;
    check->last_mw = load_mw;
    check->confirmed_s = 0.0;
    check->known = true;
    check->jumped = false;
    check->collapsed = false;
}

/* Debounce: accept a jump only after later readings confirm it. */
gmpc_load_quality gmpc_check_jump(gmpc_jump_check *check, const gmpc_tuning *tuning, int32_t meter,
                                  double load_mw)
{
    const double jump_mw = tuning->thresholds.max_jump_mw;
    const double confirm_s =
        gmpc_max(CONFIRM_S, tuning->meters[meter].update_ticks * tuning->tick_s);
    const bool near = !check->known || (fabs(load_mw - check->believed_mw) <= jump_mw);
    const bool stays = check->jumped && (fabs(load_mw - check->last_mw) <= (0.5 * jump_mw));
    const double floor_mw = COLLAPSE_SHARE * check->believed_mw;
    gmpc_load_quality quality = GMPC_LOAD_DOUBTED;

    check->collapsed = check->collapsed ? (load_mw < (2.0 * floor_mw))
                                        : (!near && (load_mw < floor_mw) && (floor_mw > 0.0) &&
                                           (tuning->thresholds.min_load_mw == 0.0));
    check->refuted = check->jumped && near && !stays;
    check->confirmed_s = stays ? (check->confirmed_s + tuning->tick_s) : 0.0;
    check->last_mw = load_mw;
    check->jumped = !near;
    if (check->collapsed) {
        quality = GMPC_LOAD_MISSING;
    } else if (near || (check->confirmed_s > (confirm_s - (0.5 * tuning->tick_s)))) {
        gmpc_believe_load(check, load_mw);
        quality = GMPC_LOAD_GOOD;
    } else {
        /* The last value stands. */
    }
    return quality;
}

/* A square wave has only two levels, and a slow ramp moves by one step of the resolution. */
static void count_hold(gmpc_hold_check *check, const gmpc_meter_tuning *meter, double tick_s,
                       double reading_mw)
{
    const double min_s = gmpc_max(MIN_HOLD_S, HOLD_UPDATES * meter->update_ticks * tick_s);
    const bool regular =
        gmpc_within(check->held_s, min_s - (0.5 * tick_s), MAX_HOLD_S) &&
        (fabs(check->held_s - check->hold_s) <= ((HOLD_JITTER * check->hold_s) + tick_s)) &&
        (fabs(reading_mw - check->levels_mw[0]) > (2.0 * meter->resolution_mw)) &&
        ((reading_mw != check->levels_mw[1]) || (check->slow_for_s > 0.0));

    check->evidence = regular ? (check->evidence + 1.0) : 0.0;
    if ((check->evidence >= REGULAR_HOLDS) || (regular && (check->slow_for_s > 0.0))) {
        check->slow_for_s = SLOW_FOR_S;
    }
    check->hold_s = check->held_s;
    check->held_s = 0.0;
    check->levels_mw[1] = check->levels_mw[0];
    check->levels_mw[0] = reading_mw;
}

bool gmpc_check_holds(gmpc_hold_check *check, const gmpc_tuning *tuning, int32_t meter,
                      double reading_mw, double storage_mw)
{
    const gmpc_meter_tuning *own = &tuning->meters[meter];
    const double frozen_s = FROZEN_S + (FROZEN_UPDATES * own->update_ticks * tuning->tick_s);

    check->held_s += tuning->tick_s;
    /* A meter that is quick again is soon trusted again. */
    check->slow_for_s = gmpc_max(check->slow_for_s - tuning->tick_s, 0.0);
    if (reading_mw != check->levels_mw[0]) {
        check->slow_for_s *= (check->held_s < (0.5 * MIN_HOLD_S)) ? 0.9 : 1.0;
        count_hold(check, own, tuning->tick_s, reading_mw);
        check->storage_mw = storage_mw;
    } else if ((meter == GMPC_GRID_METER) && (check->held_s > frozen_s) &&
               (fabs(storage_mw - check->storage_mw) > (FROZEN_SWING * tuning->power_mw))) {
        /* Unchecked, the stores' own power would look like load, and run away. */
        check->slow_for_s = SLOW_FOR_S;
    } else {
        /* It merely repeats. */
    }
    return check->slow_for_s > 0.0;
}
