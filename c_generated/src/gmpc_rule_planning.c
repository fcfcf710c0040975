#include "gmpc_rule_planning.h"

/* To ramp at r + x in place of r is worth it until 2 cost x = wear T, where T is the time for which
 * it spares the battery. So this weight keeps x under r for up to twice this time. */
#define SPARED_S 50.0
#define MIN_WEAR 1.0

/* The plan keeps the supercapacitor within this share of its window from its target. The rest is
 * for what the forecast does not see. */
#define PLANNED_SHARE 0.15

static void keep_back(gmpc_store *store, double energy_mwh)
{
    const double reach_mwh = PLANNED_SHARE * (store->max_mwh - store->min_mwh);
    store->min_mwh = gmpc_clip(store->initial_mwh - reach_mwh, store->min_mwh, energy_mwh);
    store->max_mwh = gmpc_clip(store->initial_mwh + reach_mwh, energy_mwh, store->max_mwh);
}

void gmpc_plan_for_rules(gmpc_site *planned, gmpc_state *state, const gmpc_rule_report *rules)
{
    if (rules->governs) {
        gmpc_grid_limits *limits = &planned->grid_limits;
        const double wear = gmpc_max(planned->battery.degradation_cost, MIN_WEAR);
        const double rate = rules->max_rate_mw_per_s;

        limits->ramp_up_mw_per_s = gmpc_min(limits->ramp_up_mw_per_s, rate);
        limits->ramp_down_mw_per_s = gmpc_min(limits->ramp_down_mw_per_s, rate);
        limits->ramp_cost = gmpc_clip(wear * SPARED_S / rate, limits->ramp_cost, GMPC_MAX_COST);
        state->grid_mw = rules->level_mw;
        if (GMPC_STORES > 1) {
            keep_back(&planned->supercap, state->supercap_mwh);
        }
    }
}
