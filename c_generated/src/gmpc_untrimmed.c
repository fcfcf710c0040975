#include "gmpc_untrimmed.h"

void gmpc_untrimmed_read(gmpc_untrimmed *self, const gmpc_tuning *per_step,
                         const gmpc_measurement *now)
{
    gmpc_report_inputs inputs = {0.0, 0.0, {0.0, 0.0}, false};
    gmpc_supervise(&self->supervisor, &self->estimator, per_step, now, self->reference_mw);
    inputs.load_mw = self->estimator.load_mw;
    inputs.slow_mw = self->estimator.load_mw;
    gmpc_report_update(&self->report, per_step, &self->estimator, &self->supervisor, &inputs);
}

void gmpc_untrimmed_permit(gmpc_untrimmed *self, double grid_mw, double *powers_mw)
{
    self->reference_mw = (self->supervisor.authority > 0.0) ? grid_mw : self->report.grid_mw;
    for (int s = 0; s < GMPC_STORES; s++) {
        powers_mw[s] = gmpc_permitted_mw(&self->supervisor, &self->estimator, s,
                                         gmpc_faded_mw(&self->supervisor, s, powers_mw[s]));
    }
}
