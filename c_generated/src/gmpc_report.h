/* What the step needs to know of the site. The trim writes it at each tick. */
#ifndef GMPC_REPORT_H
#define GMPC_REPORT_H

#include "gmpc_governor.h"

/* Sums over the ticks that had a load. Their differences give the means of a step. */
typedef struct {
    double ticks, load_mw, stores_mw[GMPC_STORES];
} gmpc_totals;

/* Its powers are those of `age_ticks` before the latest trim, since the meter is that late. The
 * stores' powers are their models', so that a wrong store meter cannot move the plan. */
typedef struct {
    gmpc_totals totals;
    gmpc_mode_state modes[GMPC_MODE_SLOTS];
    double load_mw, stores_mw[GMPC_STORES];
    double slow_mw; /* the load, with no quick tone in it */
    double grid_mw, age_ticks;
    double energies_mwh[GMPC_STORES];
    double shares[GMPC_STORES]; /* of each store's limits, that the plan may use */
    gmpc_rule_report rules;
    int32_t faults;
    bool has_load;
    bool engaged, had_authority; /* it has its whole authority: since before this tick, and now */
} gmpc_report;

typedef struct {
    double load_mw, slow_mw;
    double extras_mw[2]; /* to take from each store's power: see gmpc_tracker_extras */
    bool from_trim;
} gmpc_report_inputs;

/* `report` starts zeroed. */
void gmpc_report_update(gmpc_report *report, const gmpc_tuning *tuning,
                        const gmpc_estimator *estimator, const gmpc_supervisor *supervisor,
                        const gmpc_report_inputs *in);

#endif
