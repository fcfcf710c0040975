/* For one side, with v its distance, e its softness and d = 1 / (t + e lambda), Newton's equations
 *
 *     dt = dv + e dlambda + (v + e lambda - t),      lambda dt + t dlambda = m - lambda t
 *
 * give dlambda = d (m - lambda (v + e lambda + dv)). What remains is an LQ problem in dz with the
 * weight lambda d on dv, which a Riccati recursion solves. The predictor has m = 0. */
#include "gmpc_newton.h"

#include <string.h>

#include "gmpc_kernels.h"

/* Partial sums of a gmpc_direction. */
typedef struct {
    gmpc_wide shrink, slope, curve;
} totals;

static gmpc_direction summed(totals sums, double side_count)
{
    gmpc_direction result = {0.0, gmpc_sum(sums.slope) / side_count,
                             gmpc_sum(sums.curve) / side_count};
    gmpc_lanes shrink;
    shrink.wide[0] = sums.shrink;
    for (int lane = 0; lane < GMPC_WIDTH; lane++) {
        result.shrink = gmpc_max(shrink.at[lane], result.shrink);
    }
    return result;
}

static void add_scaled(gmpc_lanes *GMPC_RESTRICT sum, const gmpc_lanes *GMPC_RESTRICT step,
                       double scale)
{
    for (int i = 0; i < GMPC_VARIABLES; i++) {
        for (int p = 0; p < GMPC_PARTS; p++) {
            sum[i].wide[p] += scale * step[i].wide[p];
        }
    }
}

static void clear(gmpc_lanes *lanes)
{
    for (int p = 0; p < GMPC_PARTS; p++) {
        lanes->wide[p] = gmpc_all(0.0);
    }
}

static void weigh_side(gmpc_side *GMPC_RESTRICT side, gmpc_scratch *GMPC_RESTRICT scratch, int s,
                       double alpha)
{
    for (int p = 0; p < GMPC_PARTS; p++) {
        const gmpc_wide t = side->t.wide[p] * (1.0 + (alpha * side->first.wide[p]));
        const gmpc_wide lambda = side->lambda.wide[p] * (1.0 + (alpha * side->second.wide[p]));
        const gmpc_wide slack = scratch->shared.sides.softness[s].wide[p] * lambda;
        const gmpc_wide distance = scratch->shared.sides.distance[s].wide[p];
        const gmpc_wide d = 1.0 / (t + slack);
        side->t.wide[p] = t;
        side->lambda.wide[p] = lambda;
        side->first.wide[p] = d;
        side->second.wide[p] = (distance + slack) * d;
        scratch->weight[s].wide[p] = lambda * d;
        scratch->force[s].wide[p] = lambda * d * (t - distance);
    }
}

/* dlambda = -q lambda and dt = (q - 1) t. */
static void predict_side(gmpc_side *GMPC_RESTRICT side, const gmpc_lanes *GMPC_RESTRICT rate,
                         totals *GMPC_RESTRICT sums)
{
    for (int p = 0; p < GMPC_PARTS; p++) {
        const gmpc_wide lambda = side->lambda.wide[p];
        const gmpc_wide q = gmpc_only(gmpc_positive(lambda),
                                      side->second.wide[p] + (rate->wide[p] * side->first.wide[p]));
        side->second.wide[p] = q;
        sums->shrink = gmpc_wide_max(gmpc_wide_max(q, 1.0 - q), sums->shrink);
        sums->slope -= lambda * side->t.wide[p];
        sums->curve += lambda * side->t.wide[p] * q * (1.0 - q);
    }
}

/* m = target_mu - second_order * dt * dlambda, of the predictor. */
static gmpc_wide corrector_term(gmpc_wide product, gmpc_wide q, double target_mu,
                                double second_order)
{
    return target_mu - (second_order * product * q * (1.0 - q));
}

static void push_side(const gmpc_side *GMPC_RESTRICT side, gmpc_lanes *GMPC_RESTRICT force,
                      double target_mu, double second_order)
{
    for (int p = 0; p < GMPC_PARTS; p++) {
        const gmpc_wide product = side->lambda.wide[p] * side->t.wide[p];
        const gmpc_wide m = corrector_term(product, side->second.wide[p], target_mu, second_order);
        force->wide[p] = gmpc_only(gmpc_positive(product), m * side->first.wide[p]);
    }
}

static void correct_side(gmpc_side *GMPC_RESTRICT side, const gmpc_lanes *GMPC_RESTRICT rate,
                         double target_mu, double second_order, totals *GMPC_RESTRICT sums)
{
    for (int p = 0; p < GMPC_PARTS; p++) {
        const gmpc_wide t = side->t.wide[p];
        const gmpc_wide q = side->second.wide[p];
        const gmpc_wide product = side->lambda.wide[p] * t;
        const gmpc_mask on = gmpc_positive(product);
        const gmpc_wide share = corrector_term(product, q, target_mu, second_order) /
                                gmpc_pick(on, product, gmpc_all(1.0));
        const gmpc_wide of_lambda =
            gmpc_only(on, (((share * t) - rate->wide[p]) * side->first.wide[p]) - q);
        const gmpc_wide of_t = gmpc_only(on, share - 1.0 - of_lambda);
        side->first.wide[p] = of_t;
        side->second.wide[p] = of_lambda;
        sums->shrink = gmpc_wide_max(-gmpc_wide_min(of_t, of_lambda), sums->shrink);
        sums->slope += product * (of_t + of_lambda);
        sums->curve += product * of_t * of_lambda;
    }
}

