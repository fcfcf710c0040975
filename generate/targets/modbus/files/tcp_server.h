/* The sockets: one thread serves every client, and waits for none. */
#ifndef TCP_SERVER_H
#define TCP_SERVER_H

#include "register_server.h"

/* Returns the listening socket, and sets a `port` of 0 to the one chosen. Or says why not, and
 * returns -1. */
int server_listen(const char *address, int *port);

/* Serves until `stop` can be read. False, with a message, if the system fails it. */
bool server_run(int listener, int stop, register_server *served);

#endif
