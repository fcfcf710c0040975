/* Field mode's fast loop: decides what to follow at each tick, and reports to the step. */
#ifndef GMPC_TRIM_H
#define GMPC_TRIM_H

#include "gmpc_tracker.h"

typedef struct {
    gmpc_observer observer;
    gmpc_converter converters[GMPC_STORES];
    gmpc_tracker tracker;
    gmpc_reference reference;
    bool started, tracking;
} gmpc_trimmer;

/* `trimmer` starts zeroed, and so does `command`. */
void gmpc_trimmer_run(gmpc_trimmer *trimmer, gmpc_exchange *exchange, const gmpc_measurement *now,
                      gmpc_command *command);

#endif
