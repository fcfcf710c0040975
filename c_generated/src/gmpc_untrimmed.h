/* The step's own estimator and supervisor. They serve the first step, and a caller that never
 * trims, whose converters get the step's command. */
#ifndef GMPC_UNTRIMMED_H
#define GMPC_UNTRIMMED_H

#include "gmpc_report.h"

typedef struct {
    gmpc_estimator estimator;
    gmpc_supervisor supervisor;
    gmpc_report report;
    double reference_mw;
} gmpc_untrimmed;

/* `self` starts zeroed. This renews its report. */
void gmpc_untrimmed_read(gmpc_untrimmed *self, const gmpc_tuning *per_step,
                         const gmpc_measurement *now);

/* Turns planned powers, which should give `grid_mw`, into those that the supervisor permits. */
void gmpc_untrimmed_permit(gmpc_untrimmed *self, double grid_mw, double *powers_mw);

#endif
