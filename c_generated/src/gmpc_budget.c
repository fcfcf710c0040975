#include "gmpc_budget.h"

#define MEMORY_S 60.0

/* However large the errors, the level may use this share of a limit. Otherwise a lasting change of
 * load would empty the battery, and then reach the grid as one step. */
#define MIN_SHARE 0.1

/* The level's share of a limit on amplitude. The rest is for the errors of tracking. */
#define AMPLITUDE_SHARE 0.4

/* Under limits on amplitude alone, the level may ramp this many times as fast as it may zigzag. */
#define MAX_RAMP_FACTOR 8.0

#define ANY_ACCELERATION 1e9

void gmpc_record_flow(gmpc_grid_history *history, const gmpc_rule_tuning *rules, double tick_s,
                      const gmpc_flow *flow)
{
    const double keep = MEMORY_S / (MEMORY_S + tick_s);
    for (int32_t i = 0; i < GMPC_MAX_LIMITS; i++) {
        if (i < rules->change_count) {
            gmpc_window_add(&history->grid[i], rules->changes[i].size, flow->grid_mw);
        } else {
            history->grid[i].ticks = 0;
            history->grid[i].filled = 0;
            history->grid[i].next = 0;
        }
    }
    history->errors_mw.low = gmpc_min(keep * history->errors_mw.low, flow->error_mw);
    history->errors_mw.high = gmpc_max(keep * history->errors_mw.high, flow->error_mw);
    (void)gmpc_lag(&history->unmet_mw, fabs(flow->unmet_mw), tick_s, MEMORY_S);
}

static void apply_change(gmpc_budget *budget, const gmpc_grid_history *history,
                         const gmpc_rule_tuning *rules, int32_t index, double tick_s,
                         double level_mw)
{
    const gmpc_change_limit *change = &rules->changes[index];
    const gmpc_span past_mw = history->grid[index].whole;
    const double limit_mw = gmpc_allowed(change->change_mw, level_mw);
    const double least_mw = 0.5 * rules->margin * limit_mw;
    const double below_mw = gmpc_max(-history->errors_mw.low, least_mw);
    const double above_mw = gmpc_max(history->errors_mw.high, least_mw);
    const double free_mw = gmpc_max(limit_mw - below_mw - above_mw, MIN_SHARE * limit_mw);
    const double reach_s =
        tick_s * (double)change->size.part_ticks * ((double)change->size.parts + 1.0);

    budget->rate_mw_per_s = gmpc_min(budget->rate_mw_per_s, free_mw / reach_s);
    budget->step_mw = gmpc_min(budget->step_mw, free_mw);
    if ((past_mw.high - past_mw.low) > limit_mw) {
        /* To stand still would not mend it. */
        budget->broken = true;
    } else {
        budget->corridor_mw.low =
            gmpc_max(budget->corridor_mw.low, (past_mw.high - limit_mw) + below_mw);
        budget->corridor_mw.high =
            gmpc_min(budget->corridor_mw.high, (past_mw.low + limit_mw) - above_mw);
    }
}

gmpc_budget gmpc_budget_left(const gmpc_grid_history *history, const gmpc_rule_tuning *rules,
                             double tick_s, double level_mw)
{
    const double zigzag_mw_per_s = AMPLITUDE_SHARE * gmpc_allowed(rules->rate_mw_per_s, level_mw);
    gmpc_budget budget;

    budget.step_mw = AMPLITUDE_SHARE * gmpc_allowed(rules->step_mw, level_mw);
    budget.corridor_mw.low = level_mw - budget.step_mw;
    budget.corridor_mw.high = level_mw + budget.step_mw;
    budget.rate_mw_per_s = MAX_RAMP_FACTOR * zigzag_mw_per_s;
    /* Pulses of a mean size m have an amplitude of up to 2 m. */
    budget.broken = (2.0 * history->unmet_mw) > gmpc_allowed(rules->amplitude_mw, level_mw);
    for (int32_t i = 0; i < rules->change_count; i++) {
        apply_change(&budget, history, rules, i, tick_s, level_mw);
    }
    budget.acceleration_mw_per_s2 =
        (budget.rate_mw_per_s > zigzag_mw_per_s)
            ? (AMPLITUDE_SHARE * gmpc_allowed(rules->acceleration_mw_per_s2, level_mw))
            : ANY_ACCELERATION;
    return budget;
}
