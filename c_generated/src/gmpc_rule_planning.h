/* The rules, as the plan is told of them. */
#ifndef GMPC_RULE_PLANNING_H
#define GMPC_RULE_PLANNING_H

#include "gmpc_governor.h"

/* The plan starts from the governor's level, and has its rate as a stiff ramp limit. Nothing is
 * changed unless the governor is at work. */
void gmpc_plan_for_rules(gmpc_site *planned, gmpc_state *state, const gmpc_rule_report *rules);

#endif
