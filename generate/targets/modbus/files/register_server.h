/* The controller behind its registers. Nothing here touches a socket, so no client can hold the
 * lock, and the solver's iterations run without it except in lockstep. */
#ifndef REGISTER_SERVER_H
#define REGISTER_SERVER_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include "gmpc.h"
#include "register_map.h"

struct restart;

typedef struct {
    pace clock;
    double tick_s;
    int64_t ticks_per_step, watchdog_ticks;
    struct restart *restart; /* null with no --state */

    pthread_mutex_t lock; /* of all that follows */
    pthread_cond_t step_begun;
    uint16_t registers[MAP_SIZE];
    gmpc_site site;
    bool retune_due, stepping, stopping;
    bool heard;                    /* `sequence` has moved at least once */
    double notice_mw, notice_in_s; /* the registers' values, when they were last a whole notice */
    bool notice_written;
    int64_t quiet_ticks;
    int64_t since_step; /* trims since a step began, or was due */
    int64_t unmarked;   /* new sequences since one had `starts_step` */
    bool has_marked;    /* the client has written that register */
    uint32_t step_sequence;
    int64_t step_began_ns;
    gmpc_controller controller;
} register_server;

/* `count` registers from `address`, with their bytes as on the wire. */
typedef struct {
    int address, count;
    const uint8_t *bytes;
} register_write;

int64_t monotonic_ns(void);

gmpc_error register_server_open(register_server *self, const gmpc_site *site, pace clock,
                                double watchdog_s);
void register_server_close(register_server *self);

/* As one atomic act: applies a write of whole writable values, which may be empty, runs the trim
 * that it calls for, and copies out all MAP_SIZE registers. False if the values are refused. */
bool register_server_exchange(register_server *self, const register_write *write,
                              uint16_t *registers);

/* Takes the eight words of the grid limits, with the lock held or no worker started. False if they
 * are refused. */
bool register_server_set_grid_limits(register_server *self, const uint16_t *limits);

/* One period of the service's own clock. False once the register_server is stopping. */
bool register_server_tick(register_server *self, bool late);

/* Waits for a step to begin, and solves it. False once the register_server is stopping. */
bool register_server_solve(register_server *self);

void register_server_stop(register_server *self);

#endif
