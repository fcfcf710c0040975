/* Predicts the load over the whole latency, from the meter to the stores' power.
 *
 *     load = tones + rest        prediction = tones, each led + rest + extrapolation
 *
 * Any fixed extrapolation amplifies some frequency. This one is fitted to the last half minute by
 * least squares, so it extrapolates a rest that keeps its direction, and smooths one that does not.
 */
#ifndef GMPC_PREDICTOR_H
#define GMPC_PREDICTOR_H

#include "gmpc_estimator.h"
#include "gmpc_tones.h"

#define GMPC_TRENDS 3

typedef struct {
    gmpc_tones tones;
    gmpc_delay_line rest;
    double lags_mw[2][GMPC_TRENDS];               /* of the rest now, and one latency ago */
    double moments[GMPC_TRENDS][GMPC_TRENDS + 1]; /* the normal equations: upper half, right side */
    double calm_mw;                               /* the predicted rest, low-passed */
    bool was_good;

    double load_mw;  /* as a new reading would show it, less the hidden tones */
    double slow_mw;  /* the same one tick on, with the tones at the modes alone */
    double ahead_mw; /* load_mw, one latency later */
} gmpc_predictor;

/* `predictor` starts zeroed. Call it once a tick. The extrapolation is kept within `reach_mw`,
 * unless that is null. */
void gmpc_predict_load(gmpc_predictor *predictor, const gmpc_tuning *tuning,
                       const gmpc_estimator *estimator, const gmpc_span *reach_mw);

#endif
