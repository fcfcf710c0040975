/* The site as field mode plans it: live limits, the price of stored energy, and an envelope that
 * moves. */
#ifndef GMPC_PLANNING_LIMITS_H
#define GMPC_PLANNING_LIMITS_H

#include "gmpc_report.h"

typedef struct {
    double mean_mw, seen_s; /* the load's slow mean, and the time that it covers */
    double min_mw, max_mw;  /* the envelope, as it has moved */
    bool following;
} gmpc_planning_limits;

/* `planning` starts zeroed. Call it once a step, with the state and load that the plan starts from.
 */
void gmpc_plan_site(gmpc_planning_limits *planning, gmpc_site *planned, const gmpc_site *site,
                    const gmpc_tuning *tuning, const gmpc_report *report,
                    const gmpc_measurement *now, const gmpc_state *state, double load_mw);

/* The doubt about an edge of the envelope, since a meter has a gain error. */
double gmpc_envelope_margin_mw(const gmpc_grid_limits *limits, double level_mw);

/* How far the envelope may move in a step, for one of the two ramp limits. */
double gmpc_envelope_reach_mw(double limit_mw_per_s, double power_mw, double step_s);

#endif
