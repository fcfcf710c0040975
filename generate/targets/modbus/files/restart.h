/* With --state: what the service keeps through a restart. Its functions but the first and the last
 * two are called with the server's lock held. */
#ifndef RESTART_H
#define RESTART_H

#include "register_server.h"
#include "saved_run.h"

enum { LIMIT_WORDS = 8 };

/* The registers that a client may write just once. They are kept however long the outage, but the
 * notice only with the controller. */
typedef struct {
    uint16_t live_limits[LIMIT_WORDS];
    uint16_t hold;
    uint16_t moved; /* a bit for each grid limit that is not the site's own */
    uint16_t grid_limits[LIMIT_WORDS];
    uint16_t notice_mw[2], notice_in_s[2];
} lasting_registers;

struct restart {
    saved_run run;
    state_file registers_file;
    lasting_registers kept, found;
    double found_s; /* when that was written */
    uint16_t site_limits[LIMIT_WORDS];
};

/* Writes the kept registers into a server that has just been opened. */
bool restart_open(struct restart *self, register_server *served, const char *path);

/* For the first readings of a run that is waiting. */
void restart_resume(struct restart *self, register_server *served, uint32_t sequence);

/* After each write. Returns whether its answer must wait for restart_flush. */
bool restart_keep_registers(struct restart *self, const register_server *served);

/* After each step. */
void restart_save(struct restart *self, const register_server *served);

void restart_flush(struct restart *self);

/* The workers have stopped. */
void restart_close(struct restart *self, const register_server *served);

#endif
