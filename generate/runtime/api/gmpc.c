/* The public calls: they check their arguments, and hand on. */
#include "gmpc.h"

#include <stddef.h>
#include <string.h>

#include "gmpc_core.h"

#define STARTED 0x676D7063UL

/* Compiling fails here if the header promises too little memory. */
typedef char
    memory_suffices[((sizeof(gmpc_core) + GMPC_ALIGNMENT) <= sizeof(gmpc_controller)) ? 1 : -1];

static size_t core_offset(const gmpc_controller *controller)
{
    return (GMPC_ALIGNMENT - ((uintptr_t)controller % GMPC_ALIGNMENT)) % GMPC_ALIGNMENT;
}

gmpc_core *gmpc_core_of(gmpc_controller *controller)
{
    return (gmpc_core *)(void *)&((unsigned char *)controller->opaque)[core_offset(controller)];
}

const gmpc_core *gmpc_const_core_of(const gmpc_controller *controller)
{
    return (const gmpc_core *)(const void *)&(
        (const unsigned char *)controller->opaque)[core_offset(controller)];
}

gmpc_error gmpc_check_call(const gmpc_controller *controller, bool pointers_given, int32_t count)
{
    gmpc_error error = GMPC_OK;
    if ((controller == NULL) || !pointers_given) {
        error = GMPC_ERROR_NULL;
    } else if ((gmpc_const_core_of(controller)->mark != STARTED) ||
               (gmpc_const_core_of(controller)->home != controller)) {
        error = GMPC_ERROR_NOT_STARTED;
    } else if ((count < 0) || (count > GMPC_HORIZON)) {
        error = GMPC_ERROR_LENGTH;
    } else {
        /* Well formed. */
    }
    return error;
}

/* A zero cost takes the rows of a limit that is left out from the problem. It is done here, so that
 * a limit which is first given by gmpc_retune has the site's cost. */
static void drop_idle_costs(gmpc_grid_limits *limits)
{
    if ((limits->min_mw <= -GMPC_NO_LIMIT) && (limits->max_mw >= GMPC_NO_LIMIT)) {
        limits->envelope_cost = 0.0;
    }
    if ((limits->ramp_up_mw_per_s >= GMPC_NO_LIMIT) &&
        (limits->ramp_down_mw_per_s >= GMPC_NO_LIMIT)) {
        limits->ramp_cost = 0.0;
    }
}

void gmpc_take_site(gmpc_core *self, const gmpc_site *site)
{
    self->site = *site;
    drop_idle_costs(&self->site.grid_limits);
    gmpc_planner_retune(&self->planner, &self->site);
    gmpc_field_retune(&self->field, &self->exchange, &self->site);
}

gmpc_error gmpc_init(gmpc_controller *controller, const gmpc_site *site)
{
    gmpc_error error = GMPC_OK;
    if ((controller == NULL) || (site == NULL)) {
        error = GMPC_ERROR_NULL;
    } else if (gmpc_check_site(site) != NULL) {
        error = GMPC_ERROR_SITE;
    } else {
        gmpc_core *self = gmpc_core_of(controller);
        (void)memset(self, 0, sizeof *self);
        gmpc_take_site(self, site);
        if (gmpc_qp_open(&self->planner.qp)) {
            self->home = controller;
            self->mark = STARTED;
        } else {
            error = GMPC_ERROR_SOLVER;
        }
    }
    return error;
}

void gmpc_rehome(gmpc_controller *copy)
{
    gmpc_core_of(copy)->home = copy;
}

void gmpc_release(gmpc_controller *controller)
{
    if (gmpc_check_call(controller, true, 0) == GMPC_OK) {
        gmpc_qp_close(&gmpc_core_of(controller)->planner.qp);
        gmpc_core_of(controller)->mark = 0U;
    }
}

/* Field mode's history is counted in steps and trims. */
static bool keeps_time(const gmpc_settings *before, const gmpc_settings *after)
{
    return (before->mode == after->mode) &&
           ((after->mode == GMPC_MODE_PAPER) ||
            ((before->step_s == after->step_s) && (before->trim_s == after->trim_s)));
}

gmpc_error gmpc_retune(gmpc_controller *controller, const gmpc_site *site)
{
    gmpc_error error = gmpc_check_call(controller, site != NULL, 0);
    if ((error == GMPC_OK) && (gmpc_check_site(site) != NULL)) {
        error = GMPC_ERROR_SITE;
    }
    if ((error == GMPC_OK) &&
        !keeps_time(&gmpc_core_of(controller)->site.controller, &site->controller)) {
        error = GMPC_ERROR_RETUNE;
    }
    if (error == GMPC_OK) {
        gmpc_take_site(gmpc_core_of(controller), site);
    }
    return error;
}

