#include "gmpc_cycle.h"

#include <stddef.h>
#include <string.h>

#include "gmpc_cycle_traps.h"

gmpc_error gmpc_cycle_start(gmpc_cycle *cycle, const gmpc_site *site)
{
    gmpc_traps traps;
    gmpc_traps_off(&traps);

    const gmpc_error error = gmpc_init(&cycle->controller, site);
    if (error == GMPC_OK) {
        (void)memset(&cycle->results, 0, sizeof cycle->results);
        cycle->scans_per_step = gmpc_trims_per_step(site);
        cycle->scan_s = site->controller.step_s / (double)cycle->scans_per_step;
        cycle->phase = 0;
    }
    gmpc_traps_restore(&traps);
    return error;
}

static int32_t count_up(int32_t count)
{
    return (count < INT32_MAX) ? (count + 1) : 0;
}

static void end_step(gmpc_cycle *cycle, int32_t status)
{
    gmpc_cycle_results *results = &cycle->results;
    gmpc_plan plan;

    (void)gmpc_last_plan(&cycle->controller, &plan, NULL, 0);
    results->steps = count_up(results->steps);
    results->step_status = status;
    results->step_iterations = plan.iterations;
    results->step_reoptimized = plan.reoptimized;
    results->solving = 0;
}

static void begin_step(gmpc_cycle *cycle, const gmpc_measurement *now)
{
    gmpc_cycle_results *results = &cycle->results;
    if (results->solving != 0) {
        results->overruns = count_up(results->overruns);
        end_step(cycle, (int32_t)GMPC_STATUS_ITERATION_LIMIT);
    }
    results->solving = (gmpc_step_begin(&cycle->controller, now, NULL, 0) == GMPC_OK) ? 1 : 0;
}

static void solve(gmpc_cycle *cycle, int32_t slice)
{
    gmpc_cycle_results *results = &cycle->results;
    results->scan_iterations = 0;
    /* With no slice, the solver's own max_iterations bounds this loop. */
    while ((results->solving != 0) && ((slice == 0) || (results->scan_iterations < slice))) {
        gmpc_command command;
        const gmpc_error error = gmpc_step_continue(&cycle->controller, &command);
        results->scan_iterations++;
        if ((error != GMPC_OK) || (command.status != (int32_t)GMPC_STATUS_NONE)) {
            end_step(cycle, command.status);
        }
    }
}

void gmpc_cycle_scan(gmpc_cycle *cycle, const gmpc_measurement *now, int32_t slice)
{
    gmpc_traps traps;
    gmpc_traps_off(&traps);

    if (cycle->phase == 0) {
        begin_step(cycle, now);
    }
    solve(cycle, slice);
    (void)gmpc_trim(&cycle->controller, now, &cycle->results.command);
    cycle->phase = (cycle->phase + 1) % cycle->scans_per_step;
    gmpc_traps_restore(&traps);
}
