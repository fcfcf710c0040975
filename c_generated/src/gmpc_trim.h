/* Field mode's fast loop:
 *
 *     checks -> estimator -> predictor -> governor -> tracker -> supervisor -> output guard */
#ifndef GMPC_TRIM_H
#define GMPC_TRIM_H

#include "gmpc_tracker.h"

/* All that a restart clears. */
typedef struct {
    gmpc_estimator estimator;
    gmpc_supervisor supervisor;
    gmpc_predictor predictor;
    gmpc_reference reference;
    gmpc_governor governor;
    gmpc_tracker tracker;
    gmpc_report report;
    double fresh_ticks; /* since the stores last came to rest; an older plan is not followed */
    double alarm_s;     /* GMPC_FAULT_STATE is shown for this much longer */
    bool running;
} gmpc_trim_state;

typedef struct {
    gmpc_trim_state state;
    uint32_t tick;
} gmpc_trimmer;

/* `trimmer` starts zeroed, and so does `command`. */
void gmpc_trimmer_run(gmpc_trimmer *trimmer, gmpc_exchange *exchange, const gmpc_measurement *now,
                      gmpc_command *command);

/* A trim that was missed: it has no readings, and its command is not sent. */
void gmpc_trimmer_run_blind(gmpc_trimmer *trimmer, gmpc_exchange *exchange);

#endif
