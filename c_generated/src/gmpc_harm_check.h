/* Compares the swing of grid power with the swing of the load. */
#ifndef GMPC_HARM_CHECK_H
#define GMPC_HARM_CHECK_H

#include "gmpc_estimator.h"

typedef struct {
    double mean_mw, square; /* the square is about that mean */
} gmpc_swing;

typedef struct {
    gmpc_swing load, grid, error;
    gmpc_swing quick;       /* of grid power, with a change of level left out */
    double idle_square;     /* that swing, when the stores last stood still */
    double unstable_square; /* and when the loop was last taken for unstable; 0 if it was not */
    double harmful_s, first_square; /* the time of harm, and the grid's swing when it began */
    double limits_mw;               /* the sum of the live limits */
    double excused_s;               /* the time left, after they jumped */
    double excuses;                 /* those lately used */
    bool started;
} gmpc_harm_check;

/* Returns whether control does harm. `check` starts zeroed. The stores are `idle` with no
 * authority, and `fading` while it falls. */
bool gmpc_check_harm(gmpc_harm_check *check, const gmpc_tuning *tuning,
                     const gmpc_estimator *estimator, double reference_mw, bool idle, bool fading);

/* Whether the swing that was taken for an unstable loop has gone, now that the stores stand still.
 * If not, it was the load's. */
bool gmpc_loop_was_unstable(const gmpc_harm_check *check);

#endif
