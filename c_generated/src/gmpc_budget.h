/* What the rules still allow, counting the grid power that has already flowed. For a change of L in
 * any window W, and errors of tracking from -e1 to e2:
 *
 *     highest in W - L + e1  <=  level  <=  lowest in W + L - e2        rate = (L - e1 - e2) / W */
#ifndef GMPC_BUDGET_H
#define GMPC_BUDGET_H

#include "gmpc_rule_tuning.h"

typedef struct {
    gmpc_window grid[GMPC_MAX_LIMITS];
    gmpc_window errors;
    double mean_mw, seen_s; /* of grid power, and the time that it covers */
    double trends_mw[GMPC_MAX_LIMITS];
    double unmet_mw; /* the mean size of the power that the stores did not have */
} gmpc_grid_history;

typedef struct {
    gmpc_span corridor_mw; /* grid power may be aimed anywhere in it now */
    gmpc_span errors_mw;   /* that it allows for */
    double rate_mw_per_s, acceleration_mw_per_s2;
    double burst_mw_per_s; /* a faster rate, for as far as the corridor goes */
    double step_mw;        /* the sudden change that is allowed after a steady window */
    bool broken;
} gmpc_budget;

typedef struct {
    double level_mw;
    double grid_mw;  /* as measured */
    double error_mw; /* that, less what the set points should have given */
    double unmet_mw;
} gmpc_flow;

/* `history` starts zeroed. Call it once a tick. */
void gmpc_record_flow(gmpc_grid_history *history, const gmpc_rule_tuning *rules, double tick_s,
                      const gmpc_flow *flow);

/* `needed_mw_per_s` is the rate that the stores' energy calls for. */
gmpc_budget gmpc_budget_left(const gmpc_grid_history *history, const gmpc_rule_tuning *rules,
                             double tick_s, double level_mw, double needed_mw_per_s);

#endif
