/* The site as field mode plans it: with its live limits, a price on stored energy that brings it
 * back to its target, and an envelope that may follow a lasting change of load. */
#ifndef GMPC_PLANNING_LIMITS_H
#define GMPC_PLANNING_LIMITS_H

#include "gmpc_observer.h"

typedef struct {
    double mean_mw;        /* the load's slow mean */
    double seen_s;         /* how long that has been averaged, up to follow_s */
    double min_mw, max_mw; /* the envelope that is planned for */
    bool following;
} gmpc_planning_limits;

/* Once a step. `site` goes in as the user's, and comes out as the planner's. */
void gmpc_planning_limits_update(gmpc_planning_limits *planning, gmpc_site *site,
                                 const gmpc_observer *observer, const gmpc_tuning *tuning,
                                 double load_mw);

#endif
