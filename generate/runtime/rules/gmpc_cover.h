/* The gap between the load and grid power that the stores can cover, while grid power ramps to
 * close it. At a rate r, after a wait T, a gap x takes the energy x T + x^2 / (2 r). */
#ifndef GMPC_COVER_H
#define GMPC_COVER_H

#include "gmpc_budget.h"
#include "gmpc_supervisor.h"

/* What the battery and the supercapacitor have now, in one direction. */
typedef struct {
    double powers_mw[2], energies_mj[2];
} gmpc_available;

/* The gap must be within all three. */
typedef struct {
    double energy_mw; /* as far as the battery's energy, or both stores', goes */
    double relay_mw;  /* as far as the supercapacitor lasts, until the battery can go on alone */
    double power_mw;
} gmpc_cover;

gmpc_available gmpc_available_now(const gmpc_tuning *tuning, const gmpc_estimator *estimator,
                                  const gmpc_supervisor *supervisor, bool discharging);

gmpc_cover gmpc_cover_of(const gmpc_available *stores, const gmpc_budget *budget);

/* The rate that closes a gap just as the energy runs out: that of both stores, or the battery's
 * while the gap is still past the supercapacitor's rating. */
double gmpc_needed_mw_per_s(const gmpc_available *stores, double gap_mw);

/* The time that the level loses in reaching its full rate. */
static inline double gmpc_wait_s(const gmpc_budget *budget)
{
    return 1.0 + (budget->rate_mw_per_s / budget->acceleration_mw_per_s2);
}

#endif
