/* The gap between the load and grid power that the stores can cover, while grid power ramps to
 * close it. At a rate r, after a wait T, a gap x takes the energy x T + x^2 / (2 r). */
#ifndef GMPC_COVER_H
#define GMPC_COVER_H

#include "gmpc_budget.h"
#include "gmpc_supervisor.h"

/* For one direction. The gap must be within all three. */
typedef struct {
    double energy_mw; /* as far as the battery's energy, or both stores', goes */
    double relay_mw;  /* as far as the supercapacitor lasts, until the battery can go on alone */
    double power_mw;  /* the ratings, as they are now */
} gmpc_cover;

/* `direction` is 1 for a load above grid power, and -1 for one below it. */
gmpc_cover gmpc_cover_now(const gmpc_tuning *tuning, const gmpc_estimator *estimator,
                          const gmpc_supervisor *supervisor, const gmpc_budget *budget,
                          double direction);

/* The time that the level loses in reaching its full rate. */
static inline double gmpc_wait_s(const gmpc_budget *budget)
{
    return 1.0 + (budget->rate_mw_per_s / budget->acceleration_mw_per_s2);
}

#endif
