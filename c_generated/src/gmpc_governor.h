/* The rule governor has the last word on the trim's grid reference, which it calls the level. The
 * level moves as the plan or the fallback law wants, within these bounds. A later one wins.
 *
 *     1. The reserve: the stores can cover a crash or a start at any moment.
 *     2. A notice: the level is part of the way to the coming load by the time that it may come.
 *     3. The load as it is: the stores can cover it until the level gets there.
 *     4. The rules: the acceleration, the rate and the corridor of gmpc_budget.h. */
#ifndef GMPC_GOVERNOR_H
#define GMPC_GOVERNOR_H

#include "gmpc_cover.h"
#include "gmpc_notice.h"

/* What the step needs to know. */
typedef struct {
    double level_mw, max_rate_mw_per_s;
    double notice_mw, notice_in_s;
    int32_t alerts;
    bool governs;
} gmpc_rule_report;

typedef struct {
    gmpc_grid_history history;
    gmpc_notice notice;
    gmpc_window recent;               /* of the load */
    double quick_mw, mean_mw, seen_s; /* two means of the load, and the time that they cover */
    gmpc_span seen_mw;                /* its extremes, slowly forgotten */
    /* At the end of an edge, an extrapolation overshoots. Within this, the budget allows for it. */
    gmpc_span reach_mw;
    double rate_mw_per_s;
    double alert_ticks[2]; /* the rule's and the reserve's alerts are shown for this much longer */
    gmpc_rule_report report;
} gmpc_governor;

typedef struct {
    const gmpc_tuning *tuning;
    const gmpc_estimator *estimator;
    const gmpc_supervisor *supervisor;
    const gmpc_measurement *now;
    double aimed_mw; /* the grid power that the set points should have given by now */
    double unmet_mw; /* the power that the stores did not have */
    double wanted_mw_per_s;
} gmpc_governor_inputs;

/* `governor` starts zeroed. Call it once a tick. The results are in its report. While control is
 * stopped, the level is grid power as measured. */
void gmpc_govern(gmpc_governor *governor, const gmpc_governor_inputs *in);

#endif
