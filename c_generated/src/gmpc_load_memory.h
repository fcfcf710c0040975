/* What the governor remembers of the load. */
#ifndef GMPC_LOAD_MEMORY_H
#define GMPC_LOAD_MEMORY_H

#include "gmpc_rule_tuning.h"

typedef struct {
    gmpc_window recent;
    gmpc_span seen_mw;        /* its extremes, slowly forgotten */
    double quick_mw, mean_mw; /* a short mean and a long one */
    double seen_s;
} gmpc_load_memory;

/* `memory` starts zeroed. Call it once a tick. */
void gmpc_remember_load(gmpc_load_memory *memory, const gmpc_rule_tuning *rules, double tick_s,
                        double load_mw);

#endif
