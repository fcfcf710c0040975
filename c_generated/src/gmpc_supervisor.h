/* The supervisor decides how much of the control law's command may go out. It knows nothing of that
 * law, and only the output guard comes after it. */
#ifndef GMPC_SUPERVISOR_H
#define GMPC_SUPERVISOR_H

#include "gmpc_follow_check.h"
#include "gmpc_harm_check.h"

/* A stop lasts until its cause has been gone for a time. That time is longer if the cause soon
 * comes back. */
typedef struct {
    double left_s, length_s;
    double probation_s;
    int32_t fault;
} gmpc_stop;

typedef struct {
    gmpc_follow_check stores[GMPC_STORES];
    gmpc_harm_check harm;
    gmpc_stop for_meters, for_harm;
    double doubt_s;

    double authority;            /* from 0 to 1: the share of the wanted power that is asked for */
    double rest_mw[GMPC_STORES]; /* the power with no authority: as found at a start, then zero */
    int32_t faults;              /* the estimator's, and its own */
    bool started, has_run, hold;
    bool stopped; /* the authority is falling, or is zero */
} gmpc_supervisor;

/* Runs the estimator and then the checks, once a tick. Both structs start zeroed. */
void gmpc_supervise(gmpc_supervisor *supervisor, gmpc_estimator *estimator,
                    const gmpc_tuning *tuning, const gmpc_measurement *now, double reference_mw);

/* The share of a store's limits that it may use. */
static inline double gmpc_allowed_share(const gmpc_supervisor *supervisor, int store)
{
    return 1.0 - supervisor->stores[store].lost_share;
}

/* The power to ask of a store, for the power that the control law wants. */
static inline double gmpc_faded_mw(const gmpc_supervisor *supervisor, int store, double wanted_mw)
{
    const double rest_mw = supervisor->rest_mw[store];
    return rest_mw + (supervisor->authority * (wanted_mw - rest_mw));
}

/* The last word: the set point that may go out in place of `set_point_mw`. */
double gmpc_permitted_mw(const gmpc_supervisor *supervisor, const gmpc_estimator *estimator,
                         int store, double set_point_mw);

#endif
