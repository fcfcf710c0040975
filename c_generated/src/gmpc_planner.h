/* The paper's Algorithm 1: solve the relaxed problem, and if a store would charge and discharge at
 * once, fix each step's direction and solve again. */
#ifndef GMPC_PLANNER_H
#define GMPC_PLANNER_H

#include "gmpc_qp_interface.h"

typedef struct {
    gmpc_problem problem;
    gmpc_qp qp;
    gmpc_filter filters[GMPC_MODE_SLOTS]; /* of each mode, over one step */
    gmpc_plan plan;
    bool solving;
} gmpc_planner;

static inline bool gmpc_is_plan(int32_t status)
{
    return (status == (int32_t)GMPC_STATUS_SOLVED) || (status == (int32_t)GMPC_STATUS_RECOVERING);
}

/* Call it first, and again when step_s or a mode changes. */
void gmpc_planner_retune(gmpc_planner *planner, const gmpc_site *site);

/* Checks and copies the inputs. Loads and weights are by stage. `count` loads are given, at least
 * one; the last is then held. */
void gmpc_planner_begin(gmpc_planner *planner, const gmpc_site *site, const gmpc_state *state,
                        const double *load_mw, int count, const gmpc_weights *weights);

/* Ends this step with no plan, because of a bad input. */
void gmpc_planner_refuse(gmpc_planner *planner);

/* Does a bounded part of the solve. Returns true once planner->plan is final. */
bool gmpc_planner_advance(gmpc_planner *planner);

/* Aborts a running solve, with GMPC_STATUS_ITERATION_LIMIT. */
void gmpc_planner_give_up(gmpc_planner *planner);

/* Runs the rest of the solve. */
void gmpc_planner_finish(gmpc_planner *planner);

/* One stage's load, and one store's net power in it. There must be a plan. */
double gmpc_planner_load_mw(const gmpc_planner *planner, int stage);
double gmpc_planner_power_mw(const gmpc_planner *planner, int stage, int store);

/* The first `count` stages of the plan, or its first `count` steps. Zeros if there is none. */
void gmpc_planner_read(const gmpc_planner *planner, gmpc_plan_step *parts, int count, bool by_step);

#endif
