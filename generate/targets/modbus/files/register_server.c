#include "register_server.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

#include "restart.h"
#include "word_order.h"
#include "words.h"

/* A client that has marked no step for so long does not time them. */
#define UNMARKED_STEPS 4

int64_t monotonic_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return ((int64_t)now.tv_sec * 1000000000) + now.tv_nsec;
}

static void count(register_server *self, int address)
{
    put_uint32(self->registers, address, get_uint32(self->registers, address) + 1U);
}

/* Each is also reported, as it begins. */
static void set_client_fault(register_server *self, uint16_t fault, bool on, const char *words)
{
    uint16_t *faults = &self->registers[REG_CLIENT_FAULTS];
    if (on && ((*faults & fault) == 0)) {
        (void)fprintf(stderr, "gmpc_modbus: %s\n", words);
    }
    *faults = (uint16_t)(on ? (*faults | fault) : (*faults & ~fault));
}

static bool order_is_wrong(const register_server *self)
{
    return (self->registers[REG_CLIENT_FAULTS] & CLIENT_FAULT_WORD_ORDER) != 0;
}

static bool is_waiting(const register_server *self)
{
    return (self->restart != NULL) && self->restart->run.waiting;
}

static void preset_registers(register_server *self, double watchdog_s)
{
    uint16_t *registers = self->registers;
    const gmpc_site *site = &self->site;

    registers[REG_SIGNATURE] = MAP_SIGNATURE;
    registers[REG_MAP_VERSION] = MAP_VERSION;
    put_float(registers, REG_STEP_S, site->controller.step_s);
    put_float(registers, REG_TRIM_S, site->controller.trim_s);
    put_float(registers, REG_WATCHDOG_S, watchdog_s);
    registers[REG_CLOCK] = (uint16_t)self->clock;
    registers[REG_FEATURES] = FEATURE_FUNCTION_23 | FEATURE_PIPELINING | FEATURE_EXTENDED;
    registers[REG_MODE] = (uint16_t)site->controller.mode;
    registers[REG_STORES] = GMPC_STORES;
    put_float(registers, REG_PERIOD_S, self->tick_s);
    registers[REG_METERS] = (uint16_t)site->meters.fitted;
    registers[REG_ENFORCED_LIMITS] = (uint16_t)site->rules.count;
    for (int at = REG_LOAD_MW; at <= REG_SUPERCAP_MWH; at += 2) {
        put_float(registers, at, NAN);
    }
    put_float(registers, REG_GRID_MW, NAN);
    for (int at = REG_BATTERY_CHARGE_LIMIT_MW; at <= REG_SUPERCAP_DISCHARGE_LIMIT_MW; at += 2) {
        put_float(registers, at, INFINITY);
    }
    registers[REG_STALE] = 1;
    put_float(registers, REG_GRID_MIN_MW, site->grid_limits.min_mw);
    put_float(registers, REG_GRID_MAX_MW, site->grid_limits.max_mw);
    put_float(registers, REG_GRID_RAMP_UP_MW_PER_S, site->grid_limits.ramp_up_mw_per_s);
    put_float(registers, REG_GRID_RAMP_DOWN_MW_PER_S, site->grid_limits.ramp_down_mw_per_s);
}

gmpc_error register_server_open(register_server *self, const gmpc_site *site, pace clock,
                                double watchdog_s)
{
    const gmpc_settings *settings = &site->controller;
    gmpc_error error;

    memset(self, 0, sizeof *self);
    error = gmpc_init(&self->controller, site);
    if (error == GMPC_OK) {
        self->site = *site;
        self->clock = clock;
        self->ticks_per_step = gmpc_trims_per_step(site);
        self->tick_s = settings->step_s / (double)self->ticks_per_step;
        self->watchdog_ticks = (int64_t)ceil(watchdog_s / self->tick_s);
        preset_registers(self, watchdog_s);
        pthread_mutex_init(&self->lock, NULL);
        pthread_cond_init(&self->step_begun, NULL);
    }
    return error;
}

