#include "gmpc_cover.h"

/* So much of each end of a window is not counted on, since power tapers there. */
#define END_SHARE 0.02

static double energy_mj(const gmpc_store *store, const gmpc_energy *energy, double direction)
{
    const double end_mwh = END_SHARE * (store->max_mwh - store->min_mwh);
    const double left_mwh =
        (direction > 0.0)
            ? ((energy->value_mwh - store->min_mwh - end_mwh) * store->discharge_efficiency)
            : ((store->max_mwh - end_mwh - energy->value_mwh) / store->charge_efficiency);
    return gmpc_max(left_mwh, 0.0) * GMPC_SECONDS_PER_HOUR;
}

static double gap_mw(const gmpc_budget *budget, double mj)
{
    const double lost_mw = budget->rate_mw_per_s * gmpc_wait_s(budget);
    return sqrt((lost_mw * lost_mw) + (2.0 * budget->rate_mw_per_s * mj)) - lost_mw;
}

gmpc_cover gmpc_cover_now(const gmpc_tuning *tuning, const gmpc_estimator *estimator,
                          const gmpc_supervisor *supervisor, const gmpc_budget *budget,
                          double direction)
{
    double powers_mw[2] = {0.0, 0.0};
    double energies_mj[2] = {0.0, 0.0};
    gmpc_cover cover;

    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store_estimate *store = &estimator->stores[s];
        powers_mw[s] = gmpc_allowed_share(supervisor, s) *
                       ((direction > 0.0) ? store->discharge_mw : store->charge_mw);
        energies_mj[s] = (powers_mw[s] > 0.0)
                             ? energy_mj(&tuning->stores[s].site, &store->energy, direction)
                             : 0.0;
    }
    cover.energy_mw = gmpc_min(gap_mw(budget, energies_mj[0] + energies_mj[1]),
                               powers_mw[1] + gap_mw(budget, energies_mj[0]));
    cover.relay_mw = powers_mw[0] + gap_mw(budget, energies_mj[1]);
    cover.power_mw = powers_mw[0] + powers_mw[1];
    return cover;
}
