/* Plausibility checks of the power readings. A value that merely repeats is not a fault. */
#ifndef GMPC_CHECKS_H
#define GMPC_CHECKS_H

#include "gmpc_tuning.h"

/* The GMPC_FAULT_... bits of the readings that are impossible by themselves: not finite, out of
 * range, or a load or an energy of exactly 0.0. It needs no history. */
int32_t gmpc_impossible_readings(const gmpc_tuning *tuning, const gmpc_measurement *now);

bool gmpc_is_possible_load(const gmpc_tuning *tuning, double load_mw);

static inline bool gmpc_has(int32_t faults, int32_t any_of)
{
    return ((uint32_t)faults & (uint32_t)any_of) != 0U;
}

static inline int32_t gmpc_either(int32_t faults, int32_t others)
{
    const uint32_t bits = (uint32_t)faults | (uint32_t)others;
    return (int32_t)bits;
}

static inline void gmpc_raise(int32_t *faults, int32_t fault, bool condition)
{
    if (condition) {
        *faults = gmpc_either(*faults, fault);
    }
}

/* A supercapacitor's fault is the bit above the battery's. */
static inline int32_t gmpc_store_fault(int32_t battery_fault, int store)
{
    return (store == 0) ? battery_fault : (2 * battery_fault);
}

/* One meter's readings. They carry no time stamp, so one is new if it has changed, or is due. */
typedef struct {
    double value_mw;    /* the last possible reading */
    double since_ticks; /* since the last new one */
    bool valid, is_new;
} gmpc_channel;

void gmpc_channel_read(gmpc_channel *channel, const gmpc_meter_tuning *meter, double reading_mw,
                       bool valid);

typedef enum {
    GMPC_LOAD_MISSING = 0,
    GMPC_LOAD_DOUBTED = 1, /* a cautious value stands in for it, and nothing is learned from it */
    GMPC_LOAD_GOOD = 2
} gmpc_load_quality;

/* The checks of a load that only one meter gives. */
typedef struct {
    double believed_mw, last_mw;
    double confirmed_s; /* the time for which readings have stayed near a jump */
    bool known, jumped, collapsed;
    bool refuted; /* on this tick: the readings did not confirm a jump */
} gmpc_jump_check;

/* Unless the load is missing, `believed_mw` is the value to use. */
gmpc_load_quality gmpc_check_jump(gmpc_jump_check *check, const gmpc_tuning *tuning, int32_t meter,
                                  double load_mw);

/* For a load that both meters confirm. */
void gmpc_believe_load(gmpc_jump_check *check, double load_mw);

/* Finds a meter that holds each value for much longer than the site says. */
typedef struct {
    double levels_mw[2];   /* the reading, and the one before it */
    double held_s, hold_s; /* of those two */
    double evidence;       /* the number of regular holds in a row */
    double slow_for_s;
    double storage_mw; /* when the reading last changed */
} gmpc_hold_check;

/* Returns whether the meter is slow. So is a grid meter that stands still while the stores move. */
bool gmpc_check_holds(gmpc_hold_check *check, const gmpc_tuning *tuning, int32_t meter,
                      double reading_mw, double storage_mw);

#endif
