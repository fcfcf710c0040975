/* A controller that is called once a scan. It trims in each, and counts scans to time its steps.
 * Floating-point traps may be on: both calls leave that environment as they found it. */
#ifndef GMPC_CYCLE_H
#define GMPC_CYCLE_H

#include <stdbool.h>

#include "gmpc.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    gmpc_command command;    /* of the latest scan */
    int32_t scan_iterations; /* of the latest scan */
    int32_t steps, overruns; /* steps that have ended, and those of them that were given up */
    int32_t step_status, step_iterations, step_reoptimized; /* of the latest to end */
    int32_t solving;
} gmpc_cycle_results;

typedef struct {
    gmpc_controller controller;
    gmpc_cycle_results results;
    double scan_s; /* trim_s, shortened if need be to divide step_s */
    int32_t scans_per_step;
    int32_t phase; /* a step begins in the scan that finds this 0 */
} gmpc_cycle;

gmpc_error gmpc_cycle_start(gmpc_cycle *cycle, const gmpc_site *site);

/* One scan, with at most `slice` solver iterations. A slice of 0 finishes the solve. */
void gmpc_cycle_scan(gmpc_cycle *cycle, const gmpc_measurement *now, int32_t slice);

#ifdef __cplusplus
}
#endif

#endif