static void end_step(gmpc_core *self, gmpc_command *command)
{
    if (self->site.controller.mode == GMPC_MODE_FIELD) {
        gmpc_field_end(&self->field, &self->exchange, &self->planner, command);
    } else {
        gmpc_paper_end(&self->paper, &self->planner, &self->site, command);
        gmpc_field_repeat(&self->field, &self->exchange, command);
    }
    self->stepping = false;
}

void gmpc_give_up_step(gmpc_core *self)
{
    if (self->stepping) {
        gmpc_command unused = {0.0, 0.0, 0, 0, 0, 0};
        gmpc_planner_give_up(&self->planner);
        end_step(self, &unused);
    }
}

gmpc_error gmpc_step_begin(gmpc_controller *controller, const gmpc_measurement *now,
                           const double *forecast_mw, int32_t count)
{
    const bool given = (now != NULL) && ((forecast_mw != NULL) || (count <= 0));
    const gmpc_error error = gmpc_check_call(controller, given, count);
    if (error == GMPC_OK) {
        gmpc_core *self = gmpc_core_of(controller);
        gmpc_give_up_step(self);
        if (self->site.controller.mode == GMPC_MODE_FIELD) {
            gmpc_field_begin(&self->field, &self->exchange, &self->planner, &self->site, now,
                             forecast_mw, (int)count);
        } else {
            gmpc_paper_begin(&self->paper, &self->planner, &self->site, now, forecast_mw,
                             (int)count);
        }
        self->stepping = true;
    }
    return error;
}

gmpc_error gmpc_step_continue(gmpc_controller *controller, gmpc_command *command)
{
    const gmpc_error error = gmpc_check_call(controller, command != NULL, 0);
    if (command != NULL) {
        (void)memset(command, 0, sizeof *command);
    }
    if (error == GMPC_OK) {
        gmpc_core *self = gmpc_core_of(controller);
        if (self->stepping && gmpc_planner_advance(&self->planner)) {
            end_step(self, command);
        }
    }
    return error;
}

gmpc_error gmpc_step(gmpc_controller *controller, const gmpc_measurement *now,
                     const double *forecast_mw, int32_t count, gmpc_command *command)
{
    gmpc_error error = GMPC_ERROR_NULL;
    if (command != NULL) {
        (void)memset(command, 0, sizeof *command);
        error = gmpc_step_begin(controller, now, forecast_mw, count);
    }
    if (error == GMPC_OK) {
        gmpc_planner_finish(&gmpc_core_of(controller)->planner);
        end_step(gmpc_core_of(controller), command);
    }
    return error;
}

gmpc_error gmpc_trim(gmpc_controller *controller, const gmpc_measurement *now,
                     gmpc_command *command)
{
    const gmpc_error error = gmpc_check_call(controller, (now != NULL) && (command != NULL), 0);
    if (command != NULL) {
        (void)memset(command, 0, sizeof *command);
    }
    if (error == GMPC_OK) {
        gmpc_core *self = gmpc_core_of(controller);
        gmpc_trimmer_run(&self->trimmer, &self->exchange, now, command);
    }
    return error;
}

static void mark(double *reading, int32_t readings, int32_t bit)
{
    if (((uint32_t)readings & (uint32_t)bit) != 0U) {
        *reading = (double)NAN;
    }
}

void gmpc_mark_invalid(gmpc_measurement *now, int32_t readings)
{
    if (now != NULL) {
        mark(&now->load_mw, readings, GMPC_FAULT_LOAD);
        mark(&now->grid_mw, readings, GMPC_FAULT_GRID);
        mark(&now->battery_mw, readings, GMPC_FAULT_BATTERY_POWER);
        mark(&now->supercap_mw, readings, GMPC_FAULT_SUPERCAP_POWER);
        mark(&now->battery_mwh, readings, GMPC_FAULT_BATTERY_ENERGY);
        mark(&now->supercap_mwh, readings, GMPC_FAULT_SUPERCAP_ENERGY);
    }
}

gmpc_error gmpc_replay_missed_trims(gmpc_controller *controller, uint32_t count)
{
    gmpc_error error = gmpc_check_call(controller, true, 0);
    if ((error == GMPC_OK) && (count > (uint32_t)GMPC_MAX_MISSED_TRIMS)) {
        error = GMPC_ERROR_LENGTH;
    }
    for (uint32_t k = 0U; (error == GMPC_OK) && (k < count); k++) {
        gmpc_core *self = gmpc_core_of(controller);
        gmpc_trimmer_run_blind(&self->trimmer, &self->exchange);
    }
    return error;
}

gmpc_error gmpc_solve_stages(gmpc_controller *controller, const gmpc_state *state,
                             const double *load_mw, const gmpc_weights *weights, gmpc_plan *plan)
{
    const bool given = (state != NULL) && (load_mw != NULL) && (plan != NULL);
    const gmpc_error error = gmpc_check_call(controller, given, 0);
    if (plan != NULL) {
        (void)memset(plan, 0, sizeof *plan);
    }
    if (error == GMPC_OK) {
        gmpc_core *self = gmpc_core_of(controller);
        gmpc_give_up_step(self);
        gmpc_planner_begin(&self->planner, &self->site, state, load_mw, GMPC_STAGES, weights);
        gmpc_planner_finish(&self->planner);
        *plan = self->planner.plan;
    }
    return error;
}

