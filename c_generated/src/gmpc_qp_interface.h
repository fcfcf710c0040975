/* What Algorithm 1 needs of a solver. Each solver's folder defines gmpc_qp in its gmpc_qp.h.
 * It lends `memory.forecast_room` between solves, and keeps nothing there. */
#ifndef GMPC_QP_INTERFACE_H
#define GMPC_QP_INTERFACE_H

#include "gmpc_problem.h"
#include "gmpc_qp.h"

/* How a problem relates to the last relaxed one. This is only a hint for the warm start: the
 * solution does not depend on it. */
typedef enum {
    GMPC_QP_UNRELATED,
    GMPC_QP_NEXT_STEP, /* relaxed, and one step later */
    GMPC_QP_FIXED      /* the same step, with directions fixed */
} gmpc_qp_relation;

/* The accuracy in power that a solver aims for. */
static inline double gmpc_accuracy_mw(const gmpc_start *scale)
{
    return gmpc_min(5e-6 * scale->power_mw, 3e-4);
}

/* At a weakly active bound, the error of an interior-point solution is sqrt(mu / curvature). So the
 * final mu = min curvature * accuracy^2. */
static inline double gmpc_final_mu(const gmpc_start *scale)
{
    return scale->gentlest * gmpc_accuracy_mw(scale) * gmpc_accuracy_mw(scale);
}

/* `qp` is zeroed memory. */
bool gmpc_qp_open(gmpc_qp *qp);
void gmpc_qp_close(gmpc_qp *qp);

void gmpc_qp_begin(gmpc_qp *qp, gmpc_problem *problem, gmpc_qp_relation relation);

/* Does a bounded part of the solve, and adds its iterations to the count. Returns GMPC_STATUS_NONE
 * until it has finished, which takes at most the site's max_iterations calls. On GMPC_STATUS_SOLVED
 * the solution is in problem->inputs. If problem->gap is then not zero, further calls improve the
 * solution. */
gmpc_status gmpc_qp_advance(gmpc_qp *qp, gmpc_problem *problem, int32_t *iterations);

#endif
