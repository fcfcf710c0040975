/* The passes over the horizon that make one predictor-corrector iteration. They keep the sweeps'
 * feed-forward terms in problem->inputs, which holds no solution until the method stops. */
#ifndef GMPC_NEWTON_H
#define GMPC_NEWTON_H

#include "gmpc_qp.h"

/* What a direction does to the sides: mu(alpha) = mu + alpha slope + alpha^2 curve, and
 * 1 / shrink is the step at which some t or lambda would reach zero. */
typedef struct {
    double shrink, slope, curve;
} gmpc_direction;

/* Applies the pending step, factors the Newton system there, and solves it for mu = 0. */
gmpc_direction gmpc_predict(gmpc_qp *qp, gmpc_problem *problem);

/* Corrects that direction towards `target_mu`, with `second_order` of Mehrotra's term. */
gmpc_direction gmpc_correct(gmpc_qp *qp, gmpc_problem *problem, double target_mu,
                            double second_order);

#endif
