/* With --state, the service goes on from its saved controller after a restart. Only the fast side
 * calls these. */
#ifndef RESTART_H
#define RESTART_H

#include "gmpc_service.h"
#include "saved_run.h"

typedef struct {
    saved_run run;
    gmpc_frame_reader reader; /* it looks for the first request */
    uint32_t saved_step;      /* the sequence of the step before the last save */
} restart;

bool restart_open(restart *self, const char *path);

/* Call the first before the service takes each byte, and the second after each answer. */
void restart_before(restart *self, gmpc_service *service, uint8_t byte);
void restart_after(restart *self, const gmpc_service *service);

/* The slow side has ended. */
void restart_close(restart *self, const gmpc_service *service);

#endif
