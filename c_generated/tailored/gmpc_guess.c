/* A solution lies on its active bounds, where an interior-point method cannot start. So each side
 * is saved as one number, signed_slack = t - kappa lambda. It is positive if the side is inactive,
 * and negative if it is active.
 *
 * A start splits it into t and lambda again, so that t * kappa lambda = radius^2. Sides that are
 * clearly inactive or active barely move. The others are moved `radius` MW into the interior. */
#include "gmpc_guess.h"

#include <float.h>
#include <string.h>

#include "gmpc_kernels.h"

/* kappa = COLD_KAPPA / max curvature, or WARM_KAPPA / sqrt(max curvature * min curvature). */
#define COLD_KAPPA 100.0
#define WARM_KAPPA 20.0

/* Radii, as fractions of the typical power. A warm start's radius also grows with the rms mismatch
 * between the guess and the new problem. It grows faster on a graded horizon, where a new forecast
 * moves the few short stages far more than that rms shows. */
#define COLD_RADIUS 0.2
#define WARM_RADIUS (GMPC_GRADED ? 0.0005 : 0.0015)
#define FIXED_RADIUS 0.05
#define LAST_STEP_RADIUS 0.1 /* the end of a plan changes most from step to step */

#define RADIUS_PER_MISMATCH (GMPC_GRADED ? 3.0 : 1.5)

#define NO_GUESS FLT_MAX

/* The first `moved` lanes take the next stage's value. */
static void load_lanes(gmpc_lanes *lanes, const float *saved, int moved)
{
    for (int lane = 0; lane < GMPC_LANES; lane++) {
        lanes->at[lane] = (double)((lane < moved) ? saved[lane + 1] : saved[lane]);
    }
}

/* A step later, a stage is the old next one only if that was one step long. */
static int stages_that_move(const gmpc_site *site)
{
    int count = GMPC_STAGES;
    for (int k = GMPC_STAGES - 1; (k > 0) && (gmpc_length(site, k) > 1); k--) {
        count = k - 1;
    }
    return count;
}

/* Computes a block's states from its inputs. Writes each side's on/off switch (in `weight`),
 * distance and softness to the scratch. */
static void simulate_block(gmpc_qp *qp, const gmpc_problem *problem, int b, double *x)
{
    gmpc_block *block = &qp->memory.blocks[b];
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
        const gmpc_mask padding =
            gmpc_less(gmpc_all(problem->setup.total_steps), steps->end.wide[p]);
        for (int s = 0; s < GMPC_SIDES; s++) {
            scratch->weight[s].wide[p] = gmpc_only(gmpc_not(padding), scratch->weight[s].wide[p]);
        }
    }
    gmpc_kernel_distances(problem->c, steps, block->z, scratch->shared.sides.distance,
                          scratch->shared.sides.softness);
    (void)memset(block->dz, 0, sizeof block->dz);
}

/* On entry, side->t holds the saved signed slack. On return, it holds the signed slack to start
 * from, and side->lambda holds the on/off switch. Returns the squared mismatch between the saved
 * value and the side's present distance. */
static gmpc_wide init_signed_slack(gmpc_side *side, const gmpc_scratch *scratch, int s,
                                   double kappa, double near_mw)
{
    const gmpc_wide near = gmpc_all(near_mw);
    gmpc_wide squares = gmpc_all(0.0);
    for (int p = 0; p < GMPC_PARTS; p++) {
        const gmpc_wide distance = scratch->shared.sides.distance[s].wide[p];
        const gmpc_wide scaled_softness = scratch->shared.sides.softness[s].wide[p] * (1.0 / kappa);
        const gmpc_wide saved = side->t.wide[p];
        const gmpc_mask known = gmpc_less(saved, gmpc_all((double)NO_GUESS));
        /* A violated soft side starts at its true multiplier, unless it is very stiff. */
        const gmpc_wide fresh = gmpc_pick(gmpc_positive(distance), distance,
                                          distance / gmpc_wide_max(scaled_softness, gmpc_all(0.1)));
        const gmpc_wide expected = gmpc_pick(gmpc_positive(saved), saved, saved * scaled_softness);
        const gmpc_wide mismatch = gmpc_wide_min(distance, near) - gmpc_wide_min(expected, near);
        const gmpc_wide on = scratch->weight[s].wide[p];
        side->t.wide[p] = gmpc_pick(known, saved, fresh);
        side->lambda.wide[p] = on;
        squares += gmpc_only(gmpc_and(known, gmpc_positive(on)), mismatch * mismatch);
    }
    return squares;
}

