/* A solution lies on its bounds, where an interior-point method cannot start. So each side is kept
 * as one number, lean = t - kappa lambda, which is positive where the side is slack and negative
 * where it binds. A start splits the lean again so that t * kappa lambda = radius^2: sides that are
 * clearly slack or binding barely move, and doubtful ones are pushed `radius` MW inside. */
#include "gmpc_guess.h"

#include <float.h>
#include <string.h>

#include "gmpc_kernels.h"

/* kappa, times the cost's stiffest curvature (cold) or the geometric mean of its extremes (warm).
 */
#define COLD_KAPPA 100.0
#define WARM_KAPPA 20.0

/* Radii, as shares of the typical power. A warm one also grows with the rms amount by which the
 * guess misses the new problem. */
#define COLD_RADIUS 0.2
#define WARM_RADIUS 0.0015
#define FIXED_RADIUS 0.05
#define LAST_STEP_RADIUS 0.1 /* the end of a plan changes most from step to step */

#define RADIUS_PER_MISS 1.5

#define NO_LEAN FLT_MAX

static void recall(gmpc_lanes *lanes, const float *saved)
{
    for (int lane = 0; lane < GMPC_LANES; lane++) {
        lanes->at[lane] = (double)saved[lane];
    }
}

/* With a block's inputs in place: sets its states, and leaves each side's switch (in `weight`),
 * distance and softness in the scratch. */
static void simulate_block(gmpc_qp *qp, const gmpc_problem *problem, int b, double *x)
{
    gmpc_block *block = &qp->blocks[b];
    gmpc_scratch *scratch = &qp->scratch;
    const gmpc_steps *steps = &problem->steps[b];

    gmpc_kernel_switches(problem->c, steps, scratch->weight, scratch->gradient);
    for (int i = 0; i < GMPC_INPUTS; i++) {
        for (int p = 0; p < GMPC_PARTS; p++) {
            block->z[i].wide[p] *= scratch->gradient[i].wide[p];
        }
    }
    for (int lane = 0; lane < GMPC_LANES; lane++) {
        gmpc_kernel_simulate(problem->c, steps, lane, block->z, x);
    }
    /* Padding is masked out whole: GCC 12 at -O3 misaligns stores to the last lanes alone. */
    for (int p = 0; p < GMPC_PARTS; p++) {
        const gmpc_mask padding = gmpc_less(gmpc_all((double)GMPC_HORIZON), steps->number.wide[p]);
        for (int s = 0; s < GMPC_SIDES; s++) {
            scratch->weight[s].wide[p] = gmpc_only(gmpc_not(padding), scratch->weight[s].wide[p]);
        }
    }
    gmpc_kernel_distances(problem->c, steps, block->z, scratch->distance, scratch->softness);
    (void)memset(block->dz, 0, sizeof block->dz);
}

/* Takes the saved lean in side->t, and leaves the lean to start from there, and the switch in
 * side->lambda. Returns the squared miss between the saved lean and the side's distance now. */
static gmpc_wide lean_side(gmpc_side *side, const gmpc_scratch *scratch, int s, double kappa,
                           double near_mw)
{
    const gmpc_wide near = gmpc_all(near_mw);
    gmpc_wide squares = gmpc_all(0.0);
    for (int p = 0; p < GMPC_PARTS; p++) {
        const gmpc_wide distance = scratch->distance[s].wide[p];
        const gmpc_wide give = scratch->softness[s].wide[p] * (1.0 / kappa);
        const gmpc_wide saved = side->t.wide[p];
        const gmpc_mask known = gmpc_less(saved, gmpc_all((double)NO_LEAN));
        /* A breached soft side starts at its true multiplier, unless it is very stiff. */
        const gmpc_wide fresh =
            gmpc_pick(gmpc_positive(distance), distance, distance / gmpc_most(give, gmpc_all(0.1)));
        const gmpc_wide expected = gmpc_pick(gmpc_positive(saved), saved, saved * give);
        const gmpc_wide miss = gmpc_least(distance, near) - gmpc_least(expected, near);
        const gmpc_wide on = scratch->weight[s].wide[p];
        side->t.wide[p] = gmpc_pick(known, saved, fresh);
        side->lambda.wide[p] = on;
        squares += gmpc_only(gmpc_and(known, gmpc_positive(on)), miss * miss);
    }
    return squares;
}

