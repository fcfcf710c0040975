#include "gmpc_trim.h"

#include <string.h>

#include "gmpc_guard.h"

/* A non-finite state that has not reached the command is found within this many trims. */
#define SCAN_PARTS 8U
#define ALARM_S 1.0

static void report(gmpc_trim_state *self, const gmpc_tuning *tuning)
{
    gmpc_report_inputs inputs = {
        self->predictor.load_mw, self->predictor.slow_mw, {0.0, 0.0}, true};
    gmpc_tracker_extras(&self->tracker, tuning, self->estimator.meter, inputs.extras_mw);
    gmpc_report_update(&self->report, tuning, &self->estimator, &self->supervisor, &inputs);
}

/* Bumpless transfer: until control runs, the reference is what the meters show. */
static void follow_the_meters(gmpc_trim_state *self)
{
    self->reference.grid_mw = self->report.grid_mw;
    for (int s = 0; s < GMPC_STORES; s++) {
        self->reference.stores_mw[s] = self->supervisor.rest_mw[s];
    }
    gmpc_tracker_start(&self->tracker, self->report.grid_mw);
}

static gmpc_source move_reference(gmpc_trim_state *self, const gmpc_plan_message *message,
                                  uint32_t tick, gmpc_reference *shifted)
{
    const gmpc_tuning *tuning = &message->tuning;
    const double ahead_ticks = gmpc_latency_ticks(tuning, self->estimator.meter);
    const uint32_t age = tick - message->first_tick;
    gmpc_source source = GMPC_SOURCE_FALLBACK;

    if (((double)age <= self->fresh_ticks) &&
        gmpc_reference_from_plan(&self->reference, message, tick, ahead_ticks)) {
        /* A plan is followed into its second step while the next is being solved. */
        const bool fresh = (message->command.source != (int32_t)GMPC_SOURCE_OLD_PLAN) &&
                           (age < (2U * (uint32_t)tuning->ticks_per_step));
        source = fresh ? GMPC_SOURCE_PLAN : GMPC_SOURCE_OLD_PLAN;
        (void)gmpc_reference_from_plan(shifted, message, tick,
                                       ahead_ticks + self->tracker.resonators.shift_ticks);
    } else {
        gmpc_reference_fall_back(&self->reference, tuning, &self->estimator,
                                 self->predictor.ahead_mw);
        *shifted = self->reference;
    }
    return source;
}

/* Where rules are enforced, the governor's level replaces the reference for grid power. A plan
 * starts from that level, and its means are half a step ahead of it. */
static void govern(gmpc_trim_state *self, const gmpc_tuning *tuning, const gmpc_measurement *now,
                   gmpc_source source)
{
    const gmpc_rule_report *result = &self->governor.report;
    const double ahead_s =
        tuning->tick_s *
        ((source == GMPC_SOURCE_FALLBACK) ? 1.0 : (0.5 * ((double)tuning->ticks_per_step + 1.0)));
    const gmpc_governor_inputs inputs = {
        tuning,
        &self->estimator,
        &self->supervisor,
        now,
        gmpc_aimed_mw(&self->tracker, tuning, self->estimator.meter),
        self->tracker.unmet_mw,
        (self->reference.grid_mw - result->level_mw) / ahead_s};

    gmpc_govern(&self->governor, &inputs);
    self->reference.grid_mw = result->governs ? result->level_mw : self->reference.grid_mw;
    self->report.rules = *result;
}

