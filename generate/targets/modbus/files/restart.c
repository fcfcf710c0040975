#define _DEFAULT_SOURCE

#include "restart.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "words.h"

#define PROGRAM "gmpc_modbus"
#define FILE_NAME "gmpc_registers.state"

static lasting_registers lasting_of(const struct restart *self, const register_server *served)
{
    const uint16_t *registers = served->registers;
    lasting_registers now = {.hold = registers[REG_HOLD]};

    put_float(now.notice_mw, 0, served->notice_mw);
    put_float(now.notice_in_s, 0, served->notice_in_s);
    memcpy(now.live_limits, &registers[REG_BATTERY_CHARGE_LIMIT_MW], sizeof now.live_limits);
    memcpy(now.grid_limits, &registers[REG_GRID_MIN_MW], sizeof now.grid_limits);
    for (int at = 0; at < LIMIT_WORDS; at += 2) {
        if (get_uint32(now.grid_limits, at) != get_uint32(self->site_limits, at)) {
            now.moved |= (uint16_t)(1U << (at / 2));
        }
    }
    return now;
}

static void put_back(const lasting_registers *kept, register_server *served)
{
    uint16_t limits[LIMIT_WORDS];

    served->registers[REG_HOLD] = kept->hold;
    memcpy(&served->registers[REG_BATTERY_CHARGE_LIMIT_MW], kept->live_limits,
           sizeof kept->live_limits);
    for (int at = 0; at < LIMIT_WORDS; at++) {
        const bool moved = (kept->moved & (1U << (at / 2))) != 0U;
        limits[at] = moved ? kept->grid_limits[at] : served->registers[REG_GRID_MIN_MW + at];
    }
    if (!register_server_set_grid_limits(served, limits)) {
        (void)fputs(PROGRAM ": the kept grid limits do not suit this site, so its own apply\n",
                    stderr);
    } else if (kept->moved != 0U) {
        (void)fputs(PROGRAM ": the grid limits are still moved, from before the restart\n", stderr);
    }
    for (int at = 0; at < LIMIT_WORDS; at += 2) {
        if (!(get_float(kept->live_limits, at) > 0.0)) {
            (void)fprintf(stderr,
                          PROGRAM ": the live limit at %d is still zero, from before the restart\n",
                          REG_BATTERY_CHARGE_LIMIT_MW + at);
        }
    }
    if (kept->hold != 0) {
        (void)fputs(PROGRAM ": hold is still set, from before the restart\n", stderr);
    }
}

bool restart_open(struct restart *self, register_server *served, const char *path)
{
    const int folder = state_folder_open(PROGRAM, path);
    record_status status = RECORD_NONE;
    const bool existed = (folder >= 0) && (faccessat(folder, FILE_NAME, F_OK, 0) == 0);

    if ((folder < 0) ||
        !state_file_open(&self->registers_file, PROGRAM, folder, FILE_NAME, &self->found,
                         sizeof self->found, &status, &self->found_s) ||
        !saved_run_open(&self->run, PROGRAM, folder)) {
        return false;
    }
    memcpy(self->site_limits, &served->registers[REG_GRID_MIN_MW], sizeof self->site_limits);
    if ((status == RECORD_NONE) && (existed || self->run.waiting)) {
        status = RECORD_DAMAGED; /* each start writes it, so it has been emptied or deleted */
    }
    if (status == RECORD_FOUND) {
        put_back(&self->found, served);
    } else if (status != RECORD_NONE) {
        /* It may have held a store that had tripped. */
        served->registers[REG_HOLD] = 1;
        (void)fprintf(stderr,
                      PROGRAM ": " FILE_NAME " cannot be used: %s. So hold is set. Write "
                              "the limits again, and then 0 to hold\n",
                      record_problem(status));
    }
    self->kept = lasting_of(self, served);
    if (status != RECORD_FOUND) {
        state_file_post(&self->registers_file, &self->kept, true);
        restart_flush(self);
    }
    served->restart = self;
    return true;
}

/* Where the client keeps time, and has counted on, its sequence gives the length of the outage. */
static double outage_of(const saved_run *run, const register_server *served, uint32_t sequence)
{
    const uint32_t missed = sequence - run->record.position.sequence - 1U;
    const double counted_s = (double)missed * served->tick_s;
    return ((served->clock != PACE_OWN) && (counted_s <= GMPC_MAX_OUTAGE_S))
               ? saved_run_outage_s(run, counted_s, served->clock != PACE_LOCKSTEP)
               : saved_run_age_s(run);
}

/* The controller has counted down the notice that it was saved with, but not a later one. */
static void put_back_notice(const struct restart *self, register_server *served)
{
    const gmpc_notice_clock *saved = &self->run.record.position.notice;
    const double notice_mw = get_float(self->found.notice_mw, 0);
    const double in_s = get_float(self->found.notice_in_s, 0);
    const bool counted = (saved->notice_mw == notice_mw) && (saved->notice_in_s == in_s);

    served->notice_mw = notice_mw;
    served->notice_in_s = in_s;
    if (!counted && (served->notice_mw != 0.0)) {
        served->notice_in_s = (float)(served->notice_in_s - (wall_clock_s() - self->found_s));
    }
    put_float(served->registers, REG_NOTICE_MW, served->notice_mw);
    put_float(served->registers, REG_NOTICE_IN_S, served->notice_in_s);
}

void restart_resume(struct restart *self, register_server *served, uint32_t sequence)
{
    const run_position *saved = &self->run.record.position;
    const double outage_s = outage_of(&self->run, served, sequence);

    if (saved_run_resume(&self->run, &served->controller, outage_s)) {
        served->registers[REG_RESTORED] = 1;
        served->since_step =
            (saved->phase + llround(outage_s / served->tick_s)) % served->ticks_per_step;
        if (!served->notice_written) {
            put_back_notice(self, served);
        }
    }
}

static bool stops_alike(const lasting_registers *a, const lasting_registers *b)
{
    bool alike = (a->hold == b->hold) &&
                 ((get_float(a->notice_mw, 0) > 0.0) == (get_float(b->notice_mw, 0) > 0.0));
    for (int at = 0; at < LIMIT_WORDS; at += 2) {
        alike = alike &&
                ((get_float(a->live_limits, at) > 0.0) == (get_float(b->live_limits, at) > 0.0));
    }
    return alike;
}

/* A live limit or a notice may move in each scan, so only its fall to zero or its return waits for
 * the disk. */
bool restart_keep_registers(struct restart *self, const register_server *served)
{
    const lasting_registers now = lasting_of(self, served);
    const bool urgent =
        !stops_alike(&now, &self->kept) ||
        (memcmp(now.grid_limits, self->kept.grid_limits, sizeof now.grid_limits) != 0);

    if (memcmp(&now, &self->kept, sizeof now) != 0) {
        self->kept = now;
        state_file_post(&self->registers_file, &now, urgent);
    }
    return urgent;
}

void restart_flush(struct restart *self)
{
    state_file_flush(&self->registers_file);
}

void restart_save(struct restart *self, const register_server *served)
{
    const run_position position = {{served->notice_mw, served->notice_in_s, 0.0, 0.0},
                                   get_uint32(served->registers, REG_ANSWERED_SEQUENCE),
                                   (uint32_t)(served->since_step % served->ticks_per_step)};
    if (served->heard) {
        saved_run_save(&self->run, &served->controller, &position);
    }
}

void restart_close(struct restart *self, const register_server *served)
{
    restart_save(self, served);
    state_file_close(&self->run.file);
    state_file_close(&self->registers_file);
}
