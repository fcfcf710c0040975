/* Keeps a service's controller in its state folder, and resumes it after a restart.
 *
 * A saved controller waits for the client's first request, since the outage lasts until then. */
#ifndef SAVED_RUN_H
#define SAVED_RUN_H

#include "gmpc.h"
#include "gmpc_notice_clock.h"
#include "state_file.h"

/* Where the service stood when it saved. */
typedef struct {
    gmpc_notice_clock notice;
    uint32_t sequence; /* of the last trim */
    uint32_t phase;    /* trims since a step began */
} run_position;

typedef struct {
    state_file file;
    double written_s;
    bool waiting; /* the record is the last run's */
    struct {
        run_position position;
        uint8_t state[GMPC_MEMORY_BYTES];
    } record;
} saved_run;

/* Each of these says on stderr what became of the last run's state. */
bool saved_run_open(saved_run *run, const char *program, int folder);
void saved_run_give_up(saved_run *run, const char *why);

/* The time since the save, by the wall clock. */
double saved_run_age_s(const saved_run *run);

/* The length of the outage, of which the client's sequence has counted `counted_s`. A client in
 * real time may have stopped counting. */
double saved_run_outage_s(const saved_run *run, double counted_s, bool real_time);

/* For a run that is waiting. No other call on the controller may run meanwhile, here or below. */
bool saved_run_resume(saved_run *run, gmpc_controller *controller, double outage_s);

void saved_run_save(saved_run *run, const gmpc_controller *controller,
                    const run_position *position);

#endif
