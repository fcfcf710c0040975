#include "gmpc_report.h"

/* The mode filters stay at rest until control is engaged. Otherwise the first plan would move grid
 * power to damp a swing that has already ended. */
static void advance_modes(gmpc_report *report, const gmpc_tuning *tuning)
{
    for (int m = 0; m < GMPC_MODES; m++) {
        if (report->engaged) {
            gmpc_filter_advance(&tuning->modes[m].filter, &report->modes[m], report->grid_mw);
        } else {
            report->modes[m].level_mw = report->grid_mw;
            report->modes[m].z_mw = 0.0;
        }
    }
}

void gmpc_report_update(gmpc_report *report, const gmpc_tuning *tuning,
                        const gmpc_estimator *estimator, const gmpc_supervisor *supervisor,
                        double load_mw, double slow_mw, double correction_mw)
{
    const bool seen = estimator->quality != (int32_t)GMPC_LOAD_MISSING;
    double storage_mw = correction_mw;
    double left_mw = correction_mw;

    /* The last store carries the correction, or the battery in its place. */
    for (int s = GMPC_STORES - 1; s >= 0; s--) {
        const gmpc_energy *energy = &estimator->stores[s].energy;
        report->shares[s] = gmpc_energy_is_lost(energy) ? 0.0 : gmpc_allowed_share(supervisor, s);
        const double carried_mw = (s == 0) ? left_mw : (report->shares[s] * left_mw);
        left_mw -= carried_mw;
        report->stores_mw[s] = gmpc_store_power_mw(estimator, tuning, s) - carried_mw;
        report->totals.stores_mw[s] += seen ? report->stores_mw[s] : 0.0;
        report->energies_mwh[s] = energy->value_mwh;
        storage_mw += report->stores_mw[s];
    }
    /* With no load, grid power is taken to be what it was. */
    if (seen) {
        report->totals.ticks += 1.0;
        report->totals.load_mw += load_mw;
        report->load_mw = slow_mw;
        report->grid_mw = load_mw - storage_mw + estimator->unmodelled_mw;
    }
    report->age_ticks = tuning->meters[estimator->meter].age_ticks;
    report->faults = supervisor->faults;
    report->has_load = seen && (supervisor->for_meters.fault == 0);
    report->engaged = supervisor->authority == 1.0;
    advance_modes(report, tuning);
}
