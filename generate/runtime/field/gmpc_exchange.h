/* All that passes between the step and the trim, which share nothing else. */
#ifndef GMPC_EXCHANGE_H
#define GMPC_EXCHANGE_H

#include "gmpc_mailbox.h"
#include "gmpc_report.h"

/* So much of a plan is passed on. Later steps rest on a forecast too old to follow. */
#define GMPC_MESSAGE_STEPS ((GMPC_HORIZON < 32) ? GMPC_HORIZON : 32)

/* Step to trim: the latest plan that was solved. */
typedef struct {
    gmpc_tuning tuning;
    uint32_t first_tick; /* the trim's, when the plan begins */
    bool has_plan;
    bool repeats;         /* paper mode: the trim only repeats `command` */
    gmpc_command command; /* the latest step's */
    /* The means of the step before the plan, then those of each of its steps. */
    float grid_mw[GMPC_MESSAGE_STEPS + 1];
    float stores_mw[GMPC_STORES][GMPC_MESSAGE_STEPS + 1];
} gmpc_plan_message;

/* Trim to step. */
typedef struct {
    gmpc_report report;
    uint32_t tick; /* the number of trims so far; it wraps */
} gmpc_trim_message;

typedef struct {
    gmpc_mailbox plan_box, trim_box;
    gmpc_plan_message plans[GMPC_SLOTS];
    gmpc_trim_message trims[GMPC_SLOTS];
} gmpc_exchange;

#endif
