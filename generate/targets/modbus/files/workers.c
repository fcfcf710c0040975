#include "workers.h"

#include <errno.h>
#include <math.h>
#include <time.h>

static void sleep_until(int64_t deadline_ns)
{
    const struct timespec deadline = {(time_t)(deadline_ns / 1000000000),
                                      (long)(deadline_ns % 1000000000)};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL) == EINTR) {
    }
}

/* The controller counts time in trims, so late trims are still run, to catch up. After a stall of
 * more than one step the clock is restarted instead, to avoid a burst of trims on old readings. */
static void *clock_thread(void *argument)
{
    register_server *served = argument;
    const int64_t tick_ns = llround(1e9 * served->tick_s);
    int64_t deadline_ns = monotonic_ns();
    int64_t late_ns = 0;

    while (register_server_tick(served, late_ns > tick_ns)) {
        deadline_ns += tick_ns;
        sleep_until(deadline_ns);
        late_ns = monotonic_ns() - deadline_ns;
        if (late_ns > (tick_ns * served->ticks_per_step)) {
            deadline_ns += late_ns;
        }
    }
    return NULL;
}

static void *solver_thread(void *argument)
{
    while (register_server_solve(argument)) {
    }
    return NULL;
}

bool workers_start(workers *self, register_server *served)
{
    void *(*const jobs[2])(void *) = {solver_thread, clock_thread};
    const int wanted = (served->clock == PACE_LOCKSTEP) ? 0 : 2;

    self->started = 0;
    while ((self->started < wanted) && (pthread_create(&self->threads[self->started], NULL,
                                                       jobs[self->started], served) == 0)) {
        self->started++;
    }
    return self->started == wanted;
}

void workers_stop(workers *self, register_server *served)
{
    register_server_stop(served);
    for (int k = 0; k < self->started; k++) {
        pthread_join(self->threads[k], NULL);
    }
}