static void factor_pass(gmpc_qp *qp, gmpc_problem *problem)
{
    gmpc_scratch *scratch = &qp->scratch;
    const double alpha = qp->alpha;
    double to_go[(GMPC_STATES * (GMPC_STATES + 1)) / 2] = {0};
    double costate[GMPC_STATES] = {0};

    for (int b = GMPC_BLOCKS - 1; b >= qp->first_block; b--) {
        gmpc_block *block = &qp->memory.blocks[b];
        const gmpc_steps *steps = &problem->steps[b];
        add_scaled(block->z, block->dz, alpha);
        gmpc_kernel_distances(problem->c, steps, block->z, scratch->shared.sides.distance,
                              scratch->shared.sides.softness);
        for (int s = 0; s < GMPC_SIDES; s++) {
            if (qp->live[b][s] > 0U) {
                weigh_side(&block->sides[s], scratch, s, alpha);
            } else {
                clear(&scratch->weight[s]);
                clear(&scratch->force[s]);
            }
        }
        gmpc_kernel_newton(problem->c, steps, block->z, scratch->weight, scratch->force,
                           scratch->shared.hessian, scratch->gradient);
        for (int lane = gmpc_lanes_in(b) - 1; lane >= 0; lane--) {
            gmpc_kernel_factor(problem->c, steps, lane, scratch->shared.hessian, to_go,
                               block->factor[lane], scratch->gradient, costate, problem->inputs[b]);
        }
    }
}

static void backward_pass(gmpc_qp *qp, gmpc_problem *problem, double target_mu, double second_order)
{
    gmpc_scratch *scratch = &qp->scratch;
    double costate[GMPC_STATES] = {0};

    for (int b = GMPC_BLOCKS - 1; b >= qp->first_block; b--) {
        gmpc_block *block = &qp->memory.blocks[b];
        const gmpc_steps *steps = &problem->steps[b];
        for (int s = 0; s < GMPC_SIDES; s++) {
            if (qp->live[b][s] > 0U) {
                push_side(&block->sides[s], &scratch->force[s], target_mu, second_order);
            } else {
                clear(&scratch->force[s]);
            }
        }
        gmpc_kernel_pull(problem->c, steps, scratch->force, scratch->gradient);
        for (int lane = gmpc_lanes_in(b) - 1; lane >= 0; lane--) {
            gmpc_kernel_backward(problem->c, steps, lane, block->factor[lane], scratch->gradient,
                                 costate, problem->inputs[b]);
        }
    }
}

/* One block of a forward sweep. It leaves the change of each distance in
 * scratch.shared.sides.distance. */
static void sweep_block(gmpc_qp *qp, gmpc_problem *problem, int b, double *GMPC_RESTRICT dx,
                        gmpc_lanes *GMPC_RESTRICT dz)
{
    const gmpc_block *block = &qp->memory.blocks[b];
    const int lanes = gmpc_lanes_in(b);
    double held[GMPC_STATES]; /* a local copy stays in registers */

    (void)memcpy(held, dx, sizeof held);
    if (lanes < GMPC_LANES) {
        (void)memset(dz, 0, sizeof block->dz);
    }
    for (int lane = 0; lane < lanes; lane++) {
        gmpc_kernel_forward(problem->c, &problem->steps[b], lane, block->factor[lane],
                            problem->inputs[b], held, dz);
    }
    (void)memcpy(dx, held, sizeof held);
    gmpc_kernel_rates(problem->c, &problem->steps[b], dz, qp->scratch.shared.sides.distance);
}

gmpc_direction gmpc_predict(gmpc_qp *qp, gmpc_problem *problem)
{
    totals sums = {gmpc_all(0.0), gmpc_all(0.0), gmpc_all(0.0)};
    double dx[GMPC_STATES] = {0};
    gmpc_direction direction;

    factor_pass(qp, problem);
    for (int b = qp->first_block; b < GMPC_BLOCKS; b++) {
        gmpc_block *block = &qp->memory.blocks[b];
        sweep_block(qp, problem, b, dx, block->dz);
        for (int s = 0; s < GMPC_SIDES; s++) {
            if (qp->live[b][s] > 0U) {
                predict_side(&block->sides[s], &qp->scratch.shared.sides.distance[s], &sums);
            }
        }
    }
    direction = summed(sums, qp->side_count);
    qp->mu = -direction.slope;
    return direction;
}

gmpc_direction gmpc_correct(gmpc_qp *qp, gmpc_problem *problem, double target_mu,
                            double second_order)
{
    totals sums = {gmpc_all(0.0), gmpc_all(0.0), gmpc_all(0.0)};
    double dx[GMPC_STATES] = {0};
    gmpc_lanes *correction = qp->scratch.gradient;

    backward_pass(qp, problem, target_mu, second_order);
    for (int b = qp->first_block; b < GMPC_BLOCKS; b++) {
        gmpc_block *block = &qp->memory.blocks[b];
        sweep_block(qp, problem, b, dx, correction);
        add_scaled(block->dz, correction, 1.0);
        for (int s = 0; s < GMPC_SIDES; s++) {
            if (qp->live[b][s] > 0U) {
                correct_side(&block->sides[s], &qp->scratch.shared.sides.distance[s], target_mu,
                             second_order, &sums);
            }
        }
    }
    return summed(sums, qp->side_count);
}
