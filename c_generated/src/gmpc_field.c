#include "gmpc_field.h"

#include <stddef.h>
#include <string.h>

#include "gmpc_guard.h"
#include "gmpc_plan_message.h"
#include "gmpc_rule_planning.h"

/* With no plan and no trim, a store's command falls by its rating in this time, down to zero. */
#define RAMP_DOWN_S 2.0

/* Only the step writes messages, so it may read its last one at any time. */
static const gmpc_plan_message *last_message(const gmpc_field *field, const gmpc_exchange *exchange)
{
    return &exchange->plans[field->slot];
}

/* A copy of the last message, to be changed and then posted. */
static gmpc_plan_message *next_message(gmpc_field *field, gmpc_exchange *exchange)
{
    const gmpc_plan_message *last = last_message(field, exchange);
    field->slot = gmpc_mailbox_claim(&exchange->plan_box);
    exchange->plans[field->slot] = *last;
    return &exchange->plans[field->slot];
}

void gmpc_field_retune(gmpc_field *field, gmpc_exchange *exchange, const gmpc_site *site)
{
    gmpc_plan_message *message = next_message(field, exchange);
    gmpc_tuning_from(&message->tuning, site, false);
    gmpc_tuning_from(&field->per_step, site, true);
    message->repeats = site->controller.mode == GMPC_MODE_PAPER;
    gmpc_mailbox_post(&exchange->plan_box, field->slot);
}

void gmpc_field_repeat(gmpc_field *field, gmpc_exchange *exchange, const gmpc_command *command)
{
    next_message(field, exchange)->command = *command;
    gmpc_mailbox_post(&exchange->plan_box, field->slot);
}

/* Starts again if a number has been damaged. Returns the fault. */
static int32_t check_state(gmpc_field *field, gmpc_exchange *exchange, const gmpc_site *site)
{
    const bool finite =
        gmpc_is_finite_state(&field->state, 0U, sizeof field->state) &&
        gmpc_is_finite_state(&field->per_step, 0U, sizeof(gmpc_tuning)) &&
        gmpc_is_finite_state(&last_message(field, exchange)->tuning, 0U, sizeof(gmpc_tuning));
    if (!finite) {
        (void)memset(&field->state, 0, sizeof field->state);
        gmpc_field_retune(field, exchange, site);
        field->trimmed = false;
    }
    return finite ? 0 : GMPC_FAULT_STATE;
}

/* How many steps were due since the last one, and did not run. */
static uint32_t missed_steps(const gmpc_field *field, const gmpc_tuning *tuning, uint32_t tick)
{
    const uint32_t per_step = (uint32_t)tuning->ticks_per_step;
    const uint32_t steps = (tick - field->reported_tick + (per_step / 2U)) / per_step;
    return (field->trimmed && (steps > 1U)) ? (steps - 1U) : 0U;
}

/* Takes the trim's report, or makes one if no trim has run since the last step. Returns whether the
 * last report's totals lead on to the new one's. */
static bool take_report(gmpc_field *field, const gmpc_trim_message *from_trim, uint32_t missed)
{
    gmpc_step_state *self = &field->state;
    const bool trimmed = from_trim->tick != field->reported_tick;
    const bool follows_on = (trimmed == field->trimmed) && (missed == 0U);

    if (trimmed) {
        self->report = from_trim->report;
    } else {
        if (field->trimmed) {
            (void)memset(&self->untrimmed, 0, sizeof self->untrimmed);
        }
        gmpc_untrimmed_read(&self->untrimmed, &field->per_step, &field->now);
        self->report = self->untrimmed.report;
    }
    field->trimmed = trimmed;
    field->reported_tick = from_trim->tick;
    return follows_on;
}

/* The state that the plan starts from: the means since `before`, or the latest values if no
 * tick has passed. Returns the load. */
