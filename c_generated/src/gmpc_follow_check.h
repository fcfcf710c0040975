/* Compares what a store delivers with what it was asked. One that does not follow is dropped, and
 * is then tried at low power until it does. */
#ifndef GMPC_FOLLOW_CHECK_H
#define GMPC_FOLLOW_CHECK_H

#include "gmpc_estimator.h"

#define GMPC_TIMINGS 3

typedef struct {
    double expected_mw, reading_mw, errors_mw[GMPC_TIMINGS]; /* low-passed */
    double expected_square, error_squares[GMPC_TIMINGS];     /* their mean squares */
    double product, recent_square; /* quicker means: expected times reading, and expected squared */
    double failing_s, out_s;
    double lost_share;      /* of its limits: 1 while it is dropped, then falling to 0 */
    double clock_s, wait_s; /* since the last trial or drop, and up to the next trial */
    double offset_mw;       /* of its meter, just before a trial */
    double trial_mw;        /* the set point while it is dropped */
    bool dropped, reversed;
    bool charges; /* the direction of the next trial */
} gmpc_follow_check;

/* `check` starts zeroed. Call it once a tick. */
void gmpc_check_following(gmpc_follow_check *check, const gmpc_tuning *tuning, int store,
                          const gmpc_store_estimate *estimate);

/* Ends the debounce early. */
void gmpc_drop_if_failing(gmpc_follow_check *check);

#endif
