#include "baseline_limiter.h"

#include <math.h>
#include <string.h>

static const baseline_range EMPTY = {HUGE_VAL, -HUGE_VAL};

static double lesser(double a, double b)
{
    return (a < b) ? a : b;
}

static double greater(double a, double b)
{
    return (a > b) ? a : b;
}

static baseline_range joined(baseline_range a, baseline_range b)
{
    const baseline_range both = {lesser(a.low_mw, b.low_mw), greater(a.high_mw, b.high_mw)};
    return both;
}

void baseline_limiter_init(baseline_limiter *self, const gmpc_site *site, int32_t store_count,
                           double period_s, const baseline_settings *settings,
                           const baseline_limits *limits)
{
    (void)memset(self, 0, sizeof *self);
    baseline_init(&self->filter, site, store_count, period_s, settings, 0.0);
    self->filter.supercap_helps = 1;
    self->limits = *limits;
    for (int32_t w = 0; w < limits->window_count; w++) {
        baseline_past *past = &self->pasts[w];
        const double periods = ceil(limits->windows[w].window_s / period_s);
        past->periods_a_slot = (int32_t)ceil(periods / BASELINE_SLOTS);
        past->slot_count = (int32_t)ceil(periods / past->periods_a_slot);
        past->closed = EMPTY;
        past->open = EMPTY;
        for (int32_t i = 0; i < past->slot_count; i++) {
            past->slots[i] = EMPTY;
        }
    }
}

/* Adds a period's power, and returns the extremes of the window that ends with it. */
static baseline_range remember(baseline_past *past, double power_mw)
{
    const baseline_range now = {power_mw, power_mw};
    past->open = joined(past->open, now);
    past->periods++;
    if (past->periods == past->periods_a_slot) {
        past->slots[past->next] = past->open;
        past->next = (past->next + 1) % past->slot_count;
        past->periods = 0;
        past->open = EMPTY;
        past->closed = EMPTY;
        for (int32_t i = 0; i < past->slot_count; i++) {
            past->closed = joined(past->closed, past->slots[i]);
        }
    }
    return joined(past->closed, past->open);
}

/* high - allowed <= target <= low + allowed, for each window. The last target is always allowed, so
 * that an error which has used up a window holds the target still. */
static double within_windows(baseline_limiter *self, double wanted_mw, double past_mw)
{
    double target_mw = wanted_mw;
    for (int32_t w = 0; w < self->limits.window_count; w++) {
        const baseline_range seen = remember(&self->pasts[w], past_mw);
        const double allowed_mw = self->limits.windows[w].allowed_mw;
        target_mw = greater(target_mw, lesser(seen.high_mw - allowed_mw, self->grid_mw));
        target_mw = lesser(target_mw, greater(seen.low_mw + allowed_mw, self->grid_mw));
    }
    return target_mw;
}

static double measured_grid_mw(const baseline_filter *filter, const gmpc_measurement *now)
{
    return (filter->site.meters.fitted == GMPC_FITTED_LOAD)
               ? (now->load_mw - now->battery_mw - now->supercap_mw)
               : now->grid_mw;
}

gmpc_error baseline_limiter_trim(gmpc_controller *controller, const gmpc_measurement *now,
                                 gmpc_command *command)
{
    baseline_limiter *self = (baseline_limiter *)(void *)controller;
    baseline_filter *filter = &self->filter;
    const baseline_limits *limits = &self->limits;
    const double load_mw = baseline_load_mw(filter, now);
    const double reach_mw = limits->slew_mw_per_s * filter->period_s;
    double level_mw;
    double wanted_mw;
    double past_mw;

    if (!self->started) {
        filter->target_mw = load_mw;
        self->slewed_mw = load_mw;
        self->grid_mw = load_mw;
        self->started = 1;
    }
    level_mw =
        baseline_low_pass(&filter->target_mw, load_mw, filter->period_s,
                          filter->settings.target_s) +
        baseline_recovery_mw(&filter->site.battery, now->battery_mwh, limits->battery_recovery_s);
    self->slewed_mw =
        lesser(greater(level_mw, self->slewed_mw - reach_mw), self->slewed_mw + reach_mw);
    wanted_mw = self->slewed_mw + ((1.0 - filter->settings.gain) * (load_mw - self->slewed_mw));
    past_mw =
        self->grid_mw + (limits->error_share * (measured_grid_mw(filter, now) - self->grid_mw));
    self->grid_mw = within_windows(self, wanted_mw, past_mw);
    baseline_share(filter, now, load_mw - self->grid_mw, command);
    return GMPC_OK;
}
