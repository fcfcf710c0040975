/* The site as a loop of one period sees it, with every constant worked out beforehand. A tick is
 * that period. */
#ifndef GMPC_TUNING_H
#define GMPC_TUNING_H

#include "gmpc_filter.h"
#include "gmpc_rule_tuning.h"

/* The first two can give the load. */
enum { GMPC_LOAD_METER = 0, GMPC_GRID_METER = 1, GMPC_STORE_METERS = 2, GMPC_METER_KINDS = 3 };

typedef struct {
    double update_ticks, window_ticks; /* at least 1 */
    double age_ticks;                  /* of a new value, beyond that of an ideal meter's */
    double resolution_mw;
} gmpc_meter_tuning;

typedef struct {
    gmpc_store site;
    double rating_mw;    /* the larger of its two */
    double keep;         /* the share of the converter's power that is left after one tick */
    double gain;         /* of the lag's inversion */
    double hold_ticks;   /* the command period, at least 1 */
    double delay_ticks;  /* the dead time, and the mean wait for the next command period */
    double smooth_ticks; /* the lag that the inversion leaves */
    double taper_s;      /* near an end of its window, power is at most the energy left over this */
    double follow_tolerance_mw;
} gmpc_store_tuning;

typedef struct {
    gmpc_filter filter;
    double cycles;       /* in a tick */
    gmpc_phasor turn;    /* in a tick */
    gmpc_phasor lead[2]; /* gmpc_lead, for the load meter and the grid meter */
    bool has_cost;
} gmpc_mode_tuning;

typedef struct {
    double tick_s;
    int32_t ticks_per_step;
    int32_t line_stride; /* ticks between the samples of a delay line */
    bool fitted[2];      /* the load meter and the grid meter */
    double power_mw;     /* the stores' ratings together */
    gmpc_thresholds thresholds;
    gmpc_grid_limits limits;
    gmpc_rule_tuning rules;
    gmpc_meter_tuning meters[GMPC_METER_KINDS];
    gmpc_store_tuning stores[GMPC_STORES];
    gmpc_mode_tuning modes[GMPC_MODE_SLOTS];

    /* The shares of a forecast error that the battery and the grid take at once, and the battery's
     * share of what the supercapacitor then cannot take. */
    double battery_share, grid_share, overflow_share;
    double rest_band_mw; /* a battery that the plan rests leaves so much of its share */
    double slew_bound;   /* from 0 to 1: how near the quickest mode takes the stores to their slew
                            limit */
} gmpc_tuning;

/* Delays and lags are trusted to within this share. */
#define GMPC_TIMING_ERROR 0.25

/* With a grid meter alone, the stores' own power comes back into the load, as far as that meter and
 * theirs are out of step. The loop is designed for this much skew. */
#define GMPC_SKEW_S 0.04

/* For the trim, or with `per_step` for a loop that runs once a step. */
void gmpc_tuning_from(gmpc_tuning *tuning, const gmpc_site *site, bool per_step);

/* The time from what a new reading of `meter` shows, to when the last store answers it. */
static inline double gmpc_latency_ticks(const gmpc_tuning *tuning, int32_t meter)
{
    const gmpc_store_tuning *store = &tuning->stores[GMPC_STORES - 1];
    return tuning->meters[meter].age_ticks + 1.0 + store->delay_ticks + store->smooth_ticks;
}

/* The mean age of a reading, counting the time for which it is held. */
static inline double gmpc_mean_age_ticks(const gmpc_meter_tuning *meter)
{
    return meter->age_ticks + (0.5 * (meter->update_ticks - 1.0));
}

static inline double gmpc_target_mwh(const gmpc_store *store)
{
    return (store->target_mwh > 0.0) ? store->target_mwh : store->initial_mwh;
}

/* 0 if the site has no mode. */
double gmpc_quickest_mode_rad_per_s(const gmpc_site *site);

/* The inverse of the path from `meter` to the last store's power, for a tone of `cycles` a tick.
 * `turn` is its rotation in a tick. */
gmpc_phasor gmpc_lead(const gmpc_tuning *tuning, int32_t meter, double cycles, gmpc_phasor turn);

#endif
