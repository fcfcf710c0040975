#include "gmpc_budget.h"

#define UNMET_S 60.0

/* The next error of tracking may be this much larger than the last ones. */
#define ERROR_FACTOR 1.1

/* However large the errors, the level may use this share of a limit. */
#define MIN_SHARE 0.1

/* The level's share of a limit on amplitude. The rest is for the errors of tracking. */
#define AMPLITUDE_SHARE 0.4

/* Under limits on amplitude alone, the level may ramp this many times as fast as it may zigzag. */
#define MAX_RAMP_FACTOR 8.0

#define ANY_ACCELERATION 1e9

void gmpc_record_flow(gmpc_grid_history *history, const gmpc_rule_tuning *rules, double tick_s,
                      const gmpc_flow *flow)
{
    for (int32_t i = 0; i < GMPC_MAX_LIMITS; i++) {
        if (i < rules->change_count) {
            gmpc_window_add(&history->grid[i], rules->changes[i].size, flow->grid_mw);
        } else {
            history->grid[i].ticks = 0;
            history->grid[i].filled = 0;
            history->grid[i].next = 0;
        }
    }
    gmpc_window_add(&history->errors, rules->errors, flow->error_mw);
    (void)gmpc_lag(&history->unmet_mw, fabs(flow->unmet_mw), tick_s, UNMET_S);
}

/* The errors that a limit makes room for. The level has the rest of it, and at least `needed_mw`:
 * a likely small breach is better than an empty battery, and the step that follows. */
static gmpc_span room_for_errors(gmpc_span seen_mw, double limit_mw, double margin,
                                 double needed_mw)
{
    const double least_mw = 0.5 * margin * limit_mw;
    const double below_mw = gmpc_max(-ERROR_FACTOR * seen_mw.low, least_mw);
    const double above_mw = gmpc_max(ERROR_FACTOR * seen_mw.high, least_mw);
    const double most_mw =
        gmpc_max(limit_mw - gmpc_max(needed_mw, MIN_SHARE * limit_mw), 2.0 * least_mw);
    const double share =
        ((below_mw + above_mw) > most_mw) ? (most_mw / (below_mw + above_mw)) : 1.0;
    const gmpc_span room_mw = {-share * below_mw, share * above_mw};
    return room_mw;
}

static void apply_change(gmpc_budget *budget, gmpc_span past_mw, gmpc_span errors_mw,
                         double limit_mw, double window_s)
{
    const double free_mw = limit_mw - (errors_mw.high - errors_mw.low);

    budget->rate_mw_per_s = gmpc_min(budget->rate_mw_per_s, free_mw / window_s);
    budget->step_mw = gmpc_min(budget->step_mw, free_mw);
    budget->errors_mw.low = gmpc_max(budget->errors_mw.low, errors_mw.low);
    budget->errors_mw.high = gmpc_min(budget->errors_mw.high, errors_mw.high);
    if ((past_mw.high - past_mw.low) > limit_mw) {
        /* To stand still would not mend it. */
        budget->broken = true;
    } else {
        budget->corridor_mw.low =
            gmpc_max(budget->corridor_mw.low, (past_mw.high - limit_mw) - errors_mw.low);
        budget->corridor_mw.high =
            gmpc_min(budget->corridor_mw.high, (past_mw.low + limit_mw) - errors_mw.high);
    }
}

gmpc_budget gmpc_budget_left(const gmpc_grid_history *history, const gmpc_rule_tuning *rules,
                             double tick_s, double level_mw, double needed_mw_per_s)
{
    const double zigzag_mw_per_s = AMPLITUDE_SHARE * gmpc_allowed(rules->rate_mw_per_s, level_mw);
    gmpc_budget budget;

    budget.step_mw = AMPLITUDE_SHARE * gmpc_allowed(rules->step_mw, level_mw);
    budget.corridor_mw.low = level_mw - budget.step_mw;
    budget.corridor_mw.high = level_mw + budget.step_mw;
    budget.errors_mw.low = -GMPC_MAX_MW;
    budget.errors_mw.high = GMPC_MAX_MW;
    budget.rate_mw_per_s = MAX_RAMP_FACTOR * zigzag_mw_per_s;
    /* Pulses of a mean size m have an amplitude of up to 2 m. */
    budget.broken = (2.0 * history->unmet_mw) > gmpc_allowed(rules->amplitude_mw, level_mw);
    for (int32_t i = 0; i < rules->change_count; i++) {
        const gmpc_window_size size = rules->changes[i].size;
        const double window_s = tick_s * (double)size.part_ticks * ((double)size.parts + 1.0);
        const double limit_mw = gmpc_allowed(rules->changes[i].change_mw, level_mw);
        apply_change(&budget, history->grid[i].whole,
                     room_for_errors(history->errors.whole, limit_mw, rules->margin,
                                     needed_mw_per_s * window_s),
                     limit_mw, window_s);
    }
    budget.acceleration_mw_per_s2 =
        (budget.rate_mw_per_s > zigzag_mw_per_s)
            ? (AMPLITUDE_SHARE * gmpc_allowed(rules->acceleration_mw_per_s2, level_mw))
            : ANY_ACCELERATION;
    return budget;
}