void register_server_close(register_server *self)
{
    pthread_cond_destroy(&self->step_begun);
    pthread_mutex_destroy(&self->lock);
    gmpc_release(&self->controller);
}

/* Limits and hold outlast the watchdog, so that a store that has tripped stays down. So does the
 * notice, which may come from another client. */
static gmpc_measurement measurement(const register_server *self)
{
    const uint16_t *registers = self->registers;
    gmpc_measurement now = {
        .load_mw = get_float(registers, REG_LOAD_MW),
        .battery_mw = get_float(registers, REG_BATTERY_MW),
        .supercap_mw = get_float(registers, REG_SUPERCAP_MW),
        .battery_mwh = get_float(registers, REG_BATTERY_MWH),
        .supercap_mwh = get_float(registers, REG_SUPERCAP_MWH),
        .battery_charge_limit_mw = get_float(registers, REG_BATTERY_CHARGE_LIMIT_MW),
        .battery_discharge_limit_mw = get_float(registers, REG_BATTERY_DISCHARGE_LIMIT_MW),
        .supercap_charge_limit_mw = get_float(registers, REG_SUPERCAP_CHARGE_LIMIT_MW),
        .supercap_discharge_limit_mw = get_float(registers, REG_SUPERCAP_DISCHARGE_LIMIT_MW),
        .has_limits = 1,
        .hold = registers[REG_HOLD],
        .grid_mw = get_float(registers, REG_GRID_MW),
        .notice_mw = self->notice_mw,
        .notice_in_s = self->notice_in_s,
    };
    const bool usable = (registers[REG_STALE] == 0) && !order_is_wrong(self);
    gmpc_mark_invalid(&now, usable ? registers[REG_INVALID] : UINT16_MAX);
    return now;
}

static gmpc_command finish_step(gmpc_controller *controller)
{
    gmpc_command command;
    gmpc_error error;
    do {
        error = gmpc_step_continue(controller, &command);
    } while ((error == GMPC_OK) && (command.status == GMPC_STATUS_NONE));
    return command;
}

static void report_step(register_server *self, const gmpc_command *command)
{
    uint16_t *registers = self->registers;
    gmpc_plan plan;

    gmpc_last_plan(&self->controller, &plan, NULL, 0);
    count(self, REG_STEPS);
    put_uint32(registers, REG_STEP_SEQUENCE, self->step_sequence);
    registers[REG_STEP_STATUS] = (uint16_t)command->status;
    registers[REG_STEP_REOPTIMIZED] = (uint16_t)plan.reoptimized;
    put_uint32(registers, REG_STEP_ITERATIONS, (uint32_t)plan.iterations);
    put_float(registers, REG_STEP_SOLVE_MS, 1e-6 * (double)(monotonic_ns() - self->step_began_ns));
    self->stepping = false;
}

static void save(register_server *self)
{
    if (self->restart != NULL) {
        restart_save(self->restart, self);
    }
}

/* A step must take its measurement before the trim sees the same one, so it begins here, and only
 * its iterations are left to the other thread. */
static void begin_step(register_server *self, const gmpc_measurement *now)
{
    if (self->stepping) {
        count(self, REG_SKIPPED_STEPS);
        return;
    }
    if (self->retune_due) {
        gmpc_retune(&self->controller, &self->site); /* checked when it was written */
        self->retune_due = false;
    }
    self->stepping = true;
    self->step_sequence = get_uint32(self->registers, REG_SEQUENCE);
    self->step_began_ns = monotonic_ns();
    gmpc_step_begin(&self->controller, now, NULL, 0);
    if (self->clock == PACE_LOCKSTEP) {
        const gmpc_command command = finish_step(&self->controller);
        report_step(self, &command);
    } else {
        pthread_cond_signal(&self->step_begun);
    }
}

