/* The clock thread and the solver thread of the register server. Lockstep uses neither. */
#ifndef WORKERS_H
#define WORKERS_H

#include "register_server.h"

typedef struct {
    pthread_t threads[2];
    int started;
} workers;

/* False if a thread could not be made. Call workers_stop either way. */
bool workers_start(workers *self, register_server *served);
void workers_stop(workers *self, register_server *served);

#endif
