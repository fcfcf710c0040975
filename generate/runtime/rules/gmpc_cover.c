#include "gmpc_cover.h"

/* So much of each end of a window is not counted on, since power tapers there. */
#define END_SHARE 0.02

static double energy_mj(const gmpc_store *store, double energy_mwh, bool discharging)
{
    const double end_mwh = END_SHARE * (store->max_mwh - store->min_mwh);
    const double left_mwh =
        discharging ? ((energy_mwh - store->min_mwh - end_mwh) * store->discharge_efficiency)
                    : ((store->max_mwh - end_mwh - energy_mwh) / store->charge_efficiency);
    return gmpc_max(left_mwh, 0.0) * GMPC_SECONDS_PER_HOUR;
}

gmpc_available gmpc_available_now(const gmpc_tuning *tuning, const gmpc_estimator *estimator,
                                  const gmpc_supervisor *supervisor, bool discharging)
{
    gmpc_available stores = {{0.0, 0.0}, {0.0, 0.0}};
    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store_estimate *store = &estimator->stores[s];
        stores.powers_mw[s] = gmpc_allowed_share(supervisor, s) *
                              (discharging ? store->discharge_mw : store->charge_mw);
        if (stores.powers_mw[s] > 0.0) {
            stores.energies_mj[s] =
                energy_mj(&tuning->stores[s].site, store->energy.value_mwh, discharging);
        }
    }
    return stores;
}

static double covered_mw(const gmpc_budget *budget, double mj)
{
    const double lost_mw = budget->rate_mw_per_s * gmpc_wait_s(budget);
    return sqrt((lost_mw * lost_mw) + (2.0 * budget->rate_mw_per_s * mj)) - lost_mw;
}

gmpc_cover gmpc_cover_of(const gmpc_available *stores, const gmpc_budget *budget)
{
    const double *powers_mw = stores->powers_mw;
    const double *energies_mj = stores->energies_mj;
    gmpc_cover cover;

    cover.energy_mw = gmpc_min(covered_mw(budget, energies_mj[0] + energies_mj[1]),
                               powers_mw[1] + covered_mw(budget, energies_mj[0]));
    cover.relay_mw = powers_mw[0] + covered_mw(budget, energies_mj[1]);
    cover.power_mw = powers_mw[0] + powers_mw[1];
    return cover;
}

double gmpc_needed_mw_per_s(const gmpc_available *stores, double gap_mw)
{
    const double *energies_mj = stores->energies_mj;
    const double battery_mw = gmpc_max(fabs(gap_mw) - stores->powers_mw[1], 0.0);
    return 0.5 * gmpc_max(gap_mw * gap_mw / (energies_mj[0] + energies_mj[1] + 1e-9),
                          battery_mw * battery_mw / (energies_mj[0] + 1e-9));
}
