#include "gmpc_report.h"

/* A step comes before the trim of its own tick, so the report must be one tick ahead. Over a step,
 * the noise of this extrapolation cancels. */
static double one_tick_on(double *last_mw, double value_mw, bool leads)
{
    const double next_mw = leads ? ((2.0 * value_mw) - *last_mw) : value_mw;
    *last_mw = value_mw;
    return next_mw;
}

/* The mode filters stay at rest until control is engaged. Otherwise the first plan would move grid
 * power to damp a swing that has already ended. */
static void advance_modes(gmpc_report *report, const gmpc_tuning *tuning, double grid_mw)
{
    for (int m = 0; m < GMPC_MODES; m++) {
        if (report->engaged) {
            gmpc_filter_advance(&tuning->modes[m].filter, &report->modes[m], grid_mw);
        } else {
            report->modes[m].level_mw = grid_mw;
            report->modes[m].z_mw = 0.0;
        }
    }
}

void gmpc_report_update(gmpc_report *report, const gmpc_tuning *tuning,
                        const gmpc_estimator *estimator, const gmpc_supervisor *supervisor,
                        const gmpc_report_inputs *in)
{
    const bool seen = estimator->quality != (int32_t)GMPC_LOAD_MISSING;
    const bool leads = in->from_trim && seen && report->has_load;
    double grid_mw = in->load_mw + estimator->unmodelled_mw;

    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_energy *energy = &estimator->stores[s].energy;
        const double power_mw = gmpc_store_power_mw(estimator, tuning, s);
        const double next_mw =
            one_tick_on(&report->stores_mw[s], power_mw - in->extras_mw[s], leads);
        report->totals.stores_mw[s] += seen ? next_mw : 0.0;
        report->energies_mwh[s] = energy->value_mwh;
        report->shares[s] = gmpc_energy_is_lost(energy) ? 0.0 : gmpc_allowed_share(supervisor, s);
        grid_mw -= power_mw;
    }
    if (seen) {
        report->totals.ticks += 1.0;
        report->totals.load_mw += one_tick_on(&report->load_mw, in->load_mw, leads);
        report->slow_mw = in->slow_mw;
    }
    report->age_ticks = tuning->meters[estimator->meter].age_ticks;
    /* The step finds the impossible readings for itself, in its own newer measurement. */
    report->faults = supervisor->faults - (seen ? estimator->impossible : 0);
    report->has_load = seen && (supervisor->for_meters.fault == 0);
    report->engaged = report->had_authority && (supervisor->authority == 1.0);
    report->had_authority = supervisor->authority == 1.0;
    /* With no load, grid power is taken to be what it was. */
    advance_modes(report, tuning,
                  one_tick_on(&report->grid_mw, seen ? grid_mw : report->grid_mw, leads));
}