/* Returns the sum of the squared misses. */
static double lean_sides(gmpc_qp *qp, const gmpc_problem *problem, double kappa)
{
    double x[GMPC_STATES];
    gmpc_wide squares = gmpc_all(0.0);

    (void)memcpy(x, problem->start.x, sizeof x);
    for (int b = 0; b < GMPC_BLOCKS; b++) {
        simulate_block(qp, problem, b, x);
        for (int s = 0; s < GMPC_SIDES; s++) {
            gmpc_wide on = gmpc_all(0.0);
            for (int p = 0; p < GMPC_PARTS; p++) {
                on += qp->scratch.weight[s].wide[p];
            }
            qp->live[b][s] = (uint8_t)gmpc_sum(on);
            squares += lean_side(&qp->blocks[b].sides[s], &qp->scratch, s, kappa,
                                 0.1 * problem->start.power_mw);
        }
    }
    qp->side_count = gmpc_sides_from(qp, 0);
    return gmpc_sum(squares);
}

/* Returns the sum of t * lambda. */
static gmpc_wide split_side(gmpc_side *side, const gmpc_lanes *radius, double kappa)
{
    gmpc_wide products = gmpc_all(0.0);
    for (int p = 0; p < GMPC_PARTS; p++) {
        const gmpc_wide lean = side->t.wide[p];
        const gmpc_wide r = radius->wide[p];
        const gmpc_wide size = gmpc_most(lean, -lean);
        const gmpc_wide large = size + (r * r / (size + r));
        const gmpc_wide small = r * r / large;
        const gmpc_mask slack = gmpc_positive(lean);
        side->t.wide[p] = gmpc_pick(slack, large, small);
        side->lambda.wide[p] *= gmpc_pick(slack, small, large) * (1.0 / kappa);
        side->first.wide[p] = gmpc_all(0.0);
        side->second.wide[p] = gmpc_all(0.0);
        products += side->t.wide[p] * side->lambda.wide[p];
    }
    return products;
}

static void split_sides(gmpc_qp *qp, const gmpc_problem *problem, double kappa, double radius_mw,
                        double last_radius_mw)
{
    gmpc_wide products = gmpc_all(0.0);
    for (int b = 0; b < GMPC_BLOCKS; b++) {
        gmpc_lanes radius;
        for (int p = 0; p < GMPC_PARTS; p++) {
            const gmpc_wide left = (double)GMPC_HORIZON - problem->steps[b].number.wide[p];
            radius.wide[p] = radius_mw + (last_radius_mw / (1.0 + (left * left)));
        }
        for (int s = 0; s < GMPC_SIDES; s++) {
            if (qp->live[b][s] > 0U) {
                products += split_side(&qp->blocks[b].sides[s], &radius, kappa);
            }
        }
    }
    qp->mu = gmpc_sum(products) / qp->side_count;
    qp->head_mu = radius_mw * radius_mw / kappa;
    qp->alpha = 0.0;
    qp->unconverged = 1.0;
}

void gmpc_start_cold(gmpc_qp *qp, const gmpc_problem *problem)
{
    const double kappa = COLD_KAPPA / problem->start.stiffest;
    for (int b = 0; b < GMPC_BLOCKS; b++) {
        (void)memset(qp->blocks[b].z, 0, sizeof qp->blocks[b].z);
        for (int s = 0; s < GMPC_SIDES; s++) {
            for (int p = 0; p < GMPC_PARTS; p++) {
                qp->blocks[b].sides[s].t.wide[p] = gmpc_all((double)NO_LEAN);
            }
        }
    }
    (void)lean_sides(qp, problem, kappa);
    split_sides(qp, problem, kappa, COLD_RADIUS * problem->start.power_mw, 0.0);
    qp->warm = false;
}

