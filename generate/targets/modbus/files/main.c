/* The controller as a Modbus TCP service. README.md says how to use it. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "options.h"
#include "restart.h"
#include "tcp_server.h"
#include "workers.h"

/* A descriptor that can be read after SIGTERM or SIGINT. Threads made later inherit the mask. */
static int stop_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    return signalfd(-1, &signals, 0);
}

int main(int count, char **words)
{
    static register_server served;
    static struct restart kept;
    options chosen = read_options(count, words);
    const int listener = server_listen(chosen.address, &chosen.port);
    const int stop = stop_signals();
    gmpc_site site;
    gmpc_error error;
    workers threads;
    bool sound;

    if (listener < 0) {
        return EXIT_BAD_INPUT;
    }
    gmpc_default_site(&site);
    error = register_server_open(&served, &site, chosen.clock, chosen.watchdog_s);
    if (error != GMPC_OK) {
        (void)fprintf(stderr, "gmpc_modbus: the controller did not start: gmpc_error %d\n",
                      (int)error);
        return EXIT_FAILURE;
    }
    if ((chosen.state_folder != NULL) && !restart_open(&kept, &served, chosen.state_folder)) {
        return EXIT_BAD_INPUT;
    }
    sound = workers_start(&threads, &served) && (stop >= 0);
    if (sound) {
        printf("gmpc_modbus (%s) is listening on %s:%d\n", gmpc_solver_name(), chosen.address,
               chosen.port);
        (void)fflush(stdout);
        if ((served.restart == NULL) && (chosen.clock != PACE_LOCKSTEP)) {
            (void)fputs("gmpc_modbus: with no --state, a restart releases hold and the limits\n",
                        stderr);
        }
        sound = server_run(listener, stop, &served);
    } else {
        (void)fputs("gmpc_modbus: the system has no thread or descriptor to spare\n", stderr);
    }
    workers_stop(&threads, &served);
    if (served.restart != NULL) {
        restart_close(&kept, &served);
    }
    register_server_close(&served);
    close(listener);
    return sound ? EXIT_SUCCESS : EXIT_FAILURE;
}
