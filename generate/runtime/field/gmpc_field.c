#include "gmpc_field.h"

#include <stddef.h>
#include <string.h>

static void post(const gmpc_field *field, gmpc_exchange *exchange)
{
    const int32_t slot = gmpc_mailbox_claim(&exchange->plan_box);
    exchange->plans[slot] = field->message;
    gmpc_mailbox_post(&exchange->plan_box, slot);
}

void gmpc_field_retune(gmpc_field *field, gmpc_exchange *exchange, const gmpc_site *site)
{
    gmpc_tuning_from(&field->message.tuning, site, false);
    gmpc_tuning_from(&field->per_step, site, true);
    field->message.repeats = site->controller.mode == GMPC_MODE_PAPER;
    post(field, exchange);
}

void gmpc_field_repeat(gmpc_field *field, gmpc_exchange *exchange, const gmpc_command *command)
{
    field->message.command = *command;
    post(field, exchange);
}

/* How many steps were due since the last one, and did not run. */
static uint32_t missed_steps(const gmpc_field *field, const gmpc_trim_message *report)
{
    const uint32_t per_step = (uint32_t)field->message.tuning.ticks_per_step;
    const uint32_t steps =
        (report->observer.tick - field->reported_tick + (per_step / 2U)) / per_step;
    return (field->trimmed && (steps > 1U)) ? (steps - 1U) : 0U;
}

/* The trim has yet to see `now`, so a copy of its observer is shown it. If no trim has run since
 * the last step, the step's own copy carries on. Returns the totals that the means start from,
 * which are the latest unless the last step is recent. */
static gmpc_totals observe(gmpc_field *field, const gmpc_trim_message *report,
                           const gmpc_measurement *now)
{
    const bool recent = field->trimmed && (missed_steps(field, report) == 0U);
    const bool trimmed = report->observer.tick != field->reported_tick;
    gmpc_totals before = field->observer.totals;

    if (trimmed) {
        field->observer = report->observer;
        before = recent ? before : report->observer.totals;
        gmpc_observe(&field->observer, &field->message.tuning, now, report->expected_mw);
    } else {
        const double sent_mw[2] = {field->message.command.battery_mw,
                                   field->message.command.supercap_mw};
        gmpc_observe(&field->observer, &field->per_step, now, sent_mw);
    }
    field->trimmed = trimmed;
    field->reported_tick = report->observer.tick;
    return before;
}

/* The means of the step that has just ended, as the state that the plan starts from. Returns
 * whether the step had good load readings; if not, they are the latest estimates. Where most were
 * refused, the rest passed by chance. */
static bool measure(const gmpc_observer *observer, const gmpc_totals *before, gmpc_state *state,
                    double *load_mw)
{
    const gmpc_totals *after = &observer->totals;
    const uint32_t ticks = after->ticks - before->ticks;
    const bool any = (ticks > 0U) && (ticks <= (uint32_t)INT32_MAX) &&
                     (ticks >= (after->refused_ticks - before->refused_ticks));
    double powers_mw[2] = {0.0, 0.0};
    double energies_mwh[2] = {0.0, 0.0};

    *load_mw = any ? ((after->load_mw - before->load_mw) / (double)ticks) : observer->load.value;
    for (int s = 0; s < GMPC_STORES; s++) {
        powers_mw[s] = any ? ((after->stores_mw[s] - before->stores_mw[s]) / (double)ticks)
                           : observer->stores[s].power.value;
        energies_mwh[s] = observer->stores[s].energy.value;
    }
    (void)memset(state, 0, sizeof *state);
    state->battery_mw = powers_mw[0];
    state->supercap_mw = powers_mw[1];
    state->battery_mwh = energies_mwh[0];
    state->supercap_mwh = energies_mwh[1];
    state->grid_mw = any ? (*load_mw - powers_mw[0] - powers_mw[1]) : observer->grid_mw;
    for (int m = 0; m < GMPC_MODES; m++) {
        state->modes[m] = observer->modes[m];
    }
    return any;
}

static bool is_credible(const gmpc_tuning *tuning, const double *forecast_mw, int count)
{
    bool credible = true;
    for (int k = 0; k < count; k++) {
        credible =
            credible && gmpc_within(forecast_mw[k], tuning->min_load_mw, tuning->max_load_mw);
    }
    return credible;
}