static void run_period(register_server *self, bool starts_step)
{
    uint16_t *registers = self->registers;
    const gmpc_measurement now = measurement(self);
    gmpc_command command;

    /* A saved state must find no step under way. */
    if (starts_step && !is_waiting(self)) {
        begin_step(self, &now);
    }
    gmpc_trim(&self->controller, &now, &command);
    self->since_step = starts_step ? 1 : (self->since_step + 1);
    count(self, REG_HEARTBEAT);
    put_uint32(registers, REG_ANSWERED_SEQUENCE, get_uint32(registers, REG_SEQUENCE));
    put_float(registers, REG_BATTERY_SET_POINT_MW, command.battery_mw);
    put_float(registers, REG_SUPERCAP_SET_POINT_MW, command.supercap_mw);
    registers[REG_STATUS] = (uint16_t)command.status;
    registers[REG_SOURCE] = (uint16_t)command.source;
    registers[REG_FAULTS] = (uint16_t)command.faults;
    registers[REG_ALERTS] = (uint16_t)command.alerts;
    if (starts_step && (self->clock == PACE_LOCKSTEP)) {
        save(self);
    }
}

static bool step_is_due(const register_server *self)
{
    return (self->since_step == 0) || (self->since_step >= self->ticks_per_step);
}

/* A limit that is unchanged keeps the site's own number, which a register may have rounded. */
static bool take_limit(const register_server *self, const uint16_t *words, int address,
                       double *limit)
{
    const int at = address - REG_GRID_MIN_MW;
    const bool changed = get_uint32(words, at) != get_uint32(self->registers, address);
    if (changed) {
        *limit = is_misordered_limit(words, at) ? (double)NAN : get_float(words, at);
    }
    return changed;
}

bool register_server_set_grid_limits(register_server *self, const uint16_t *written)
{
    gmpc_site site = self->site;
    gmpc_grid_limits *limits = &site.grid_limits;
    bool changed = take_limit(self, written, REG_GRID_MIN_MW, &limits->min_mw);

    changed |= take_limit(self, written, REG_GRID_MAX_MW, &limits->max_mw);
    changed |= take_limit(self, written, REG_GRID_RAMP_UP_MW_PER_S, &limits->ramp_up_mw_per_s);
    changed |= take_limit(self, written, REG_GRID_RAMP_DOWN_MW_PER_S, &limits->ramp_down_mw_per_s);
    if (changed) {
        if (gmpc_check_site(&site) != NULL) {
            return false;
        }
        self->site = site;
        self->retune_due = true;
        memcpy(&self->registers[REG_GRID_MIN_MW], written, LIMIT_WORDS * sizeof *written);
    }
    return true;
}

static bool covers(const register_write *write, int address)
{
    return (write->address <= address) && (address < (write->address + write->count));
}

/* A client may write the two values one after the other. The new load must not be joined to the
 * old time meanwhile, so only the time gives a notice. A load of zero withdraws one at once. */
static void take_notice(register_server *self, const register_write *write, const uint16_t *written)
{
    const double notice_mw = get_float(written, REG_NOTICE_MW);
    if (covers(write, REG_NOTICE_IN_S) || (covers(write, REG_NOTICE_MW) && (notice_mw == 0.0))) {
        self->notice_written = true;
        self->notice_mw = notice_mw;
        self->notice_in_s = get_float(written, REG_NOTICE_IN_S);
    }
}

/* The client times the steps if it marks them, and otherwise the service does. */
static bool starts_step(register_server *self)
{
    const bool marked = self->registers[REG_STARTS_STEP] != 0;
    self->unmarked = marked ? 0 : (self->unmarked + 1);
    const bool gave_up =
        self->has_marked && (self->unmarked > (UNMARKED_STEPS * self->ticks_per_step));

    set_client_fault(self, CLIENT_FAULT_NO_STEPS, gave_up,
                     "the client does not set starts_step, so the service times the steps");
    return marked || ((gave_up || !self->has_marked) && step_is_due(self));
}

