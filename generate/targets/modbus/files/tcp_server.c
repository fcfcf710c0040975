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
    connection client; /* its socket is -1 in a free seat */
    bool has_asked;
    int64_t active_ns;
} seat;

static const char *advice(int error)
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
                      strerror(error), advice(error));
        if (listener >= 0) {
            close(listener);
        }
        return -1;
    }
    *port = ntohs(place.sin_port);
    return listener;
}

static void vacate(seat *taken)
{
    if (taken->client.socket >= 0) {
        close(taken->client.socket);
    }
    *taken = (seat){.client.socket = -1};
}

/* A free seat; or else that of a client that has never asked; or else the one quiet for longest.
 * So connections that a rebooted PLC left behind never lock it out. */
static seat *least_used(seat *seats)
{
    seat *least = &seats[0];
    for (seat *next = &seats[1]; next < &seats[MAX_CLIENTS]; next++) {
        const bool alike = next->has_asked == least->has_asked;
        if (alike ? (next->active_ns < least->active_ns) : least->has_asked) {
            least = next;
        }
    }
    return least;
}

static void admit(int listener, seat *seats)
{
    const int accepted = accept4(listener, NULL, NULL, SOCK_NONBLOCK);
    if (accepted >= 0) {
        const int on = 1;
        seat *chosen = least_used(seats);
        setsockopt(accepted, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        vacate(chosen);
        chosen->client.socket = accepted;
        chosen->active_ns = monotonic_ns();
    }
}

static void serve(seat *taken, modbus_t *modbus, register_server *served)
{
    const int answered = serve_connection(&taken->client, modbus, served);
    if (answered < 0) {
        vacate(taken);
    } else if (answered > 0) {
        taken->has_asked = true;
        taken->active_ns = monotonic_ns();
    }
}

bool server_run(int listener, int stop, register_server *served)
{
    modbus_t *modbus = modbus_new_tcp("127.0.0.1", 0); /* it only replies, on sockets given to it */
    struct pollfd watched[WATCHED] = {
        [LISTENER] = {listener, POLLIN, 0}, [STOP] = {stop, POLLIN, 0}};
    seat seats[MAX_CLIENTS];
    bool sound = modbus != NULL;

    for (int k = 0; k < MAX_CLIENTS; k++) {
        seats[k] = (seat){.client.socket = -1};
    }
    while (sound && (watched[STOP].revents == 0)) {
        for (int k = 0; k < MAX_CLIENTS; k++) {
            watched[k] = (struct pollfd){seats[k].client.socket, POLLIN, 0};
        }
        if (poll(watched, WATCHED, -1) < 0) {
            sound = errno == EINTR;
            continue;
        }
        for (int k = 0; k < MAX_CLIENTS; k++) {
            if (watched[k].revents != 0) {
                serve(&seats[k], modbus, served);
            }
        }
        if (watched[LISTENER].revents != 0) {
            admit(listener, seats);
        }
    }
    if (!sound) {
        perror("gmpc_modbus: cannot serve");
    }
    for (int k = 0; k < MAX_CLIENTS; k++) {
        vacate(&seats[k]);
    }
    modbus_free(modbus);
    return sound;
}