void gmpc_field_begin(gmpc_field *field, gmpc_exchange *exchange, gmpc_planner *planner,
                      const gmpc_site *site, const gmpc_measurement *now, const double *forecast_mw,
                      int count)
{
    const gmpc_trim_message *report = &exchange->trims[gmpc_mailbox_read(&exchange->trim_box)];
    const uint32_t missed = missed_steps(field, report);
    const gmpc_totals before = observe(field, report, now);
    gmpc_observer *observer = &field->observer;
    gmpc_forecaster *forecaster = &field->forecaster;
    const bool credible = is_credible(&field->per_step, forecast_mw, count);
    gmpc_state state;
    double load_mw;
    const bool seen = measure(observer, &before, &state, &load_mw);

    observer->faults |= credible ? 0 : GMPC_FAULT_FORECAST;
    for (uint32_t k = 0U; (k < missed) && (k <= (uint32_t)GMPC_MAX_UNSEEN_STEPS); k++) {
        gmpc_forecaster_skip(forecaster);
    }
    if (seen) {
        gmpc_forecaster_learn(forecaster, load_mw, observer->load.value);
    } else {
        gmpc_forecaster_skip(forecaster);
    }
    if (gmpc_load_is_lost(observer) || !seen) {
        gmpc_planner_refuse(planner);
    } else {
        gmpc_site planned = *site;
        gmpc_forecaster_predict(forecaster, &planner->memory.forecast_room, &field->per_step,
                                observer->load.value, forecast_mw, credible ? count : 0);
        gmpc_planning_limits_update(&field->planning, &planned, observer, &field->message.tuning,
                                    load_mw);
        gmpc_planner_begin(planner, &planned, &state, forecaster->load_mw, GMPC_HORIZON, NULL);
    }
}

static void take_plan(gmpc_field *field, const gmpc_planner *planner)
{
    const gmpc_state *state = &planner->memory.problem.setup.state;
    gmpc_plan_message *message = &field->message;

    message->has_plan = true;
    message->first_tick = field->reported_tick + 1U;
    message->grid_mw[0] = (float)state->grid_mw;
    for (int s = 0; s < GMPC_STORES; s++) {
        message->stores_mw[s][0] = (float)((s == 0) ? state->battery_mw : state->supercap_mw);
    }
    for (int k = 0; k < GMPC_MESSAGE_STEPS; k++) {
        double grid_mw = gmpc_planner_load_mw(planner, k);
        for (int s = 0; s < GMPC_STORES; s++) {
            const double power_mw = gmpc_planner_power_mw(planner, k, s);
            message->stores_mw[s][k + 1] = (float)power_mw;
            grid_mw -= power_mw;
        }
        message->grid_mw[k + 1] = (float)grid_mw;
    }
    field->steps_since_plan = 0;
}

/* The command for a caller with no trim: the plan, then the rest of it, then a ramp to zero. */
static gmpc_source step_powers(const gmpc_field *field, double *powers_mw)
{
    const gmpc_observer *observer = &field->observer;
    const gmpc_plan_message *message = &field->message;
    const int32_t age = field->steps_since_plan;
    const bool follows =
        message->has_plan && (age < GMPC_MESSAGE_STEPS) && !gmpc_load_is_lost(observer);
    gmpc_source source;

    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store_view *view = &observer->stores[s];
        const double fall_mw =
            field->per_step.stores[s].rating_mw * field->per_step.tick_s / GMPC_RAMP_DOWN_S;
        const double wanted_mw = follows ? (double)message->stores_mw[s][age + 1]
                                         : gmpc_toward(powers_mw[s], 0.0, fall_mw);
        powers_mw[s] = observer->hold
                           ? 0.0
                           : gmpc_clip(wanted_mw, -view->max_charge_mw, view->max_discharge_mw);
    }
    if (observer->hold) {
        source = GMPC_SOURCE_HOLD;
    } else if (follows) {
        source = (age == 0) ? GMPC_SOURCE_PLAN : GMPC_SOURCE_OLD_PLAN;
    } else {
        source = GMPC_SOURCE_RAMP_DOWN;
    }
    return source;
}

/* The planner is given windows that hold the energies, so it cannot tell. */
static bool is_recovering(const gmpc_field *field)
{
    bool outside = false;
    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store *store = &field->per_step.stores[s].site;
        outside = outside || !gmpc_within(field->observer.stores[s].energy.value, store->min_mwh,
                                          store->max_mwh);
    }
    return outside;
}

void gmpc_field_end(gmpc_field *field, gmpc_exchange *exchange, const gmpc_planner *planner,
                    gmpc_command *command)
{
    gmpc_plan_message *message = &field->message;
    double powers_mw[2] = {message->command.battery_mw, message->command.supercap_mw};

    if (gmpc_is_plan(planner->plan.status)) {
        take_plan(field, planner);
    } else if (field->steps_since_plan < GMPC_MESSAGE_STEPS) {
        field->steps_since_plan++;
    } else {
        /* The last plan has run out. */
    }
    message->command.source = (int32_t)step_powers(field, powers_mw);
    message->command.battery_mw = powers_mw[0];
    message->command.supercap_mw = powers_mw[1];
    message->command.status = (gmpc_is_plan(planner->plan.status) && is_recovering(field))
                                  ? (int32_t)GMPC_STATUS_RECOVERING
                                  : planner->plan.status;
    message->command.faults = field->observer.faults;
    post(field, exchange);

    *command = message->command;
    if (command->faults != 0) {
        command->status = (int32_t)GMPC_STATUS_BAD_INPUT;
    }
}
