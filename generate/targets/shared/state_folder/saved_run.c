#include "saved_run.h"

#include <stdio.h>

#define FILE_NAME "gmpc_controller.state"
#define MAX_UNCOUNTED_S 1.0

void saved_run_give_up(saved_run *run, const char *why)
{
    run->waiting = false;
    (void)fprintf(stderr, "%s: clean start, with no saved state: %s\n", run->file.program, why);
}

bool saved_run_open(saved_run *run, const char *program, int folder)
{
    record_status status = RECORD_NONE;
    const bool open = state_file_open(&run->file, program, folder, FILE_NAME, &run->record,
                                      sizeof run->record, &status, &run->written_s);
    run->waiting = status == RECORD_FOUND;
    if (open && !run->waiting) {
        saved_run_give_up(run, record_problem(status));
    }
    return open;
}

double saved_run_age_s(const saved_run *run)
{
    return wall_clock_s() - run->written_s;
}

double saved_run_outage_s(const saved_run *run, double counted_s, bool real_time)
{
    const double age_s = saved_run_age_s(run);
    return (real_time && (age_s > (counted_s + MAX_UNCOUNTED_S))) ? age_s : counted_s;
}

static const char *problem_of(int32_t start)
{
    if (start == GMPC_START_STALE) {
        return "it is stale";
    }
    return record_problem((start == GMPC_START_DAMAGED) ? RECORD_DAMAGED : RECORD_FOREIGN);
}

bool saved_run_resume(saved_run *run, gmpc_controller *controller, double outage_s)
{
    /* A sequence that leads on may yet be another day's. A clock may have been set back a little.
     */
    const bool recent = fabs(saved_run_age_s(run)) <= GMPC_MAX_OUTAGE_S;
    int32_t start = GMPC_START_STALE;

    if (recent) {
        (void)gmpc_restore(controller, run->record.state, GMPC_MEMORY_BYTES, outage_s, &start);
    }
    if (start == GMPC_START_RESTORED) {
        run->waiting = false;
        (void)fprintf(stderr, "%s: restored the saved state, after an outage of %.2f s\n",
                      run->file.program, outage_s);
    } else {
        saved_run_give_up(run, problem_of(start));
    }
    return start == GMPC_START_RESTORED;
}

void saved_run_save(saved_run *run, const gmpc_controller *controller, const run_position *position)
{
    int32_t size;
    if (!run->waiting &&
        (gmpc_save(controller, run->record.state, GMPC_MEMORY_BYTES, &size) == GMPC_OK)) {
        run->record.position = *position;
        state_file_post(&run->file, &run->record, false);
    }
}
