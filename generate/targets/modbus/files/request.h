/* Turns a client's bytes into requests, and answers them.
 *
 * libmodbus builds and sends every reply, but sees only requests that have been framed and checked
 * here: modbus_receive waits for the rest of a partial frame, and modbus_reply sleeps and flushes
 * the socket on a bad count or function. Either would stall the other clients. */
#ifndef REQUEST_H
#define REQUEST_H

#include <modbus.h>

#include "register_server.h"

typedef struct {
    int socket; /* non-blocking */
    int held;   /* bytes of a frame that is not yet whole */
    uint8_t bytes[MODBUS_TCP_MAX_ADU_LENGTH];
} connection;

/* Reads once, and answers each whole request. Returns how many, or -1 if the connection is to be
 * closed: it has ended, is not Modbus TCP, or has no room for a reply. */
int serve_connection(connection *client, modbus_t *modbus, register_server *served);

#endif
