/* The tailored solver's memory.
 *
 * A "side" is one inequality (the lower or upper end of a bound):
 *
 *     distance(z) + softness * lambda = t,      t, lambda >= 0,      z = (u, x)
 *
 * A side that does not apply at a step has lambda = 0. The states are always computed from the
 * inputs, so the dynamics have no residual and their multipliers are never stored. */
#ifndef GMPC_QP_H
#define GMPC_QP_H

#include "gmpc_forecast.h"
#include "gmpc_problem.h"

#define GMPC_QP_NAME "tailored"
#define GMPC_QP_IS_PLAIN_DATA /* it holds no address, so a saved state includes it */
#define GMPC_VARIABLES (GMPC_INPUTS + GMPC_STATES)

typedef struct {
    gmpc_lanes t, lambda;
    /* Between the passes of an iteration: 1 / (t + softness lambda), and the share of lambda that
     * the predictor removes. After the last pass: dt / t and dlambda / lambda. */
    gmpc_lanes first, second;
} gmpc_side;

typedef struct {
    gmpc_lanes z[GMPC_VARIABLES], dz[GMPC_VARIABLES];
    gmpc_side sides[GMPC_SIDES];
    double factor[GMPC_LANES][GMPC_FACTOR_TERMS];
} gmpc_block;

/* The last relaxed solution, and one step more. Single precision is enough for a guess. */
typedef struct {
    float u[GMPC_INPUTS][(GMPC_BLOCKS * GMPC_LANES) + 1];
    float signed_slack[GMPC_SIDES][(GMPC_BLOCKS * GMPC_LANES) + 1];
    double kappa;
} gmpc_guess;

/* Workspace for the current block. The Hessian is made once the sides have been weighed, so it can
 * take the place of their distances. */
typedef struct {
    union {
        struct {
            gmpc_lanes distance[GMPC_SIDES], softness[GMPC_SIDES];
        } sides;
        gmpc_lanes hessian[GMPC_HESSIAN_TERMS];
    } shared;
    gmpc_lanes weight[GMPC_SIDES], force[GMPC_SIDES], gradient[GMPC_VARIABLES];
} gmpc_scratch;

typedef struct {
    union {
        gmpc_block blocks[GMPC_BLOCKS];
        gmpc_forecast_room forecast_room;
    } memory;
    gmpc_scratch scratch;
    gmpc_guess guess;
    uint8_t live[GMPC_BLOCKS][GMPC_SIDES]; /* the lanes in which a side is in the problem */

    int first_block;    /* the passes leave earlier blocks as they are */
    double side_count;  /* the number of sides from first_block on */
    double head_mu;     /* the starting mu, away from the horizon's end */
    double mu;          /* the mean of t * lambda, after the pending step */
    double alpha;       /* the length of the step that the next pass applies */
    double unconverged; /* the share of the starting residuals that is left */
    int32_t iteration, widenings;
    bool relaxed, warm;
} gmpc_qp;

static inline double gmpc_sides_from(const gmpc_qp *qp, int first_block)
{
    int count = 0;
    for (int b = first_block; b < GMPC_BLOCKS; b++) {
        for (int s = 0; s < GMPC_SIDES; s++) {
            count += (int)qp->live[b][s];
        }
    }
    return gmpc_max((double)count, 1.0);
}

#endif
