/* Keeps a notice's time through a restart of the controller.
 *
 * The controller counts a notice down from when it last changed, and a restart loses that count.
 * A client that wrote its notice once would then seem to have just given it. So its age is kept
 * here, outside the controller, and taken off `notice_in_s` until the client changes it. */
#ifndef GMPC_NOTICE_CLOCK_H
#define GMPC_NOTICE_CLOCK_H

#include <math.h>
#include <stdbool.h>

#include "gmpc.h"

/* It starts as zeros. */
typedef struct {
    double notice_mw, notice_in_s; /* as the client last gave them */
    double age_s;                  /* since either changed */
    double age_at_restart_s;
} gmpc_notice_clock;

/* Call it on each measurement, `elapsed_s` after the last. `restarts` says that the controller
 * starts afresh with this one. */
static inline void gmpc_keep_notice(gmpc_notice_clock *clock, double elapsed_s, bool restarts,
                                    gmpc_measurement *now)
{
    /* As in the controller, NaN in both means that they are unchanged. MinGW's isnan warns. */
    const bool given = !isunordered(now->notice_mw, 0.0) || !isunordered(now->notice_in_s, 0.0);

    clock->age_s += elapsed_s;
    if (given &&
        ((now->notice_mw != clock->notice_mw) || (now->notice_in_s != clock->notice_in_s))) {
        const gmpc_notice_clock renewed = {now->notice_mw, now->notice_in_s, 0.0, 0.0};
        *clock = renewed;
    }
    if (restarts) {
        /* A notice that is long past must not become an impossible one. */
        const double max_age_s = clock->notice_in_s + (0.5 * GMPC_MAX_NOTICE_S);
        clock->age_at_restart_s = fmax(fmin(clock->age_s, max_age_s), 0.0);
    }
    now->notice_mw = clock->notice_mw;
    now->notice_in_s = clock->notice_in_s - clock->age_at_restart_s;
}

#endif