/* Returns the sum of the squared mismatches. */
static double init_signed_slacks(gmpc_qp *qp, const gmpc_problem *problem, double kappa)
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
            squares += init_signed_slack(&qp->memory.blocks[b].sides[s], &qp->scratch, s, kappa,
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
        const gmpc_wide signed_slack = side->t.wide[p];
        const gmpc_wide r = radius->wide[p];
        const gmpc_wide size = gmpc_wide_max(signed_slack, -signed_slack);
        const gmpc_wide large = size + (r * r / (size + r));
        const gmpc_wide small = r * r / large;
        const gmpc_mask slack = gmpc_positive(signed_slack);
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
            const gmpc_wide left = problem->setup.total_steps - problem->steps[b].end.wide[p];
            radius.wide[p] = radius_mw + (last_radius_mw / (1.0 + (left * left)));
        }
        for (int s = 0; s < GMPC_SIDES; s++) {
            if (qp->live[b][s] > 0U) {
                products += split_side(&qp->memory.blocks[b].sides[s], &radius, kappa);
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
        (void)memset(qp->memory.blocks[b].z, 0, sizeof qp->memory.blocks[b].z);
        for (int s = 0; s < GMPC_SIDES; s++) {
            for (int p = 0; p < GMPC_PARTS; p++) {
                qp->memory.blocks[b].sides[s].t.wide[p] = gmpc_all((double)NO_GUESS);
            }
        }
    }
    (void)init_signed_slacks(qp, problem, kappa);
    split_sides(qp, problem, kappa, COLD_RADIUS * problem->start.power_mw, 0.0);
    qp->warm = false;
}

void gmpc_start_warm(gmpc_qp *qp, const gmpc_problem *problem, int shift)
{
    const gmpc_guess *guess = &qp->guess;
    const double power_mw = problem->start.power_mw;
    const int moved = (shift > 0) ? stages_that_move(&problem->setup.site) : 0;
    double mismatch_mw;

    for (int b = 0; b < GMPC_BLOCKS; b++) {
        const int first = b * GMPC_LANES;
        for (int i = 0; i < GMPC_INPUTS; i++) {
            load_lanes(&qp->memory.blocks[b].z[i], &guess->u[i][first], moved - first);
        }
        for (int s = 0; s < GMPC_SIDES; s++) {
            load_lanes(&qp->memory.blocks[b].sides[s].t, &guess->signed_slack[s][first],
                       moved - first);
        }
    }
    mismatch_mw = sqrt(init_signed_slacks(qp, problem, guess->kappa) / qp->side_count);
    split_sides(qp, problem, guess->kappa,
                (((shift > 0) ? WARM_RADIUS : FIXED_RADIUS) * power_mw) +
                    (RADIUS_PER_MISMATCH * mismatch_mw),
                (moved == GMPC_STAGES) ? (LAST_STEP_RADIUS * power_mw) : 0.0);
    qp->warm = true;
}

void gmpc_start_wider(gmpc_qp *qp, double factor)
{
    for (int b = 0; b < GMPC_BLOCKS; b++) {
        for (int s = 0; s < GMPC_SIDES; s++) {
            for (int p = 0; p < GMPC_PARTS; p++) {
                qp->memory.blocks[b].sides[s].lambda.wide[p] *= factor;
                qp->memory.blocks[b].sides[s].t.wide[p] *= factor;
            }
        }
    }
    qp->mu *= factor * factor;
    qp->unconverged = 1.0;
}

static void save_lanes(float *saved, const gmpc_lanes *lanes)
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
    const gmpc_wide none = gmpc_all((double)NO_GUESS);

    for (int b = 0; b < GMPC_BLOCKS; b++) {
        for (int i = 0; i < GMPC_INPUTS; i++) {
            save_lanes(&guess->u[i][b * GMPC_LANES], &problem->inputs[b][i]);
        }
        for (int s = 0; s < GMPC_SIDES; s++) {
            const gmpc_side *side = &qp->memory.blocks[b].sides[s];
            gmpc_lanes signed_slack;
            for (int p = 0; p < GMPC_PARTS; p++) {
                const gmpc_wide t = side->t.wide[p] * (1.0 + (alpha * side->first.wide[p]));
                const gmpc_wide lambda =
                    side->lambda.wide[p] * (1.0 + (alpha * side->second.wide[p]));
                const gmpc_wide value =
                    gmpc_wide_max(gmpc_wide_min(t - (kappa * lambda), none), -none);
                signed_slack.wide[p] = gmpc_pick(gmpc_positive(lambda), value, none);
            }
            save_lanes(&guess->signed_slack[s][b * GMPC_LANES], &signed_slack);
        }
    }
    /* The new last step, after the horizon is shifted. */
    for (int i = 0; i < GMPC_INPUTS; i++) {
        guess->u[i][GMPC_STAGES] = guess->u[i][GMPC_STAGES - 1];
    }
    for (int s = 0; s < GMPC_SIDES; s++) {
        guess->signed_slack[s][GMPC_STAGES] = NO_GUESS;
    }
    guess->kappa = kappa;
}
