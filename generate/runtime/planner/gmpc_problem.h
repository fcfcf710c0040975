/* One quadratic program: the data that the model's kernels read, and the solver's solution.
 *
 * The horizon is stored in blocks of GMPC_LANES stages, each quantity as one short array, so that
 * work that is independent between stages can be vectorised. Lanes past the horizon are padding. */
#ifndef GMPC_PROBLEM_H
#define GMPC_PROBLEM_H

#include "gmpc_filter.h"
#include "gmpc_stages.h"
#include "gmpc_wide.h"

#define GMPC_BLOCKS ((GMPC_STAGES + GMPC_LANES - 1) / GMPC_LANES)

/* What a store may do in a step. */
#define GMPC_EITHER 0.0
#define GMPC_CHARGE_ONLY 1.0
#define GMPC_DISCHARGE_ONLY 2.0
#define GMPC_IDLE 3.0

/* The model's parameters that vary along the horizon. */
typedef struct {
    gmpc_lanes end; /* steps from the start of the plan to the end of the stage */
#if GMPC_GRADED
    gmpc_lanes length;       /* in steps */
    gmpc_lanes gap, per_gap; /* steps from the middle of the last stage, and 1 / that */
#endif
    gmpc_lanes load_mw, last_load_mw;
    gmpc_lanes envelope_cost, ramp_cost, mode_cost[GMPC_MODE_SLOTS];
    gmpc_lanes allowed[GMPC_STORES];
} gmpc_steps;

/* The model's parameters that are constant during one solve. */
typedef struct {
    gmpc_site site;
    gmpc_state state;
    gmpc_filter filters[GMPC_MODE_SLOTS];
    double total_steps;
} gmpc_setup;

typedef struct {
    double x[GMPC_STATES];
    double recovering; /* not zero if a limit or target was moved to keep the problem feasible */
    double power_mw;   /* a typical power */
    double stiffest, gentlest; /* the cost's max and min curvature, in $/h per MW^2 */
} gmpc_start;

typedef struct {
    gmpc_steps steps[GMPC_BLOCKS];
    gmpc_lanes inputs[GMPC_BLOCKS][GMPC_INPUTS]; /* each store's charge, then its discharge */
    gmpc_setup setup;
    gmpc_start start;
    double c[GMPC_COEFFICIENTS];

    /* Duality gaps in $/h, summed over the steps. A solver may stop early at `enough_gap`, and then
     * reports the gap reached in `gap`. It leaves `gap` at zero if it reached full accuracy. */
    double enough_gap, gap;
} gmpc_problem;

static inline int gmpc_lanes_in(int block)
{
    const int left = GMPC_STAGES - (block * GMPC_LANES);
    return (left < GMPC_LANES) ? left : GMPC_LANES;
}

static inline const gmpc_store *gmpc_store_of(const gmpc_site *site, int store)
{
    return (store == 0) ? &site->battery : &site->supercap;
}

/* Generated from the model, in gmpc_model.c. */
void gmpc_model_prepare(const gmpc_setup *GMPC_RESTRICT setup, double *GMPC_RESTRICT c);
void gmpc_model_start(const double *GMPC_RESTRICT c, gmpc_start *GMPC_RESTRICT start);
void gmpc_model_evaluate(const double *GMPC_RESTRICT c, const gmpc_steps *GMPC_RESTRICT steps,
                         int lane, const gmpc_lanes *GMPC_RESTRICT u, double *GMPC_RESTRICT x,
                         double *GMPC_RESTRICT cost, double *GMPC_RESTRICT violation);

#endif
