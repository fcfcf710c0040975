/* The QP interface for acados and HPIPM. One call of gmpc_qp_advance is a whole solve. */
#include <stdlib.h>
#include <string.h>

#include "acados/ocp_qp/ocp_qp_hpipm.h"
#include "acados_solver_gmpc_ocp.h"
#include "gmpc_qp_interface.h"
#include "gmpc_stage_data.h"

/* The benchmark also builds HPIPM in its fastest mode. Never deploy that: see gmpc_qp_advance. */
#ifdef GMPC_QUICK_HPIPM
#define QUICK_OR_SAFE(quick, safe) (quick)
#define HPIPM_FORM "SPEED_ABS"
#else
#define QUICK_OR_SAFE(quick, safe) (safe)
#define HPIPM_FORM "SPEED"
#endif

/* In scaled units: HPIPM's first mu, that of a second try, and how closely it must meet the
 * dynamics and the bounds. */
#define FIRST_MU QUICK_OR_SAFE(1e3, 1e4)
#define SECOND_MU 1e2
#define FEASIBILITY 1e-7

/* HPIPM does not reach tolerances below these, in scaled units. */
#define MIN_MU 5e-7
#define MIN_STATIONARITY 0.1

/* The arguments that 0.2.2 and 0.6 of acados take differently. */
#if GMPC_ACADOS_0_6
#define PROBLEM_OF(ocp) (ocp)->nlp_in, (ocp)->nlp_out
#define ITERATE_OF(ocp) (ocp)->nlp_out, (ocp)->nlp_in
#define OPTIONS_OF(ocp) (ocp)->nlp_opts, (ocp)->nlp_in
#define SOLVER_OF(ocp) (ocp)->nlp_solver
#else
#define PROBLEM_OF(ocp) (ocp)->nlp_in
#define ITERATE_OF(ocp) (ocp)->nlp_out
#define OPTIONS_OF(ocp) (ocp)->nlp_opts
#define SOLVER_OF(ocp) (ocp)->nlp_config, (ocp)->nlp_solver
#endif

static void set_bound(gmpc_ocp_solver_capsule *ocp, int stage, const char *field, double *values)
{
    (void)ocp_nlp_constraints_model_set(ocp->nlp_config, ocp->nlp_dims, PROBLEM_OF(ocp), stage,
                                        field, values);
}

static void set_cost(gmpc_ocp_solver_capsule *ocp, int stage, const char *field, double *values)
{
    (void)ocp_nlp_cost_model_set(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_in, stage, field, values);
}

static void set_iterate(gmpc_ocp_solver_capsule *ocp, int stage, const char *field, double *values)
{
    ocp_nlp_out_set(ocp->nlp_config, ocp->nlp_dims, ITERATE_OF(ocp), stage, field, values);
}

static void set_option(gmpc_ocp_solver_capsule *ocp, const char *field, void *value)
{
    ocp_nlp_solver_opts_set(ocp->nlp_config, ocp->nlp_opts, field, value);
}

/* Linearises at zero storage power, so that the iterate keeps nothing from an earlier solve. */
static void set_problem(gmpc_ocp_solver_capsule *ocp, const gmpc_problem *problem,
                        gmpc_stage_data *data)
{
    double zeros[GMPC_INPUTS + GMPC_STATES + (4 * (GMPC_INPUTS + GMPC_STATES + GMPC_ROWS))] = {0.0};
    double x[GMPC_STATES];

    gmpc_kernel_stage_data(problem->c, &problem->steps[0], 0, data);
    for (int i = 0; i < GMPC_STATES; i++) {
        x[i] = problem->start.x[i] / data->unit_mw;
    }
    set_bound(ocp, 0, "lbx", x);
    set_bound(ocp, 0, "ubx", x);
    set_iterate(ocp, GMPC_STAGES, "x", x);

    for (int k = 0; k < GMPC_STAGES; k++) {
        gmpc_kernel_stage_data(problem->c, &problem->steps[k / GMPC_LANES], k % GMPC_LANES, data);
        (void)gmpc_ocp_acados_update_params(ocp, k, data->parameters, GMPC_OCP_NP);
        set_bound(ocp, k, "lbu", data->box_lower);
        set_bound(ocp, k, "ubu", data->box_upper);
        set_bound(ocp, k, "lh", data->row_lower);
        set_bound(ocp, k, "uh", data->row_upper);
        set_cost(ocp, k, "Zl", data->slack_curvature);
        set_cost(ocp, k, "Zu", data->slack_curvature);
        set_iterate(ocp, k, "x", x);
        set_iterate(ocp, k, "u", zeros);
        set_iterate(ocp, k, "sl", zeros);
        set_iterate(ocp, k, "su", zeros);
        set_iterate(ocp, k, "pi", zeros);
        set_iterate(ocp, k, "lam", zeros);
#if !GMPC_ACADOS_0_6
        set_iterate(ocp, k, "t", zeros);
#endif
    }
}

