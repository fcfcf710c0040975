/* What field mode believes about the site. Only readings that pass the checks get in.
 *
 * Each meter is compared with the converters' models as that meter would see them, which aligns the
 * readings in time. With m(x) the models' power as meter x sees it:
 *
 *     store error = store reading - m(stores)
 *     load        = load reading,   or   grid reading + m(grid) + store error */
#ifndef GMPC_ESTIMATOR_H
#define GMPC_ESTIMATOR_H

#include "gmpc_balance.h"
#include "gmpc_checks.h"
#include "gmpc_converter.h"
#include "gmpc_energy.h"

typedef struct {
    gmpc_converter converter;
    gmpc_channel power;
    gmpc_energy energy;
    double expected_mw;             /* the model, as of the latest power reading */
    double early_mw, late_mw;       /* and at each end of its timing error */
    double charge_mw, discharge_mw; /* the live limits, and the taper of the energy window */
} gmpc_store_estimate;

typedef struct {
    gmpc_store_estimate stores[GMPC_STORES];
    gmpc_channel meters[2]; /* the load meter and the grid meter */
    double storage_mw[2];   /* the models, as of the latest reading of each of those */
    gmpc_balance balance;
    gmpc_jump_check jumps;
    gmpc_hold_check holds;

    double load_mw;       /* the last that was not missing */
    double unmodelled_mw; /* grid power, less what that load and the models give */
    double missing_s;
    /* While an outage is bridged, and until the converters are back on their models, what they
     * lack is `transient_mw`. It is true grid power, but no error of control. */
    double bridging_s, transient_mw;
    int32_t meter;   /* the one that gives the load */
    int32_t quality; /* a gmpc_load_quality */
    int32_t faults;
    int32_t impossible; /* those of them that the readings show by themselves */
    bool started, known;
    bool is_new;        /* the load is from a new reading */
    bool cross_checked; /* both meters gave one */
} gmpc_estimator;

/* `estimator` starts zeroed. `reference_mw` is the grid power aimed for, and the meter of a store
 * that is `dropped` is not believed. */
void gmpc_estimate(gmpc_estimator *estimator, const gmpc_tuning *tuning,
                   const gmpc_measurement *now, double reference_mw, const bool *dropped);

/* Call it once a tick, with the command that goes out. */
void gmpc_estimator_sent(gmpc_estimator *estimator, const gmpc_tuning *tuning,
                         const gmpc_command *command);

/* One store's modelled power at the time of the load, were its reading new. */
static inline double gmpc_store_power_mw(const gmpc_estimator *estimator, const gmpc_tuning *tuning,
                                         int store)
{
    return gmpc_converter_seen(&estimator->stores[store].converter, tuning, store,
                               estimator->meter);
}

/* Grid power as of the latest reading. */
static inline double gmpc_grid_mw(const gmpc_estimator *estimator)
{
    return estimator->load_mw - estimator->storage_mw[estimator->meter] + estimator->unmodelled_mw;
}

#endif
