#include "tcp_server.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "request.h"

enum { MAX_CLIENTS = 16, LISTENER = MAX_CLIENTS, STOP, WATCHED };

typedef struct {
    connection client; /* its socket is -1 in a free slot */
    bool has_sent_request;
    int64_t active_ns;
} client_slot;

static const char *error_hint(int error)
{
    switch (error) {
    case EADDRINUSE:
        return ". Stop what is using it, or give another --port";
    case EACCES:
        return ". A port below 1024 needs CAP_NET_BIND_SERVICE";
    case EADDRNOTAVAIL:
        return ". --listen takes an address of this machine";
    default:
        return "";
    }
}

/* modbus_tcp_listen would take any address that starts with 0 to mean every interface. */
int server_listen(const char *address, int *port)
{
    struct sockaddr_in place = {.sin_family = AF_INET, .sin_port = htons((uint16_t)*port)};
    socklen_t size = sizeof place;
    const int on = 1;
    int listener;

    if (inet_pton(AF_INET, address, &place.sin_addr) != 1) {
        (void)fprintf(stderr, "gmpc_modbus: --listen takes an IPv4 address, not '%s'\n", address);
        return -1;
    }
    listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    if ((listener < 0) || (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0) ||
        (bind(listener, (struct sockaddr *)&place, size) != 0) ||
        (listen(listener, SOMAXCONN) != 0) ||
        (getsockname(listener, (struct sockaddr *)&place, &size) != 0)) {
        const int error = errno;
        (void)fprintf(stderr, "gmpc_modbus: cannot listen on %s:%d: %s%s\n", address, *port,
                      strerror(error), error_hint(error));
        if (listener >= 0) {
            close(listener);
        }
        return -1;
    }
    *port = ntohs(place.sin_port);
    return listener;
}

static void close_slot(client_slot *slot)
{
    if (slot->client.socket >= 0) {
        close(slot->client.socket);
    }
    *slot = (client_slot){.client.socket = -1};
}

/* Picks a free slot, else a client that has never sent a request, else the one idle for longest. So
 * the stale connections of a rebooted PLC never block its new one. */
static client_slot *slot_to_reuse(client_slot *slots)
{
    client_slot *least = &slots[0];
    for (client_slot *next = &slots[1]; next < &slots[MAX_CLIENTS]; next++) {
        const bool alike = next->has_sent_request == least->has_sent_request;
        if (alike ? (next->active_ns < least->active_ns) : least->has_sent_request) {
            least = next;
        }
    }
    return least;
}

static void accept_client(int listener, client_slot *slots)
{
    const int accepted = accept4(listener, NULL, NULL, SOCK_NONBLOCK);
    if (accepted >= 0) {
        const int on = 1;
        client_slot *chosen = slot_to_reuse(slots);
        setsockopt(accepted, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        close_slot(chosen);
        chosen->client.socket = accepted;
        chosen->active_ns = monotonic_ns();
    }
}

static void serve(client_slot *slot, modbus_t *modbus, register_server *served)
{
    const int answered = serve_connection(&slot->client, modbus, served);
    if (answered < 0) {
        close_slot(slot);
    } else if (answered > 0) {
        slot->has_sent_request = true;
        slot->active_ns = monotonic_ns();
    }
}

bool server_run(int listener, int stop, register_server *served)
{
    modbus_t *modbus = modbus_new_tcp("127.0.0.1", 0); /* it only replies, on sockets given to it */
    struct pollfd watched[WATCHED] = {
        [LISTENER] = {listener, POLLIN, 0}, [STOP] = {stop, POLLIN, 0}};
    client_slot slots[MAX_CLIENTS];
    bool ok = modbus != NULL;

    for (int k = 0; k < MAX_CLIENTS; k++) {
        slots[k] = (client_slot){.client.socket = -1};
    }
    while (ok && (watched[STOP].revents == 0)) {
        for (int k = 0; k < MAX_CLIENTS; k++) {
            watched[k] = (struct pollfd){slots[k].client.socket, POLLIN, 0};
        }
        if (poll(watched, WATCHED, -1) < 0) {
            ok = errno == EINTR;
            continue;
        }
        for (int k = 0; k < MAX_CLIENTS; k++) {
            if (watched[k].revents != 0) {
                serve(&slots[k], modbus, served);
            }
        }
        if (watched[LISTENER].revents != 0) {
            accept_client(listener, slots);
        }
    }
    if (!ok) {
        perror("gmpc_modbus: cannot serve");
    }
    for (int k = 0; k < MAX_CLIENTS; k++) {
        close_slot(&slots[k]);
    }
    modbus_free(modbus);
    return ok;
}
