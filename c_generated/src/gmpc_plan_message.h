/* Turns a solved plan into the message that the trim follows. */
#ifndef GMPC_PLAN_MESSAGE_H
#define GMPC_PLAN_MESSAGE_H

#include "gmpc_exchange.h"
#include "gmpc_forecast.h"
#include "gmpc_planner.h"

/* There must be a plan. `forecast_mw` is by step, `load` is the range of the forecast on board, and
 * `tick` is the trim's when the plan begins. */
void gmpc_take_plan(gmpc_plan_message *message, const gmpc_planner *planner,
                    const double *forecast_mw, gmpc_range load, uint32_t tick);

#endif
