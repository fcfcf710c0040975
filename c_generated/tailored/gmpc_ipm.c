/* Mehrotra's predictor-corrector interior-point method. One call of gmpc_qp_advance is one
 * iteration. */
#include "gmpc_guess.h"
#include "gmpc_newton.h"
#include "gmpc_qp_interface.h"

/* A step multiplies every residual by 1 - alpha. At convergence, at most this fraction of the
 * initial residuals remains. */
#define MAX_RESIDUAL_SHARE 1e-4

/* A short step while the residuals are still large means that the start was too near the bounds.
 * The method then restarts further inside the feasible region. */
#define SHORT_STEP 0.15
#define WIDENING 10.0
#define MAX_WIDENINGS 5

/* A warm start is replaced by a cold start if it stalls twice, or after this many iterations. */
#define WARM_ITERATIONS 25

#define TAIL_BLOCKS 4
#define TAIL_ITERATIONS 8

/* mu(alpha) = mu + alpha slope + alpha^2 curve. Rounding may make it slightly negative, so it is
 * limited to zero. A NaN passes through. */
static double mu_after(double mu, gmpc_direction direction, double alpha)
{
    return gmpc_max(0.0, mu + (alpha * (direction.slope + (alpha * direction.curve))));
}

static void iterate(gmpc_qp *qp, gmpc_problem *problem, double min_mu)
{
    const gmpc_direction predictor = gmpc_predict(qp, problem);
    const double reach = 1.0 / gmpc_max(predictor.shrink, 1.0);
    const double ratio = gmpc_clip(mu_after(qp->mu, predictor, reach) / qp->mu, 0.0, 1.0);

    /* Centring: target = ratio^5 mu. A target below min_mu would only lose numerical precision. */
    const double target_mu = gmpc_max(ratio * ratio * ratio * ratio * ratio * qp->mu, min_mu);

    /* After a short predictor, its second-order term is mostly error, and is damped. */
    const gmpc_direction step = gmpc_correct(qp, problem, target_mu, gmpc_min(5.0 * reach, 1.0));

    /* The better the predictor, the closer to the boundary it is safe to go. */
    const double margin = gmpc_clip(0.01 * ratio, 1e-3, 0.02);

    qp->alpha = gmpc_min((1.0 - margin) / gmpc_max(step.shrink, 0.5), 1.0);
    qp->mu = mu_after(qp->mu, step, qp->alpha);
    qp->unconverged *= 1.0 - qp->alpha;
}

/* After a shift of one step, the old plan is nearly optimal except at its end. So the last blocks
 * are first solved alone, which is much cheaper, until their mu is near that of the rest. These
 * short iterations are part of the warm start, and are not counted. */
static void presolve_tail(gmpc_qp *qp, gmpc_problem *problem)
{
    if (!GMPC_GRADED && (GMPC_BLOCKS >= (2 * TAIL_BLOCKS))) {
        qp->first_block = GMPC_BLOCKS - TAIL_BLOCKS;
        qp->side_count = gmpc_sides_from(qp, qp->first_block);
        for (int i = 0; (i < TAIL_ITERATIONS) && (qp->mu > (3.0 * qp->head_mu)); i++) {
            iterate(qp, problem, qp->head_mu);
        }
        qp->first_block = 0;
        qp->side_count = gmpc_sides_from(qp, 0);
        qp->unconverged = 1.0;
    }
}

static void write_inputs(const gmpc_qp *qp, gmpc_problem *problem)
{
    for (int b = 0; b < GMPC_BLOCKS; b++) {
        const gmpc_block *block = &qp->memory.blocks[b];
        for (int i = 0; i < GMPC_INPUTS; i++) {
            for (int lane = 0; lane < GMPC_LANES; lane++) {
                problem->inputs[b][i].at[lane] =
                    block->z[i].at[lane] + (qp->alpha * block->dz[i].at[lane]);
            }
        }
    }
}

/* Early termination test: the cost is within `enough_gap` of the optimum, and the first action has
 * converged. The remaining error is a fraction of the last Newton step. */
static bool is_good_enough(const gmpc_qp *qp, const gmpc_problem *problem)
{
    bool good = (qp->mu * qp->side_count) <= problem->enough_gap;
    for (int i = 0; i < GMPC_INPUTS; i++) {
        good = good && (fabs(qp->memory.blocks[0].dz[i].at[0]) <=
                        (2.0 * gmpc_accuracy_mw(&problem->start)));
    }
    return good;
}

bool gmpc_qp_open(gmpc_qp *qp)
{
    (void)qp;
    return true;
}

void gmpc_qp_close(gmpc_qp *qp)
{
    (void)qp;
}

void gmpc_qp_begin(gmpc_qp *qp, gmpc_problem *problem, gmpc_qp_relation relation)
{
    if (relation == GMPC_QP_UNRELATED) {
        gmpc_start_cold(qp, problem);
    } else if (relation == GMPC_QP_NEXT_STEP) {
        gmpc_start_warm(qp, problem, 1);
        presolve_tail(qp, problem);
    } else {
        gmpc_start_warm(qp, problem, 0);
    }
    qp->relaxed = relation != GMPC_QP_FIXED;
    qp->iteration = 0;
    qp->widenings = 0;
}

gmpc_status gmpc_qp_advance(gmpc_qp *qp, gmpc_problem *problem, int32_t *iterations)
{
    gmpc_status status = GMPC_STATUS_NONE;
    bool diverged;
    bool stalled;
    bool exact;
    bool last;

    iterate(qp, problem, 0.1 * gmpc_final_mu(&problem->start));
    qp->iteration++;
    (*iterations)++;
    diverged = !gmpc_within(qp->mu, 0.0, 1e100);
    last = qp->iteration >= problem->setup.site.controller.max_iterations;
    exact = qp->mu <= gmpc_final_mu(&problem->start);
    stalled = (qp->alpha < SHORT_STEP) && (qp->unconverged > MAX_RESIDUAL_SHARE);

    if ((exact || (!last && is_good_enough(qp, problem))) &&
        (qp->unconverged <= MAX_RESIDUAL_SHARE)) {
        problem->gap = exact ? 0.0 : (qp->mu * qp->side_count);
        write_inputs(qp, problem);
        if (qp->relaxed) {
            gmpc_save_guess(qp, problem);
        }
        status = GMPC_STATUS_SOLVED;
    } else if (last) {
        status = GMPC_STATUS_ITERATION_LIMIT;
    } else if (qp->warm && (diverged || (qp->iteration >= WARM_ITERATIONS) ||
                            (stalled && (qp->widenings > 0)))) {
        gmpc_start_cold(qp, problem);
        qp->widenings = 0;
    } else if (diverged) {
        status = GMPC_STATUS_NUMERICAL_ERROR;
    } else if (stalled && (qp->widenings < MAX_WIDENINGS)) {
        gmpc_start_wider(qp, WIDENING);
        qp->widenings++;
    } else {
        /* Continue to iterate. */
    }
    return status;
}
