/* The controller as a process: frames in on stdin, and out on stdout, until stdin closes.
 *
 * The main thread is the service's fast side, and a second thread is its slow side. */
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "gmpc_port.h"
#include "gmpc_service.h"
#include "restart.h"

#define CLOCK_HZ 10000000U

static gmpc_service service;
static restart *kept; /* null with no --state */
static int output = -1;
static bool output_closed;

/* Held only to sleep or to wake the other thread, never during a step. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static bool closing;

void gmpc_port_send(const uint8_t *frame, size_t length)
{
    size_t sent = 0U;
    while ((sent < length) && !output_closed) {
        const ssize_t count = write(output, &frame[sent], length - sent);
        if (count >= 0) {
            sent += (size_t)count;
        } else {
            output_closed = errno != EINTR;
        }
    }
}

void gmpc_port_wake(void)
{
    pthread_mutex_lock(&lock);
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
}

uint32_t gmpc_port_ticks(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return ((uint32_t)now.tv_sec * CLOCK_HZ) + ((uint32_t)now.tv_nsec / (1000000000U / CLOCK_HZ));
}

uint32_t gmpc_port_clock_hz(void)
{
    return CLOCK_HZ;
}

/* Returns false if the program is closing instead. */
static bool wait_until_busy_is(bool busy)
{
    pthread_mutex_lock(&lock);
    while ((gmpc_service_busy(&service) != busy) && !closing) {
        pthread_cond_wait(&changed, &lock);
    }
    const bool open = !closing;
    pthread_mutex_unlock(&lock);
    return open;
}

static void *run_slow_side(void *unused)
{
    while (wait_until_busy_is(true)) {
        gmpc_service_work(&service);
        gmpc_port_wake();
    }
    return unused;
}

static void take_byte(uint8_t byte)
{
    const uint32_t answered = service.request.sequence;
    if (kept != NULL) {
        restart_before(kept, &service, byte);
    }
    gmpc_service_feed(&service, byte);
    while (!gmpc_service_ready(&service)) {
        (void)wait_until_busy_is(false);
    }
    if ((kept != NULL) && (service.request.sequence != answered)) {
        restart_after(kept, &service);
    }
}

/* Returns the error that ended the input, or 0. A terminal that hangs up gives EIO. */
static int run_fast_side(void)
{
    uint8_t bytes[4096];
    while (!output_closed) {
        const ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
        if ((count == 0) || ((count < 0) && (errno != EINTR))) {
            return ((count == 0) || (errno == EIO) || (errno == ECONNRESET)) ? 0 : errno;
        }
        for (ssize_t i = 0; i < count; i++) {
            take_byte(bytes[i]);
        }
    }
    return 0;
}

static int fail(const char *what, const char *why)
{
    (void)fprintf(stderr, "gmpc_serve: %s: %s\n", what, why);
    return 1;
}

int main(int argc, char **argv)
{
    static restart state;
    if ((argc == 3) && (strcmp(argv[1], "--state") == 0)) {
        kept = &state;
    } else if (argc > 1) {
        (void)fprintf(stderr,
                      "usage: %s [--state FOLDER] < LINE > LINE\n"
                      "It serves gmpc's serial protocol. With --state, it keeps the controller\n"
                      "in FOLDER, and goes on from there after a restart.\n",
                      argv[0]);
        return 2;
    }
    if ((kept != NULL) && !restart_open(kept, argv[2])) {
        return 2;
    }
    /* Text that a solver library prints must not be mixed into the frames. */
    output = dup(STDOUT_FILENO);
    if ((output < 0) || (dup2(STDERR_FILENO, STDOUT_FILENO) < 0)) {
        return fail("cannot use stdout", strerror(errno));
    }
    (void)signal(SIGPIPE, SIG_IGN);
    if (gmpc_service_start(&service) != GMPC_OK) {
        return fail("cannot start the controller", "its site or its solver was refused");
    }

    pthread_t slow_side;
    int error = pthread_create(&slow_side, NULL, run_slow_side, NULL);
    if (error != 0) {
        return fail("cannot start a thread", strerror(error));
    }
    error = run_fast_side();

    pthread_mutex_lock(&lock);
    closing = true;
    pthread_mutex_unlock(&lock);
    gmpc_port_wake();
    pthread_join(slow_side, NULL);
    if (kept != NULL) {
        restart_close(kept, &service);
    }
    gmpc_service_stop(&service);
    return (error == 0) ? 0 : fail("cannot read stdin", strerror(error));
}
