/* Compares the swing of grid power with the swing of the load. */
#ifndef GMPC_HARM_CHECK_H
#define GMPC_HARM_CHECK_H

#include "gmpc_estimator.h"

typedef struct {
    double mean_mw, square; /* the square is about that mean */
} gmpc_swing;

typedef struct {
    gmpc_swing load, grid, error;
    double idle_square; /* the load's, when the stores last stood still */
    double harmful_s;
    bool started;
} gmpc_harm_check;

/* Returns whether control does harm. `check` starts zeroed. */
bool gmpc_check_harm(gmpc_harm_check *check, const gmpc_tuning *tuning,
                     const gmpc_estimator *estimator, double reference_mw, bool idle);

#endif