static void take_readings(register_server *self, uint32_t ahead)
{
    set_client_fault(self, CLIENT_FAULT_WORD_ORDER,
                     has_wrong_order(self->registers, &self->site, ahead, order_is_wrong(self)),
                     "the readings are not used, since their words or bytes are in the wrong "
                     "order. Write the high word first, and the high byte first");
    const bool resumes = is_waiting(self) && !order_is_wrong(self);

    /* Once the watchdog has tripped, the service's own clock has been running the trim. So a jump
     * that is too long to replay is not lost time: it is a client that has started a new count. */
    if (resumes) {
        restart_resume(self->restart, self, get_uint32(self->registers, REG_SEQUENCE));
    } else if (self->heard && (self->clock != PACE_OWN) && (self->registers[REG_STALE] == 0) &&
               (gmpc_replay_missed_trims(&self->controller, ahead - 1U) == GMPC_OK)) {
        self->since_step += ahead - 1U;
    }
    self->heard = true;
    self->quiet_ticks = 0;
    self->registers[REG_STALE] = 0;
    if (self->clock != PACE_OWN) {
        run_period(self, starts_step(self));
    } else if (resumes) {
        /* So that the client's first read finds set points, and not zeros. */
        run_period(self, false);
    }
}

static void take_registers(register_server *self, const uint16_t *written)
{
    const uint32_t ahead =
        get_uint32(written, REG_SEQUENCE) - get_uint32(self->registers, REG_SEQUENCE);

    memcpy(self->registers, written, sizeof self->registers);
    if (ahead != 0U) {
        take_readings(self, ahead);
    }
}

bool register_server_exchange(register_server *self, const register_write *write,
                              uint16_t *registers)
{
    bool accepted;

    pthread_mutex_lock(&self->lock);
    memcpy(registers, self->registers, sizeof self->registers);
    for (int k = 0; k < write->count; k++) {
        const uint8_t *word = &write->bytes[2 * k];
        registers[write->address + k] = (uint16_t)((word[0] << 8) | word[1]);
    }
    accepted = register_server_set_grid_limits(self, &registers[REG_GRID_MIN_MW]);
    if (accepted) {
        self->has_marked = self->has_marked || covers(write, REG_STARTS_STEP);
        take_notice(self, write, registers);
        take_registers(self, registers);
    }
    const bool waits = (self->restart != NULL) && restart_keep_registers(self->restart, self);
    memcpy(registers, self->registers, sizeof self->registers);
    pthread_mutex_unlock(&self->lock);
    if (waits) {
        restart_flush(self->restart);
    }
    return accepted;
}

bool register_server_tick(register_server *self, bool late)
{
    bool running;

    pthread_mutex_lock(&self->lock);
    self->quiet_ticks++;
    if (self->quiet_ticks > self->watchdog_ticks) {
        self->registers[REG_STALE] = 1;
    }
    /* A client that sets the pace and then stops must not leave its last set points standing. */
    if ((self->clock == PACE_OWN) || (self->heard && (self->registers[REG_STALE] != 0))) {
        run_period(self, step_is_due(self));
        if (late) {
            count(self, REG_LATE_TRIMS);
        }
    }
    running = !self->stopping;
    pthread_mutex_unlock(&self->lock);
    return running;
}

bool register_server_solve(register_server *self)
{
    bool running;

    pthread_mutex_lock(&self->lock);
    while (!self->stepping && !self->stopping) {
        pthread_cond_wait(&self->step_begun, &self->lock);
    }
    running = !self->stopping;
    pthread_mutex_unlock(&self->lock);
    if (running) {
        const gmpc_command command = finish_step(&self->controller);
        pthread_mutex_lock(&self->lock);
        report_step(self, &command);
        save(self);
        pthread_mutex_unlock(&self->lock);
    }
    return running;
}

void register_server_stop(register_server *self)
{
    pthread_mutex_lock(&self->lock);
    self->stopping = true;
    pthread_cond_signal(&self->step_begun);
    pthread_mutex_unlock(&self->lock);
}
