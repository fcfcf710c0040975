/* The sockets: one thread serves every client, and never blocks on any of them. */
#ifndef TCP_SERVER_H
#define TCP_SERVER_H

#include "register_server.h"

/* Returns the listening socket, and sets a `port` of 0 to the one chosen. On failure, prints the
 * reason and returns -1. */
int server_listen(const char *address, int *port);

/* Serves until `stop` is readable. On a system error, prints a message and returns false. */
bool server_run(int listener, int stop, register_server *served);

#endif
