#include "gmpc_budget.h"

#define UNMET_S 60.0

/* Nominal power is grid power's mean over this long, or the level if that is less. */
#define NOMINAL_S 3600.0

/* The next error of tracking may be this much larger than the last ones. */
#define ERROR_FACTOR 1.05

/* However large the errors, the level may use this share of a limit. */
#define MIN_SHARE 0.1

/* The level's share of a limit on amplitude. The rest is for the errors of tracking. */
#define AMPLITUDE_SHARE 0.4

/* Under limits on amplitude alone, the level may ramp this many times as fast as it may zigzag. */
#define MAX_RAMP_FACTOR 8.0

/* A high-pass removes a steady ramp. So a limit behind one counts grid power less a trend: this
 * share of the level, lagged by this share of the window. */
#define TREND_SHARE 0.6
#define TREND_WINDOWS 0.7

/* The level does not add to a breach of up to this many times a limit. After a larger one, to stand
 * still would mend little, and would spend the energy that the ramp needs. */
#define SMALL_BREACH 1.25

#define BURST_FACTOR 8.0
#define ANY_ACCELERATION 1e9

static double length_s(gmpc_window_size size, double tick_s)
{
    return (tick_s * (double)size.part_ticks) * ((double)size.parts + 1.0);
}

static void record_change(gmpc_window *window, double *trend_mw, const gmpc_change_limit *limit,
                          double tick_s, const gmpc_flow *flow)
{
    const bool first = (window->ticks == 0) && (window->filled == 0U);
    (void)gmpc_lag(trend_mw, limit->filtered ? (TREND_SHARE * flow->level_mw) : 0.0, tick_s,
                   first ? 0.0 : (TREND_WINDOWS * length_s(limit->size, tick_s)));
    gmpc_window_add(window, limit->size, flow->grid_mw - *trend_mw);
}

void gmpc_record_flow(gmpc_grid_history *history, const gmpc_rule_tuning *rules, double tick_s,
                      const gmpc_flow *flow)
{
    for (int32_t i = 0; i < GMPC_MAX_LIMITS; i++) {
        if (i < rules->change_count) {
            record_change(&history->grid[i], &history->trends_mw[i], &rules->changes[i], tick_s,
                          flow);
        } else {
            history->grid[i].ticks = 0;
            history->grid[i].filled = 0U;
        }
    }
    (void)gmpc_lag(&history->mean_mw, flow->grid_mw, tick_s, history->seen_s);
    history->seen_s = gmpc_min(history->seen_s + tick_s, NOMINAL_S);
    gmpc_window_add(&history->errors, rules->errors, flow->error_mw);
    (void)gmpc_lag(&history->unmet_mw, fabs(flow->unmet_mw), tick_s, UNMET_S);
}

static gmpc_span padded(gmpc_span seen_mw, double margin_mw)
{
    const double least_mw = 0.5 * margin_mw;
    const gmpc_span span_mw = {
        gmpc_min((ERROR_FACTOR * seen_mw.low) - (0.5 * least_mw), -least_mw),
        gmpc_max((ERROR_FACTOR * seen_mw.high) + (0.5 * least_mw), least_mw)};
    return span_mw;
}

/* The errors that a limit makes room for. If the level needs more than the rest, it takes the room
 * of errors that have not lately recurred, or of all if they break the limit by themselves. */
static gmpc_span room_for_errors(const gmpc_window *errors, double limit_mw, double margin,
                                 double needed_mw)
{
    const gmpc_span all_mw = padded(errors->whole, margin * limit_mw);
    const gmpc_span late_mw = gmpc_window_latest(errors);
    const double kept_mw = (gmpc_width(late_mw) > limit_mw)
                               ? (margin * limit_mw)
                               : gmpc_width(padded(late_mw, margin * limit_mw));
    const double most_mw =
        gmpc_min(gmpc_max(limit_mw - needed_mw, kept_mw), (1.0 - MIN_SHARE) * limit_mw);
    const double share = (gmpc_width(all_mw) > most_mw) ? (most_mw / gmpc_width(all_mw)) : 1.0;
    const gmpc_span room_mw = {share * all_mw.low, share * all_mw.high};
    return room_mw;
}

static void apply_change(gmpc_budget *budget, gmpc_span past_mw, gmpc_span errors_mw,
                         double limit_mw, double window_s)
{
    const double free_mw = limit_mw - gmpc_width(errors_mw);

    budget->rate_mw_per_s = gmpc_min(budget->rate_mw_per_s, free_mw / window_s);
    budget->step_mw = gmpc_min(budget->step_mw, free_mw);
    budget->errors_mw.low = gmpc_max(budget->errors_mw.low, errors_mw.low);
    budget->errors_mw.high = gmpc_min(budget->errors_mw.high, errors_mw.high);
    budget->broken = budget->broken || (gmpc_width(past_mw) > limit_mw);
    if (gmpc_width(past_mw) <= (SMALL_BREACH * limit_mw)) {
        const double width_mw = gmpc_max(gmpc_width(past_mw), limit_mw);
        budget->corridor_mw.low =
            gmpc_max(budget->corridor_mw.low, (past_mw.high - width_mw) - errors_mw.low);
        budget->corridor_mw.high =
            gmpc_min(budget->corridor_mw.high, (past_mw.low + width_mw) - errors_mw.high);
    }
}

gmpc_budget gmpc_budget_left(const gmpc_grid_history *history, const gmpc_rule_tuning *rules,
                             double tick_s, double level_mw, double needed_mw_per_s)
{
    const double nominal_mw = gmpc_min(fabs(history->mean_mw), fabs(level_mw));
    const double zigzag_mw_per_s = AMPLITUDE_SHARE * gmpc_allowed(rules->rate_mw_per_s, nominal_mw);
    gmpc_budget budget;

    budget.step_mw = AMPLITUDE_SHARE * gmpc_allowed(rules->step_mw, nominal_mw);
    budget.corridor_mw.low = level_mw - budget.step_mw;
    budget.corridor_mw.high = level_mw + budget.step_mw;
    budget.errors_mw.low = -GMPC_MAX_MW;
    budget.errors_mw.high = GMPC_MAX_MW;
    budget.rate_mw_per_s = MAX_RAMP_FACTOR * zigzag_mw_per_s;
    /* Pulses of a mean size m have an amplitude of up to 2 m. */
    budget.broken = (2.0 * history->unmet_mw) > gmpc_allowed(rules->amplitude_mw, nominal_mw);
    for (int32_t i = 0; i < rules->change_count; i++) {
        const double window_s = length_s(rules->changes[i].size, tick_s);
        const gmpc_span past_mw = {history->grid[i].whole.low + history->trends_mw[i],
                                   history->grid[i].whole.high + history->trends_mw[i]};
        const double limit_mw = gmpc_allowed(rules->changes[i].change_mw, nominal_mw);
        apply_change(
            &budget, past_mw,
            room_for_errors(&history->errors, limit_mw, rules->margin, needed_mw_per_s * window_s),
            limit_mw, window_s);
    }
    if (budget.rate_mw_per_s > zigzag_mw_per_s) {
        budget.acceleration_mw_per_s2 =
            AMPLITUDE_SHARE * gmpc_allowed(rules->acceleration_mw_per_s2, nominal_mw);
        budget.burst_mw_per_s = budget.rate_mw_per_s;
    } else {
        budget.acceleration_mw_per_s2 = ANY_ACCELERATION;
        budget.burst_mw_per_s = gmpc_min(BURST_FACTOR * budget.rate_mw_per_s, zigzag_mw_per_s);
    }
    return budget;
}
