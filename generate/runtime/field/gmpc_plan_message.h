/* Turns a solved plan into the message that the trim follows. */
#ifndef GMPC_PLAN_MESSAGE_H
#define GMPC_PLAN_MESSAGE_H

#include "gmpc_exchange.h"
#include "gmpc_planner.h"

/* There must be a plan. `tick` is that of the report that it starts from. */
void gmpc_take_plan(gmpc_plan_message *message, const gmpc_planner *planner, uint32_t tick);

#endif
