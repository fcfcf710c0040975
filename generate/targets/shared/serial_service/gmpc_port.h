/* What the service needs of the system under it. */
#ifndef GMPC_PORT_H
#define GMPC_PORT_H

#include <stddef.h>
#include <stdint.h>

/* Sends or queues a whole frame. Only the fast side calls it. */
void gmpc_port_send(const uint8_t *frame, size_t length);

/* The slow side should now call gmpc_service_work. */
void gmpc_port_wake(void);

/* A clock that counts up and wraps. Both sides read it, and only to report durations. */
uint32_t gmpc_port_ticks(void);
uint32_t gmpc_port_clock_hz(void);

#endif
