#include "gmpc_planner.h"

#include <float.h>
#include <string.h>

#include "gmpc_problem_setup.h"

/* A solution may violate a hard bound by this fraction of the power ratings. */
#define MAX_VIOLATION_SHARE 1e-4

/* Early termination. A solver may stop when its duality gap is below ENOUGH_GAP times the last
 * step's cost. The solution is accepted if the gap is also below MAX_GAP times its own cost. */
#define ENOUGH_GAP 7e-6
#define MAX_GAP 9e-6

typedef struct {
    double charge_mw, discharge_mw;
} flows;

static flows flows_at(const gmpc_problem *problem, int step, int store)
{
    const gmpc_lanes *inputs = &problem->inputs[step / GMPC_LANES][2 * store];
    const flows result = {inputs[0].at[step % GMPC_LANES], inputs[1].at[step % GMPC_LANES]};
    return result;
}

/* dE = eta_ch Pch - Pdis / eta_dis */
static double stored_mw(const gmpc_store *store, flows flow)
{
    return (store->charge_efficiency * flow.charge_mw) -
           (flow.discharge_mw / store->discharge_efficiency);
}

/* A solver may return a slightly negative flow, whose wear cost would be negative. Such flows are
 * set to zero. A NaN is kept, so that verify_solution detects it. */
static void clear_negative_flows(gmpc_problem *problem)
{
    for (int b = 0; b < GMPC_BLOCKS; b++) {
        for (int i = 0; i < GMPC_INPUTS; i++) {
            for (int p = 0; p < GMPC_PARTS; p++) {
                gmpc_wide *flow_mw = &problem->inputs[b][i].wide[p];
                *flow_mw = gmpc_wide_max(gmpc_all(0.0), *flow_mw);
            }
        }
    }
}

/* Simulates the model with the solver's inputs, to compute the cost and check the hard bounds. No
 * other result of the solver is used. */
static gmpc_status verify_solution(const gmpc_problem *problem, double *cost_usd)
{
    double x[GMPC_STATES];
    double total = 0.0;
    double worst = 0.0;
    gmpc_status status = GMPC_STATUS_SOLVED;

    (void)memcpy(x, problem->start.x, sizeof x);
    for (int k = 0; k < GMPC_STAGES; k++) {
        const int b = k / GMPC_LANES;
        double cost;
        double violation;
        gmpc_model_evaluate(problem->c, &problem->steps[b], k % GMPC_LANES, problem->inputs[b], x,
                            &cost, &violation);
        total += cost;
        worst = gmpc_max(violation, worst);
    }
    *cost_usd = total * problem->setup.site.controller.step_s / GMPC_SECONDS_PER_HOUR;

    /* Every input is in the cost, so one NaN or infinity anywhere shows here. */
    if (!(fabs(total) <= DBL_MAX)) {
        status = GMPC_STATUS_NUMERICAL_ERROR;
    } else if (worst > (MAX_VIOLATION_SHARE * problem->start.power_mw)) {
        status = GMPC_STATUS_INFEASIBLE;
    } else {
        /* The solution is valid. */
    }
    return status;
}

static bool is_simultaneous(const gmpc_problem *problem)
{
    const double tolerance_mw = problem->setup.site.controller.simultaneous_mw;
    bool found = false;
    for (int k = 0; k < GMPC_STAGES; k++) {
        for (int s = 0; s < GMPC_STORES; s++) {
            const flows flow = flows_at(problem, k, s);
            found = found || (gmpc_min(flow.charge_mw, flow.discharge_mw) > tolerance_mw);
        }
    }
    return found;
}

/* The paper's classification rule: by the change of stored energy, then by net power. */
static double allowed_direction(const gmpc_store *store, flows flow, double energy_mw,
                                double power_mw)
{
    const double gain_mw = stored_mw(store, flow);
    const double net_mw = flow.discharge_mw - flow.charge_mw;
    double allowed = GMPC_IDLE;

    if (fabs(gain_mw) > energy_mw) {
        allowed = (gain_mw > 0.0) ? GMPC_CHARGE_ONLY : GMPC_DISCHARGE_ONLY;
    } else if (fabs(net_mw) > power_mw) {
        allowed = (net_mw > 0.0) ? GMPC_DISCHARGE_ONLY : GMPC_CHARGE_ONLY;
    } else {
        /* Both powers are fixed to zero. */
    }
    return allowed;
}

/* True if zero power violates a hard limit. A very small power may then be needed. The tolerances
 * of the classification rule would fix it to zero, and could make the problem infeasible. */