static void control(gmpc_trim_state *self, const gmpc_plan_message *message,
                    const gmpc_measurement *now, uint32_t tick, gmpc_command *command)
{
    const gmpc_tuning *tuning = &message->tuning;
    const gmpc_supervisor *supervisor = &self->supervisor;
    const bool running = supervisor->authority > 0.0;
    gmpc_source source = GMPC_SOURCE_RAMP_DOWN;
    double set_points_mw[2] = {0.0, 0.0};

    if (!self->running) {
        follow_the_meters(self);
    }
    self->fresh_ticks =
        (self->running && !running) ? -(double)tuning->ticks_per_step : (self->fresh_ticks + 1.0);
    self->running = running;
    if (running) {
        gmpc_reference shifted;
        const gmpc_tracker_inputs inputs = {
            tuning,   &self->estimator, supervisor,          &self->reference,
            &shifted, &self->predictor, self->report.grid_mw};
        source = move_reference(self, message, tick, &shifted);
        govern(self, tuning, now, source);
        gmpc_track(&self->tracker, &inputs, set_points_mw);
    } else {
        govern(self, tuning, now, source);
        for (int s = 0; s < GMPC_STORES; s++) {
            set_points_mw[s] = gmpc_permitted_mw(supervisor, &self->estimator, s, 0.0);
        }
    }
    command->battery_mw = set_points_mw[0];
    command->supercap_mw = set_points_mw[1];
    command->source = (int32_t)(supervisor->stopped ? GMPC_SOURCE_RAMP_DOWN : source);
    command->faults = supervisor->faults;
    command->alerts = self->report.rules.alerts;
}

static void guard(gmpc_command *command, const gmpc_measurement *now, const gmpc_tuning *tuning)
{
    gmpc_guard(command, now, &tuning->stores[0].site, &tuning->stores[GMPC_STORES - 1].site);
}

static bool part_is_finite(const gmpc_trim_state *state, uint32_t tick)
{
    const size_t words = sizeof *state / sizeof(double);
    const size_t part = (size_t)tick % SCAN_PARTS;
    return gmpc_is_finite_state(state, sizeof(double) * ((part * words) / SCAN_PARTS),
                                sizeof(double) * (((part + 1U) * words) / SCAN_PARTS));
}

static void run_field(gmpc_trimmer *trimmer, const gmpc_plan_message *message,
                      const gmpc_measurement *now, gmpc_command *command)
{
    const gmpc_tuning *tuning = &message->tuning;
    gmpc_trim_state *self = &trimmer->state;
    const bool finite = part_is_finite(self, trimmer->tick);

    gmpc_supervise(&self->supervisor, &self->estimator, tuning, now,
                   self->reference.grid_mw + self->governor.short_mw);
    gmpc_predict_load(&self->predictor, tuning, &self->estimator,
                      self->governor.report.governs ? &self->governor.reach_mw : NULL);
    report(self, tuning);
    control(self, message, now, trimmer->tick, command);
    guard(command, now, tuning);
    gmpc_estimator_sent(&self->estimator, tuning, command);

    if (!finite || gmpc_has(command->faults, GMPC_FAULT_STATE)) {
        (void)memset(self, 0, sizeof *self);
        self->alarm_s = ALARM_S;
        command->battery_mw = 0.0;
        command->supercap_mw = 0.0;
    }
    if (self->alarm_s > 0.0) {
        self->alarm_s -= tuning->tick_s;
        gmpc_raise(&command->faults, GMPC_FAULT_STATE, true);
        gmpc_raise(&self->report.faults, GMPC_FAULT_STATE, true);
    }
    command->status =
        (command->faults != 0) ? (int32_t)GMPC_STATUS_BAD_INPUT : message->command.status;
}

void gmpc_trimmer_run(gmpc_trimmer *trimmer, gmpc_exchange *exchange, const gmpc_measurement *now,
                      gmpc_command *command)
{
    const gmpc_plan_message *message = &exchange->plans[gmpc_mailbox_read(&exchange->plan_box)];
    if (message->repeats) {
        *command = message->command;
        guard(command, now, &message->tuning);
    } else {
        const int32_t slot = gmpc_mailbox_claim(&exchange->trim_box);
        trimmer->tick++;
        run_field(trimmer, message, now, command);
        exchange->trims[slot].report = trimmer->state.report;
        exchange->trims[slot].tick = trimmer->tick;
        gmpc_mailbox_post(&exchange->trim_box, slot);
    }
}

void gmpc_trimmer_run_blind(gmpc_trimmer *trimmer, gmpc_exchange *exchange)
{
    gmpc_measurement no_readings;
    gmpc_command unsent;

    (void)memset(&no_readings, 0, sizeof no_readings);
    (void)memset(&unsent, 0, sizeof unsent);
    gmpc_mark_invalid(&no_readings, -1);
    no_readings.notice_mw = (double)NAN;
    no_readings.notice_in_s = (double)NAN;
    gmpc_trimmer_run(trimmer, exchange, &no_readings, &unsent);
}
