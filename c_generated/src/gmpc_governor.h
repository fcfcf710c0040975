/* The rule governor has the last word on the trim's reference for grid power, which it calls the
 * level. gmpc_steering.h says where the level should go, and gmpc_budget.h how it may move. */
#ifndef GMPC_GOVERNOR_H
#define GMPC_GOVERNOR_H

#include "gmpc_steering.h"

/* What the step needs to know. */
typedef struct {
    double level_mw, max_rate_mw_per_s;
    int32_t alerts;
    bool governs;
} gmpc_rule_report;

typedef struct {
    gmpc_grid_history history;
    gmpc_load_memory load;
    gmpc_notice notice;
    /* At the end of an edge, an extrapolation overshoots. Within this, the budget allows for it. */
    gmpc_span reach_mw;
    double rate_mw_per_s;
    double authority; /* the supervisor's, in the last tick */
    double short_mw;  /* grid power is known to be this far from the level, for want of storage */
    int32_t alert_ticks[2]; /* the rule's and the reserve's alerts are shown for this much longer */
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