static bool idle_is_infeasible(const gmpc_setup *setup, const gmpc_store *store, double energy_mwh)
{
    const gmpc_site *site = &setup->site;
    const double trace_mwh = setup->total_steps * site->controller.fix_energy_mw *
                             site->controller.step_s / GMPC_SECONDS_PER_HOUR;
    const double miss_mwh = fabs(store->initial_mwh - energy_mwh);
    const bool pinned =
        (site->terminal.kind == GMPC_KIND_HARD) && (site->terminal.target == GMPC_TARGET_INITIAL);
    return !gmpc_within(energy_mwh, store->min_mwh, store->max_mwh) ||
           (pinned && (miss_mwh > 0.0) && (miss_mwh <= trace_mwh));
}

static void fix_directions(gmpc_problem *problem)
{
    const gmpc_site *site = &problem->setup.site;
    const gmpc_state *state = &problem->setup.state;
    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store *store = gmpc_store_of(site, s);
        const bool exact = idle_is_infeasible(&problem->setup, store,
                                              (s == 0) ? state->battery_mwh : state->supercap_mwh);
        const double energy_mw = exact ? 0.0 : site->controller.fix_energy_mw;
        for (int k = 0; k < GMPC_STAGES; k++) {
            problem->steps[k / GMPC_LANES].allowed[s].at[k % GMPC_LANES] = allowed_direction(
                store, flows_at(problem, k, s), energy_mw, site->controller.fix_power_mw);
        }
    }
}

/* A step's flows as commanded: in one direction only, and clipped to the ratings. */
static flows net_flows(const gmpc_problem *problem, int step, int store)
{
    const gmpc_store *ratings = gmpc_store_of(&problem->setup.site, store);
    flows flow = {0.0, 0.0};
    if (store < GMPC_STORES) {
        const flows solved = flows_at(problem, step, store);
        const double net_mw = solved.discharge_mw - solved.charge_mw;
        flow.charge_mw = gmpc_clip(-net_mw, 0.0, ratings->charge_mw);
        flow.discharge_mw = gmpc_clip(net_mw, 0.0, ratings->discharge_mw);
    }
    return flow;
}

/* share * cost_usd, converted to the solvers' unit: $/h, summed over the steps. */
static double share_of_cost(const gmpc_problem *problem, double cost_usd, double share)
{
    return share * cost_usd * GMPC_SECONDS_PER_HOUR / problem->setup.site.controller.step_s;
}

static void publish_result(gmpc_planner *planner, gmpc_status status, double cost_usd)
{
    gmpc_plan *plan = &planner->plan;
    planner->solving = false;
    if (status == GMPC_STATUS_SOLVED) {
        const bool recovering = planner->problem.start.recovering != 0.0;
        plan->status = (int32_t)(recovering ? GMPC_STATUS_RECOVERING : GMPC_STATUS_SOLVED);
        plan->cost_usd = cost_usd;
        /* The relaxed cost is a lower bound, but the solver approaches it from above. Limit it, so
         * that the gap is never negative. */
        plan->relaxed_usd = gmpc_min(plan->relaxed_usd, cost_usd);
        plan->gap_usd = cost_usd - plan->relaxed_usd;
        plan->battery_mw = gmpc_planner_power_mw(planner, 0, 0);
        plan->supercap_mw = gmpc_planner_power_mw(planner, 0, 1);
    } else {
        plan->status = (int32_t)status;
        plan->relaxed_usd = 0.0;
    }
}

void gmpc_planner_retune(gmpc_planner *planner, const gmpc_site *site)
{
    for (int m = 0; m < GMPC_MODES; m++) {
        gmpc_filter_design(&planner->filters[m], &site->modes[m], site->controller.step_s);
    }
}

void gmpc_planner_refuse(gmpc_planner *planner)
{
    (void)memset(&planner->plan, 0, sizeof planner->plan);
    planner->plan.status = (int32_t)GMPC_STATUS_BAD_INPUT;
    planner->solving = false;
}

void gmpc_planner_begin(gmpc_planner *planner, const gmpc_site *site, const gmpc_state *state,
                        const double *load_mw, int count, const gmpc_weights *weights)
{
    if (gmpc_set_up_problem(&planner->problem, site, planner->filters, state, load_mw, count,
                            weights)) {
        const bool follows = gmpc_is_plan(planner->plan.status);
        const double last_usd = (planner->plan.reoptimized == 0) ? planner->plan.relaxed_usd : 0.0;
        planner->problem.enough_gap = share_of_cost(&planner->problem, last_usd, ENOUGH_GAP);
        (void)memset(&planner->plan, 0, sizeof planner->plan);
        planner->problem.gap = 0.0;
        planner->solving = true;
        gmpc_qp_begin(&planner->qp, &planner->problem,
                      follows ? GMPC_QP_NEXT_STEP : GMPC_QP_UNRELATED);
    } else {
        gmpc_planner_refuse(planner);
    }
}