void gmpc_start_warm(gmpc_qp *qp, const gmpc_problem *problem, int shift)
{
    const gmpc_guess *guess = &qp->guess;
    const double power_mw = problem->start.power_mw;
    double miss_mw;

    for (int b = 0; b < GMPC_BLOCKS; b++) {
        const int first = (b * GMPC_LANES) + shift;
        for (int i = 0; i < GMPC_INPUTS; i++) {
            recall(&qp->blocks[b].z[i], &guess->u[i][first]);
        }
        for (int s = 0; s < GMPC_SIDES; s++) {
            recall(&qp->blocks[b].sides[s].t, &guess->lean[s][first]);
        }
    }
    miss_mw = sqrt(lean_sides(qp, problem, guess->kappa) / qp->side_count);
    split_sides(qp, problem, guess->kappa,
                (((shift > 0) ? WARM_RADIUS : FIXED_RADIUS) * power_mw) +
                    (RADIUS_PER_MISS * miss_mw),
                (shift > 0) ? (LAST_STEP_RADIUS * power_mw) : 0.0);
    qp->warm = true;
}

void gmpc_start_wider(gmpc_qp *qp, double factor)
{
    for (int b = 0; b < GMPC_BLOCKS; b++) {
        for (int s = 0; s < GMPC_SIDES; s++) {
            for (int p = 0; p < GMPC_PARTS; p++) {
                qp->blocks[b].sides[s].lambda.wide[p] *= factor;
                qp->blocks[b].sides[s].t.wide[p] *= factor;
            }
        }
    }
    qp->mu *= factor * factor;
    qp->unconverged = 1.0;
}

static void remember(float *saved, const gmpc_lanes *lanes)
{
    for (int lane = 0; lane < GMPC_LANES; lane++) {
        saved[lane] = (float)lanes->at[lane];
    }
}

void gmpc_save_guess(gmpc_qp *qp, const gmpc_problem *problem)
{
    gmpc_guess *guess = &qp->guess;
    const double alpha = qp->alpha;
    const double kappa = WARM_KAPPA / sqrt(problem->start.stiffest * problem->start.gentlest);
    const gmpc_wide none = gmpc_all((double)NO_LEAN);

    for (int b = 0; b < GMPC_BLOCKS; b++) {
        for (int i = 0; i < GMPC_INPUTS; i++) {
            remember(&guess->u[i][b * GMPC_LANES], &problem->inputs[b][i]);
        }
        for (int s = 0; s < GMPC_SIDES; s++) {
            const gmpc_side *side = &qp->blocks[b].sides[s];
            gmpc_lanes lean;
            for (int p = 0; p < GMPC_PARTS; p++) {
                const gmpc_wide t = side->t.wide[p] * (1.0 + (alpha * side->first.wide[p]));
                const gmpc_wide lambda =
                    side->lambda.wide[p] * (1.0 + (alpha * side->second.wide[p]));
                const gmpc_wide value = gmpc_most(gmpc_least(t - (kappa * lambda), none), -none);
                lean.wide[p] = gmpc_pick(gmpc_positive(lambda), value, none);
            }
            remember(&guess->lean[s][b * GMPC_LANES], &lean);
        }
    }
    /* The step that a shift brings in. */
    for (int i = 0; i < GMPC_INPUTS; i++) {
        guess->u[i][GMPC_HORIZON] = guess->u[i][GMPC_HORIZON - 1];
    }
    for (int s = 0; s < GMPC_SIDES; s++) {
        guess->lean[s][GMPC_HORIZON] = NO_LEAN;
    }
    guess->kappa = kappa;
}
