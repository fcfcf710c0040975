/* What the trim aims for: the plan, or with no plan the fallback law. */
#ifndef GMPC_REFERENCE_H
#define GMPC_REFERENCE_H

#include "gmpc_exchange.h"

typedef struct {
    double grid_mw;
    double stores_mw[GMPC_STORES];
} gmpc_reference;

/* Sets the reference for `ahead_ticks` from now. Returns false, and leaves it, if the plan has run
 * out. */
bool gmpc_reference_from_plan(gmpc_reference *reference, const gmpc_plan_message *message,
                              uint32_t tick, double ahead_ticks);

/* Moves the reference on by one tick of the fallback law, from wherever it was. */
void gmpc_reference_fall_back(gmpc_reference *reference, const gmpc_tuning *tuning,
                              const gmpc_estimator *estimator, double load_mw);

#endif
