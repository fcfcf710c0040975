/* The filter controller with a limiter on its grid target: the simple way to keep a grid rule.
 *
 *   load -> low-pass -> + recovery -> slew limiter -> + (1 - gain) swing -> window limiter
 */
#ifndef BASELINE_LIMITER_H
#define BASELINE_LIMITER_H

#include "baseline_filter.h"

#define BASELINE_WINDOWS 8
/* A window's past is kept as the extremes of this many slots, so it reaches up to a slot further.
 */
#define BASELINE_SLOTS 128

typedef struct {
    double window_s, allowed_mw; /* the target may change by this much in any such window */
} baseline_window;

typedef struct {
    double slew_mw_per_s;
    double battery_recovery_s;
    /* The windows remember the target, plus this share of measured grid power's error from it. */
    double error_share;
    int32_t window_count;
    baseline_window windows[BASELINE_WINDOWS];
} baseline_limits;

typedef struct {
    double low_mw, high_mw;
} baseline_range;

typedef struct {
    baseline_range slots[BASELINE_SLOTS];
    baseline_range closed, open; /* of all the slots, and of the one that is being filled */
    int32_t periods_a_slot, periods, slot_count, next;
} baseline_past;

typedef struct {
    baseline_filter filter;
    baseline_limits limits;
    baseline_past pasts[BASELINE_WINDOWS];
    double slewed_mw, grid_mw;
    int32_t started;
} baseline_limiter;

/* The target starts at the first reading of the load. */
void baseline_limiter_init(baseline_limiter *self, const gmpc_site *site, int32_t store_count,
                           double period_s, const baseline_settings *settings,
                           const baseline_limits *limits);

/* `controller` is a baseline_limiter. */
gmpc_error baseline_limiter_trim(gmpc_controller *controller, const gmpc_measurement *now,
                                 gmpc_command *command);

#endif
