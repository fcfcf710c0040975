/* One thread trims flat out while another steps and retunes, for ThreadSanitizer to watch.
 *
 * The threads share only relaxed counters, which order nothing, so any ordering is the mailbox's.
 */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>

#include "loop.h"

#define STEPS 80

static gmpc_controller controller;
static gmpc_site site;
static long trims, planned_trims, unsafe_trims;
static int finished;

static gmpc_measurement measure(long tick)
{
    const gmpc_measurement now = {.load_mw = load_at(tick),
                                  .battery_mw = sin((double)tick),
                                  .supercap_mw = cos((double)tick),
                                  .battery_mwh = 20.0 + (1e-3 * sin((double)tick)),
                                  .supercap_mwh = 0.15 + (1e-3 * cos((double)tick))};
    return now;
}

static long trims_so_far(void)
{
    return __atomic_load_n(&trims, __ATOMIC_RELAXED);
}

static void *keep_trimming(void *unused)
{
    for (long tick = 0; !__atomic_load_n(&finished, __ATOMIC_RELAXED); tick++) {
        const gmpc_measurement now = measure(tick);
        gmpc_command command;
        unsafe_trims +=
            (gmpc_trim(&controller, &now, &command) != GMPC_OK) || !is_safe(&command, &site, &now);
        planned_trims +=
            (command.source == GMPC_SOURCE_PLAN) || (command.source == GMPC_SOURCE_OLD_PLAN);
        __atomic_store_n(&trims, tick + 1, __ATOMIC_RELAXED);
        (void)sched_yield();
    }
    return unused;
}

int main(void)
{
    pthread_t trimmer;
    gmpc_site retuned;
    long unsafe_steps = 0;

    gmpc_default_site(&site);
    retuned = site;
    if ((gmpc_init(&controller, &site) != GMPC_OK) ||
        (pthread_create(&trimmer, NULL, keep_trimming, NULL) != 0)) {
        return 2;
    }
    for (int step = 0; step < STEPS; step++) {
        const long tick = trims_so_far();
        const gmpc_measurement now = measure(tick);
        gmpc_command command;
        unsafe_steps += (gmpc_step(&controller, &now, NULL, 0, &command) != GMPC_OK) ||
                        !is_safe(&command, &site, &now);
        for (int i = 0; i < (step % 4); i++) {
            retuned.modes[0].frequency_hz = 0.45 + (0.05 * (double)i);
            unsafe_steps += gmpc_retune(&controller, &retuned) != GMPC_OK;
        }
        while (trims_so_far() == tick) {
            (void)sched_yield();
        }
    }
    __atomic_store_n(&finished, 1, __ATOMIC_RELAXED);
    (void)pthread_join(trimmer, NULL);
    gmpc_release(&controller);
    (void)printf("planned_trims %ld\nunsafe %ld\n", planned_trims, unsafe_trims + unsafe_steps);
    return 0;
}
