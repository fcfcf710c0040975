/* What the trim aims for: the plan, or with no plan the fallback law. */
#ifndef GMPC_TARGET_H
#define GMPC_TARGET_H

#include "gmpc_link.h"

typedef struct {
    double grid_mw;
    double stores_mw[GMPC_STORES];
} gmpc_target;

/* Sets the target for `ahead_ticks` from now. Returns false, and leaves it, if the plan has run
 * out. */
bool gmpc_target_from_plan(gmpc_target *target, const gmpc_order *order, uint32_t tick,
                           double ahead_ticks);

/* Moves the target on by one tick of the fallback law, from wherever it was. */
void gmpc_target_fall_back(gmpc_target *target, const gmpc_tuning *tuning,
                           const gmpc_observer *observer, double load_mw);

#endif