/* Returns the final status, or GMPC_STATUS_NONE if the solver must continue. */
static gmpc_status process_solution(gmpc_planner *planner, double *cost_usd)
{
    gmpc_problem *problem = &planner->problem;
    gmpc_plan *plan = &planner->plan;
    gmpc_status status = verify_solution(problem, cost_usd);
    const bool relaxed = plan->reoptimized == 0;
    const bool must_fix = relaxed && (status == GMPC_STATUS_SOLVED) && is_simultaneous(problem);

    if ((problem->gap > 0.0) && (must_fix || (status != GMPC_STATUS_SOLVED) ||
                                 (problem->gap > share_of_cost(problem, *cost_usd, MAX_GAP)))) {
        /* The solver stopped too early: continue to full accuracy. Fixing the directions also needs
         * a solution of full accuracy. */
        problem->enough_gap = 0.0;
        status = GMPC_STATUS_NONE;
    } else if (must_fix) {
        plan->relaxed_usd = *cost_usd;
        plan->reoptimized = 1;
        fix_directions(problem);
        problem->enough_gap = share_of_cost(problem, *cost_usd, ENOUGH_GAP);
        gmpc_qp_begin(&planner->qp, problem, GMPC_QP_FIXED);
        status = GMPC_STATUS_NONE;
    } else if (relaxed) {
        plan->relaxed_usd = *cost_usd;
    } else {
        /* This is the solution with fixed directions, so it is final. */
    }
    return status;
}

bool gmpc_planner_advance(gmpc_planner *planner)
{
    if (planner->solving) {
        gmpc_status status =
            gmpc_qp_advance(&planner->qp, &planner->problem, &planner->plan.iterations);
        double cost_usd = 0.0;
        if (status == GMPC_STATUS_SOLVED) {
            clear_negative_flows(&planner->problem);
            status = process_solution(planner, &cost_usd);
        }
        if (status != GMPC_STATUS_NONE) {
            publish_result(planner, status, cost_usd);
        }
    }
    return !planner->solving;
}

void gmpc_planner_give_up(gmpc_planner *planner)
{
    if (planner->solving) {
        publish_result(planner, GMPC_STATUS_ITERATION_LIMIT, 0.0);
    }
}

void gmpc_planner_finish(gmpc_planner *planner)
{
    const int32_t max_slices = 2 * planner->problem.setup.site.controller.max_iterations;
    for (int32_t slice = 0; (slice < max_slices) && planner->solving; slice++) {
        (void)gmpc_planner_advance(planner);
    }
}

double gmpc_planner_load_mw(const gmpc_planner *planner, int stage)
{
    return planner->problem.steps[stage / GMPC_LANES].load_mw.at[stage % GMPC_LANES];
}

double gmpc_planner_power_mw(const gmpc_planner *planner, int stage, int store)
{
    const flows flow = net_flows(&planner->problem, stage, store);
    return flow.discharge_mw - flow.charge_mw;
}

/* Gives `part` the powers of a stage, and moves its energies on by `steps`. */
static void advance_part(const gmpc_planner *planner, int stage, int steps, gmpc_plan_step *part)
{
    const gmpc_site *site = &planner->problem.setup.site;
    const double hours = (double)steps * site->controller.step_s / GMPC_SECONDS_PER_HOUR;
    const flows battery = net_flows(&planner->problem, stage, 0);
    const flows supercap = net_flows(&planner->problem, stage, 1);

    part->battery_mwh += hours * stored_mw(&site->battery, battery);
    part->supercap_mwh += (GMPC_STORES > 1) ? (hours * stored_mw(&site->supercap, supercap)) : 0.0;
    part->battery_charge_mw = battery.charge_mw;
    part->battery_discharge_mw = battery.discharge_mw;
    part->supercap_charge_mw = supercap.charge_mw;
    part->supercap_discharge_mw = supercap.discharge_mw;
    part->battery_mw = battery.discharge_mw - battery.charge_mw;
    part->supercap_mw = supercap.discharge_mw - supercap.charge_mw;
    part->grid_mw = gmpc_planner_load_mw(planner, stage) - part->battery_mw - part->supercap_mw;
}

void gmpc_planner_read(const gmpc_planner *planner, gmpc_plan_step *parts, int count, bool by_step)
{
    const gmpc_setup *setup = &planner->problem.setup;
    const int stages = gmpc_is_plan(planner->plan.status) ? GMPC_STAGES : 0;
    gmpc_plan_step part;
    int done = 0;

    (void)memset(&part, 0, sizeof part);
    for (int k = 0; k < count; k++) {
        parts[k] = part;
    }
    part.battery_mwh = setup->state.battery_mwh;
    part.supercap_mwh = setup->state.supercap_mwh;
    for (int k = 0; k < stages; k++) {
        const int length = gmpc_length(&setup->site, k);
        for (int i = 0; (i < (by_step ? length : 1)) && (done < count); i++) {
            advance_part(planner, k, by_step ? 1 : length, &part);
            parts[done] = part;
            done++;
        }
    }
}
