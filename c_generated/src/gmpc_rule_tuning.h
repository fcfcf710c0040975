/* A site's rules, as limits on the change, the rate and the acceleration of grid power. */
#ifndef GMPC_RULE_TUNING_H
#define GMPC_RULE_TUNING_H

#include "gmpc.h"
#include "gmpc_window.h"

/* The lesser of `fixed`, and `per_mw` times nominal power. */
typedef struct {
    double fixed, per_mw;
} gmpc_allowance;

typedef struct {
    gmpc_allowance change_mw;
    gmpc_window_size size;
    bool filtered; /* it stands for a peak to peak, behind a high-pass */
} gmpc_change_limit;

typedef struct {
    gmpc_change_limit changes[GMPC_MAX_LIMITS];
    /* Any signal within this rate, or this acceleration, keeps every limit on amplitude. So does
     * one step of this size. */
    gmpc_allowance amplitude_mw, rate_mw_per_s, acceleration_mw_per_s2, step_mw;
    gmpc_expected_load load;
    double margin;
    gmpc_window_size recent; /* of the load's recent range */
    gmpc_window_size errors; /* of the errors of tracking */
    int32_t change_count;
    bool enforced;
} gmpc_rule_tuning;

void gmpc_tune_rules(gmpc_rule_tuning *tuning, const gmpc_site *site, double tick_s);

static inline double gmpc_allowed(gmpc_allowance allowance, double nominal_mw)
{
    return gmpc_min(allowance.fixed, allowance.per_mw * gmpc_max(nominal_mw, 1e-3));
}

#endif