#if GMPC_GRADED
/* Null stays null. A value outside the range makes the later stages NaN, since a mean might hide
 * it, and so the solve is refused. */
static const double *by_stage(const gmpc_site *site, const double *by_step, double lower,
                              double upper, double *means)
{
    if (by_step != NULL) {
        double sum = 0.0;
        for (int k = 0; k < GMPC_HORIZON; k++) {
            sum += gmpc_within(by_step[k], lower, upper) ? by_step[k] : (double)NAN;
        }
        gmpc_stage_means(site, by_step, sum / (double)GMPC_HORIZON, means);
    }
    return (by_step != NULL) ? means : NULL;
}
#endif

gmpc_error gmpc_solve(gmpc_controller *controller, const gmpc_state *state, const double *load_mw,
                      const gmpc_weights *weights, gmpc_plan *plan)
{
#if GMPC_GRADED
    /* cppcheck-suppress variableScope ; the solve reads it through `loads` and `costs` */
    double means[3 + GMPC_MODES][GMPC_STAGES];
    gmpc_weights costs = {NULL, NULL, {NULL}};
    const double *loads = load_mw;

    if (gmpc_check_call(controller, true, 0) == GMPC_OK) {
        const gmpc_site *site = &gmpc_core_of(controller)->site;
        const gmpc_weights given = (weights != NULL) ? *weights : costs;
        loads = by_stage(site, load_mw, -GMPC_MAX_MW, GMPC_MAX_MW, means[0]);
        costs.envelope_cost = by_stage(site, given.envelope_cost, 0.0, GMPC_MAX_COST, means[1]);
        costs.ramp_cost = by_stage(site, given.ramp_cost, 0.0, GMPC_MAX_COST, means[2]);
        for (int m = 0; m < GMPC_MODES; m++) {
            costs.mode_cost[m] =
                by_stage(site, given.mode_cost[m], 0.0, GMPC_MAX_COST, means[3 + m]);
        }
    }
    return gmpc_solve_stages(controller, state, loads, &costs, plan);
#else
    return gmpc_solve_stages(controller, state, load_mw, weights, plan);
#endif
}

gmpc_error gmpc_last_plan(const gmpc_controller *controller, gmpc_plan *plan, gmpc_plan_step *steps,
                          int32_t count)
{
    const bool given = (plan != NULL) && ((steps != NULL) || (count <= 0));
    const gmpc_error error = gmpc_check_call(controller, given, count);
    if (plan != NULL) {
        (void)memset(plan, 0, sizeof *plan);
    }
    if (error == GMPC_OK) {
        const gmpc_planner *planner = &gmpc_const_core_of(controller)->planner;
        *plan = planner->plan;
        if (planner->solving) {
            plan->relaxed_usd = 0.0; /* the first of two solves has left its cost there */
        }
        gmpc_planner_read(planner, steps, (int)count, true);
    }
    return error;
}

gmpc_error gmpc_last_stages(const gmpc_controller *controller, gmpc_plan_step *stages)
{
    const gmpc_error error = gmpc_check_call(controller, stages != NULL, 0);
    if (error == GMPC_OK) {
        gmpc_planner_read(&gmpc_const_core_of(controller)->planner, stages, GMPC_STAGES, false);
    }
    return error;
}

gmpc_error gmpc_last_problem(const gmpc_controller *controller, gmpc_site *site, gmpc_state *state)
{
    const gmpc_error error = gmpc_check_call(controller, (site != NULL) && (state != NULL), 0);
    if (site != NULL) {
        (void)memset(site, 0, sizeof *site);
    }
    if (state != NULL) {
        (void)memset(state, 0, sizeof *state);
    }
    if ((error == GMPC_OK) && gmpc_is_plan(gmpc_const_core_of(controller)->planner.plan.status)) {
        const gmpc_setup *setup = &gmpc_const_core_of(controller)->planner.problem.setup;
        *site = setup->site;
        *state = setup->state;
    }
    return error;
}

const char *gmpc_status_name(int32_t status)
{
    static const char names[7][16] = {"none",           "solved",          "recovering",
                                      "bad_input",      "iteration_limit", "infeasible",
                                      "numerical_error"};
    return ((status >= 0) && (status <= (int32_t)GMPC_STATUS_NUMERICAL_ERROR)) ? names[status]
                                                                               : "unknown";
}

const char *gmpc_solver_name(void)
{
    return GMPC_QP_NAME;
}

int32_t gmpc_memory_bytes(void)
{
    return GMPC_MEMORY_BYTES;
}