static double measure(const gmpc_report *report, const gmpc_totals *before, gmpc_state *state)
{
    const gmpc_totals *after = &report->totals;
    const double ticks = after->ticks - before->ticks;
    double load_mw = report->load_mw;
    double powers_mw[2] = {0.0, 0.0};
    double energies_mwh[2] = {0.0, 0.0};

    for (int s = 0; s < GMPC_STORES; s++) {
        powers_mw[s] = report->stores_mw[s];
        energies_mwh[s] = report->energies_mwh[s];
    }
    if (ticks > 0.0) {
        load_mw = (after->load_mw - before->load_mw) / ticks;
        for (int s = 0; s < GMPC_STORES; s++) {
            powers_mw[s] = (after->stores_mw[s] - before->stores_mw[s]) / ticks;
        }
    }
    (void)memset(state, 0, sizeof *state);
    state->battery_mw = powers_mw[0];
    state->supercap_mw = powers_mw[1];
    state->battery_mwh = energies_mwh[0];
    state->supercap_mwh = energies_mwh[1];
    state->grid_mw = load_mw - powers_mw[0] - powers_mw[1];
    for (int m = 0; m < GMPC_MODES; m++) {
        state->modes[m] = report->modes[m];
    }
    return load_mw;
}

static bool sees_load(const gmpc_tuning *tuning, int32_t faults)
{
    return (tuning->fitted[GMPC_LOAD_METER] && !gmpc_has(faults, GMPC_FAULT_LOAD)) ||
           (tuning->fitted[GMPC_GRID_METER] && !gmpc_has(faults, GMPC_FAULT_GRID));
}

static bool is_credible(const gmpc_tuning *tuning, const double *forecast_mw, int count)
{
    bool credible = true;
    for (int k = 0; k < count; k++) {
        credible = credible && gmpc_is_possible_load(tuning, forecast_mw[k]);
    }
    return credible;
}

/* The plan starts as long ago as the load reading is old, and the caller's forecast starts now. */
static int steps_late(const gmpc_field *field, const gmpc_tuning *tuning)
{
    const double ticks = field->trimmed ? (double)tuning->ticks_per_step : 1.0;
    return (int)gmpc_clip((field->state.report.age_ticks / ticks) + 0.5, 0.0, (double)GMPC_HORIZON);
}

void gmpc_field_begin(gmpc_field *field, gmpc_exchange *exchange, gmpc_planner *planner,
                      const gmpc_site *site, const gmpc_measurement *now, const double *forecast_mw,
                      int count)
{
    const gmpc_trim_message *from_trim = &exchange->trims[gmpc_mailbox_read(&exchange->trim_box)];
    const int32_t damage = check_state(field, exchange, site);
    const gmpc_tuning *tuning = &last_message(field, exchange)->tuning;
    const uint32_t missed = missed_steps(field, tuning, from_trim->tick);
    const int32_t impossible = gmpc_impossible_readings(&field->per_step, now);
    const bool credible = is_credible(&field->per_step, forecast_mw, count);
    gmpc_step_state *self = &field->state;
    const gmpc_totals before = self->report.totals;
    bool follows_on;

    field->now = *now;
    follows_on = take_report(field, from_trim, missed);
    field->faults = gmpc_either(gmpc_either(impossible, damage), self->report.faults);
    gmpc_raise(&field->faults, GMPC_FAULT_FORECAST, !credible);

    for (uint32_t k = 0U; (k < missed) && (k <= (uint32_t)GMPC_MAX_UNSEEN_STEPS); k++) {
        gmpc_forecaster_skip(&self->forecaster);
    }
    if (self->report.has_load && sees_load(&field->per_step, impossible)) {
        gmpc_forecast_room *room = &planner->qp.memory.forecast_room;
        gmpc_state state;
        gmpc_site planned;
        const double load_mw =
            measure(&self->report, follows_on ? &before : &self->report.totals, &state);
        gmpc_forecaster_learn(&self->forecaster, load_mw, self->report.slow_mw);
        gmpc_forecaster_predict(&self->forecaster, room, &field->per_step);
        self->own_range = gmpc_forecast_range(room);
        gmpc_forecaster_splice(&self->forecaster, room, forecast_mw, steps_late(field, tuning),
                               credible ? count : 0);
        gmpc_plan_site(&self->planning, &planned, site, tuning, &self->report, now, &state,
                       load_mw);
        gmpc_plan_for_rules(&planned, &state, &self->report.rules);
        gmpc_stage_means(site, room->load_mw,
                         gmpc_forecast_later_mw(&self->forecaster, self->own_range), room->series);
        gmpc_planner_begin(planner, &planned, &state, room->series, GMPC_STAGES, NULL);
    } else {
        gmpc_forecaster_skip(&self->forecaster);
        gmpc_planner_refuse(planner);
    }
}

