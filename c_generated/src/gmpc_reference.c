#include "gmpc_reference.h"

/* The fallback law's time constants: of grid power behind the load, of the battery behind the
 * storage total, and of each store's return to its target energy. */
#define GRID_S 20.0
#define BATTERY_S 2.0
#define BATTERY_RETURN_S 1800.0
#define SUPERCAP_RETURN_S 20.0

/* The parabola whose means over step `k` and its neighbours are the plan's, `u` steps from the
 * middle of that step. */
static double within_step(const float *means_mw, int k, double u)
{
    const double before_mw = (double)means_mw[k - 1];
    const double here_mw = (double)means_mw[k];
    const double after_mw = (double)means_mw[(k < GMPC_MESSAGE_STEPS) ? (k + 1) : k];
    const double bend_mw = after_mw - (2.0 * here_mw) + before_mw;
    return here_mw + (0.5 * (((after_mw - before_mw) * u) + (bend_mw * ((u * u) - (1.0 / 12.0)))));
}

bool gmpc_reference_from_plan(gmpc_reference *reference, const gmpc_plan_message *message,
                              uint32_t tick, double ahead_ticks)
{
    const uint32_t elapsed = tick - message->first_tick;
    const uint32_t span = (uint32_t)GMPC_MESSAGE_STEPS * (uint32_t)message->tuning.ticks_per_step;
    const bool lasts = message->has_plan && (elapsed < span);
    if (lasts) {
        const double steps = gmpc_clip(((double)elapsed + ahead_ticks - 0.5) /
                                           (double)message->tuning.ticks_per_step,
                                       0.0, (double)GMPC_MESSAGE_STEPS - 1e-6);
        const int whole = (int)steps;
        const double u = steps - (double)whole - 0.5;
        reference->grid_mw = within_step(message->grid_mw, whole + 1, u);
        for (int s = 0; s < GMPC_STORES; s++) {
            reference->stores_mw[s] = within_step(message->stores_mw[s], whole + 1, u);
        }
    }
    return lasts;
}

static double return_mw(const gmpc_store_tuning *store, const gmpc_energy *energy, double over_s)
{
    const double short_mwh = gmpc_target_mwh(&store->site) - energy->value_mwh;
    const double max_mw = 0.25 * store->rating_mw;
    return gmpc_limit(short_mwh * GMPC_SECONDS_PER_HOUR / over_s, -max_mw, max_mw);
}

void gmpc_reference_fall_back(gmpc_reference *reference, const gmpc_tuning *tuning,
                              const gmpc_estimator *estimator, double load_mw)
{
    const double tick_s = tuning->tick_s;
    /* The battery returns only within the envelope's headroom. */
    const double wanted_mw =
        load_mw +
        gmpc_limit(return_mw(&tuning->stores[0], &estimator->stores[0].energy, BATTERY_RETURN_S),
                   gmpc_min(tuning->limits.min_mw - reference->grid_mw, 0.0),
                   gmpc_max(tuning->limits.max_mw - reference->grid_mw, 0.0));
    const double rate_mw_per_s =
        gmpc_limit((wanted_mw - reference->grid_mw) / GRID_S, -tuning->limits.ramp_down_mw_per_s,
                   tuning->limits.ramp_up_mw_per_s);
    double total_mw;

    reference->grid_mw += tick_s * rate_mw_per_s;
    total_mw = load_mw - reference->grid_mw;
    if (GMPC_STORES > 1) {
        const int last = GMPC_STORES - 1;
        const double slow_mw =
            total_mw +
            return_mw(&tuning->stores[last], &estimator->stores[last].energy, SUPERCAP_RETURN_S);
        reference->stores_mw[0] += (slow_mw - reference->stores_mw[0]) * tick_s / BATTERY_S;
        reference->stores_mw[last] = total_mw - reference->stores_mw[0];
    } else {
        reference->stores_mw[0] = total_mw;
    }
}