static void read_inputs(gmpc_ocp_solver_capsule *ocp, gmpc_problem *problem, double unit_mw)
{
    for (int k = 0; k < GMPC_STAGES; k++) {
        double u[GMPC_INPUTS];
        ocp_nlp_out_get(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_out, k, "u", u);
        for (int i = 0; i < GMPC_INPUTS; i++) {
            problem->inputs[k / GMPC_LANES][i].at[k % GMPC_LANES] = unit_mw * u[i];
        }
    }
}

bool gmpc_qp_open(gmpc_qp *qp)
{
    gmpc_ocp_solver_capsule *ocp = gmpc_ocp_acados_create_capsule();
    qp->capsule = ocp;
    if ((ocp != NULL) && (gmpc_ocp_acados_create(ocp) == 0)) {
        ocp_nlp_config *config = ocp->nlp_config;
        qp->memory_bytes = config->memory_calculate_size(config, ocp->nlp_dims, OPTIONS_OF(ocp));
        qp->work_bytes = config->workspace_calculate_size(config, ocp->nlp_dims, OPTIONS_OF(ocp));
        qp->clean = malloc(qp->memory_bytes + qp->work_bytes);
        if (qp->clean != NULL) {
            (void)memcpy(qp->clean, ocp->nlp_solver->mem, qp->memory_bytes);
            (void)memcpy(&qp->clean[qp->memory_bytes], ocp->nlp_solver->work, qp->work_bytes);
        } else {
            gmpc_qp_close(qp);
        }
    }
    return qp->clean != NULL;
}

void gmpc_qp_close(gmpc_qp *qp)
{
    (void)gmpc_ocp_acados_free(qp->capsule);
    (void)gmpc_ocp_acados_free_capsule(qp->capsule);
    free(qp->clean);
    qp->capsule = NULL;
    qp->clean = NULL;
}

/* acados's own reset does not clear a NaN left by a failed solve, so all its memory is restored. */
static void restore_memory(gmpc_qp *qp)
{
    (void)memcpy(qp->capsule->nlp_solver->mem, qp->clean, qp->memory_bytes);
    (void)memcpy(qp->capsule->nlp_solver->work, &qp->clean[qp->memory_bytes], qp->work_bytes);
}

void gmpc_qp_begin(gmpc_qp *qp, gmpc_problem *problem, gmpc_qp_relation relation)
{
    (void)problem;
    if (relation == GMPC_QP_UNRELATED) {
        restore_memory(qp);
    }
}

/* SQP_RTI reports success even at the iteration limit, so HPIPM's own status is read. HPIPM runs in
 * its delta form. The absolute form (SPEED_ABS) is faster, but checks no residuals, and reports
 * some wrong solutions as solved. Setting the mode resets every other option. */
static gmpc_status solve(gmpc_qp *qp, gmpc_problem *problem, double first_mu, int32_t *iterations)
{
    gmpc_ocp_solver_capsule *ocp = qp->capsule;
    const gmpc_start *scale = &problem->start;
    gmpc_stage_data data;
    gmpc_status status = GMPC_STATUS_SOLVED;
    char form[] = HPIPM_FORM;
    int square_root = 0;
    int outcome = -1;
    int budget = (int)problem->setup.site.controller.max_iterations;
    int used = 0;
    double feasibility = FEASIBILITY;
    double final_mu;
    double stationarity;

    set_problem(ocp, problem, &data);
    /* HPIPM tests the largest product of a slack and its multiplier, not their mean. */
    final_mu = gmpc_max(QUICK_OR_SAFE(100.0, 4.0) * gmpc_final_mu(scale) / data.unit_cost, MIN_MU);
    stationarity = 2.0 * scale->gentlest * gmpc_accuracy_mw(scale) * data.unit_mw / data.unit_cost;
    stationarity = gmpc_max(stationarity, MIN_STATIONARITY);
    set_option(ocp, "qp_hpipm_mode", form);
    set_option(ocp, "qp_ric_alg", &square_root);
    set_option(ocp, "qp_iter_max", &budget);
    set_option(ocp, "qp_mu0", &first_mu);
    set_option(ocp, "qp_tol_comp", &final_mu);
    set_option(ocp, "qp_tol_stat", &stationarity);
    set_option(ocp, "qp_tol_eq", &feasibility);
    set_option(ocp, "qp_tol_ineq", &feasibility);
    (void)gmpc_ocp_acados_solve(ocp);

    ocp_nlp_get(SOLVER_OF(ocp), "qp_status", &outcome);
    ocp_nlp_get(SOLVER_OF(ocp), "qp_iter", &used);
    *iterations += (int32_t)used;
    if (outcome == 0) {
        read_inputs(ocp, problem, data.unit_mw);
    } else {
        status = (used >= budget) ? GMPC_STATUS_ITERATION_LIMIT : GMPC_STATUS_NUMERICAL_ERROR;
    }
    return status;
}

/* Near a pinned energy, HPIPM may break down by rounding alone. Another start takes another path.
 */
gmpc_status gmpc_qp_advance(gmpc_qp *qp, gmpc_problem *problem, int32_t *iterations)
{
    gmpc_status status = solve(qp, problem, FIRST_MU, iterations);
    if (status == GMPC_STATUS_NUMERICAL_ERROR) {
        restore_memory(qp);
        status = solve(qp, problem, SECOND_MU, iterations);
    }
    return status;
}