/* The step's own command: the plan, then the rest of it, then a ramp to zero. */
static void command_from_plan(gmpc_field *field, gmpc_plan_message *message)
{
    gmpc_command *command = &message->command;
    const gmpc_tuning *per_step = &field->per_step;
    gmpc_untrimmed *untrimmed = &field->state.untrimmed;
    const int32_t age = field->steps_since_plan;
    const int32_t at = age + steps_late(field, &message->tuning) + 1;
    const bool follows = message->has_plan && (at <= GMPC_MESSAGE_STEPS);
    double powers_mw[2] = {command->battery_mw, command->supercap_mw};

    for (int s = 0; s < GMPC_STORES; s++) {
        const double fall_mw = per_step->stores[s].rating_mw * per_step->tick_s / RAMP_DOWN_S;
        powers_mw[s] =
            follows ? (double)message->stores_mw[s][at] : gmpc_toward(powers_mw[s], 0.0, fall_mw);
    }
    if (!field->trimmed) {
        gmpc_untrimmed_permit(untrimmed,
                              follows ? (double)message->grid_mw[at] : untrimmed->report.grid_mw,
                              powers_mw);
    }
    command->battery_mw = powers_mw[0];
    command->supercap_mw = powers_mw[1];
    if (follows && (field->trimmed || !untrimmed->supervisor.stopped)) {
        command->source = (int32_t)((age == 0) ? GMPC_SOURCE_PLAN : GMPC_SOURCE_OLD_PLAN);
    } else {
        command->source = (int32_t)GMPC_SOURCE_RAMP_DOWN;
    }
}

/* The planner is given windows that hold the energies, so it cannot tell. */
static bool is_recovering(const gmpc_field *field)
{
    bool outside = false;
    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store *store = &field->per_step.stores[s].site;
        outside = outside ||
                  !gmpc_within(field->state.report.energies_mwh[s], store->min_mwh, store->max_mwh);
    }
    return outside;
}

void gmpc_field_end(gmpc_field *field, gmpc_exchange *exchange, const gmpc_planner *planner,
                    gmpc_command *command)
{
    gmpc_plan_message *message = next_message(field, exchange);
    gmpc_command *own = &message->command;
    const gmpc_store_tuning *stores = field->per_step.stores;
    const bool solved = gmpc_is_plan(planner->plan.status);

    if (solved) {
        gmpc_take_plan(message, planner, field->state.forecaster.load_mw, field->state.own_range,
                       field->reported_tick + 1U);
        field->steps_since_plan = 0;
    } else if (field->steps_since_plan < GMPC_MESSAGE_STEPS) {
        field->steps_since_plan++;
    } else {
        /* The last plan has run out. */
    }
    command_from_plan(field, message);
    own->status =
        (solved && is_recovering(field)) ? (int32_t)GMPC_STATUS_RECOVERING : planner->plan.status;
    own->faults = field->faults;
    own->alerts = field->state.report.rules.alerts;
    /* Only the trim keeps the rules. The first step comes before any trim. */
    gmpc_raise(&own->alerts, GMPC_ALERT_RULE,
               field->per_step.rules.enforced && !field->trimmed &&
                   (field->state.forecaster.history.count > 1));
    gmpc_guard(own, &field->now, &stores[0].site, &stores[GMPC_STORES - 1].site);
    if (!field->trimmed) {
        gmpc_estimator_sent(&field->state.untrimmed.estimator, &field->per_step, own);
    }
    gmpc_mailbox_post(&exchange->plan_box, field->slot);

    *command = *own;
    if (command->faults != 0) {
        command->status = (int32_t)GMPC_STATUS_BAD_INPUT;
    }
}
