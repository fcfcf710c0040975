/* The trim's control law. With the reference r, and the load predicted over the latency:
 *
 *     error    = predicted load - (r.grid + r.battery + r.supercap)
 *     total    = r.battery + r.supercap + (1 - grid_share) error + resonators
 *     battery  = r.battery + battery_share error + overflow_share (what the supercap cannot give)
 *     supercap = total - battery's modelled power
 *
 * While r.battery is near zero, the battery's share has a dead band. Each store's set point is
 * p + gain (wanted - p), where p is its modelled power. The lag is thus inverted on the model, and
 * not through the meters. */
#ifndef GMPC_TRACKER_H
#define GMPC_TRACKER_H

#include "gmpc_predictor.h"
#include "gmpc_reference.h"
#include "gmpc_resonators.h"

typedef struct {
    double forecast_error_mw;
    double unmet_mw;             /* the wanted power that neither store has */
    double held_mw[GMPC_STORES]; /* the wanted power that each slew limit holds back */
    gmpc_resonators resonators;
    gmpc_delay_line aimed; /* the grid power that each command should give */
    gmpc_delay_line extras[GMPC_STORES];
} gmpc_tracker;

/* What the law reads. */
typedef struct {
    const gmpc_tuning *tuning;
    const gmpc_estimator *estimator;
    const gmpc_supervisor *supervisor;
    const gmpc_reference *reference;
    const gmpc_reference *shifted; /* by the resonators' shift_ticks */
    const gmpc_predictor *predictor;
    double grid_mw; /* as measured */
} gmpc_tracker_inputs;

void gmpc_tracker_start(gmpc_tracker *tracker, double grid_mw);

/* The part of each store's modelled power, as `meter` now sees it, that the plan is not to answer:
 * the resonators' correction, less what the slew limit held back. */
void gmpc_tracker_extras(const gmpc_tracker *tracker, const gmpc_tuning *tuning, int32_t meter,
                         double *extras_mw);

/* The grid power that the set points should have given, as `meter` now sees it. */
double gmpc_aimed_mw(const gmpc_tracker *tracker, const gmpc_tuning *tuning, int32_t meter);

/* Fills in one set point a store, as the supervisor permits it. */
void gmpc_track(gmpc_tracker *tracker, const gmpc_tracker_inputs *in, double *set_points_mw);

#endif
