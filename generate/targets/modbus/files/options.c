#include "options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "usage: gmpc_modbus [OPTION VALUE]...\n"
    "Serves the controller on Modbus TCP, which has no authentication.\n\n"
    "  --listen ADDRESS  an IPv4 address of this machine (default 127.0.0.1)\n"
    "  --port PORT       0 picks a free one (default 1502)\n"
    "  --clock CLOCK     own, sequence or lockstep (default own)\n"
    "  --watchdog-s T    how long the sequence register may stand still (default 0.5)\n"
    "  --state FOLDER    keeps the controller, hold and the limits there, through a restart\n";

static void refuse(const char *option, const char *wanted, const char *given)
{
    (void)fprintf(stderr, "gmpc_modbus: %s takes %s, not '%s'\n", option, wanted, given);
    exit(EXIT_BAD_INPUT);
}

static int port_from(const char *text)
{
    char *end;
    const long port = strtol(text, &end, 10);
    if ((end == text) || (*end != '\0') || (port < 0) || (port > 65535)) {
        refuse("--port", "a number from 0 to 65535", text);
    }
    return (int)port;
}

static double watchdog_from(const char *text)
{
    char *end;
    const double time_s = strtod(text, &end);
    if ((*end != '\0') || !((time_s >= 0.01) && (time_s <= 3600.0))) {
        refuse("--watchdog-s", "seconds from 0.01 to 3600", text);
    }
    return time_s;
}

static pace clock_from(const char *text)
{
    if (strcmp(text, "sequence") == 0) {
        return PACE_SEQUENCE;
    }
    if (strcmp(text, "lockstep") == 0) {
        return PACE_LOCKSTEP;
    }
    if (strcmp(text, "own") != 0) {
        refuse("--clock", "own, sequence or lockstep", text);
    }
    return PACE_OWN;
}

options read_options(int count, char **words)
{
    options chosen = {"127.0.0.1", 1502, PACE_OWN, 0.5, NULL};

    for (int k = 1; k < count; k += 2) {
        const char *option = words[k];
        const char *value = ((k + 1) < count) ? words[k + 1] : "";
        if (strcmp(option, "--listen") == 0) {
            chosen.address = value;
        } else if (strcmp(option, "--port") == 0) {
            chosen.port = port_from(value);
        } else if (strcmp(option, "--clock") == 0) {
            chosen.clock = clock_from(value);
        } else if (strcmp(option, "--watchdog-s") == 0) {
            chosen.watchdog_s = watchdog_from(value);
        } else if (strcmp(option, "--state") == 0) {
            chosen.state_folder = value;
        } else if (strcmp(option, "--help") == 0) {
            (void)fputs(usage, stdout);
            exit(EXIT_SUCCESS);
        } else {
            (void)fprintf(stderr, "gmpc_modbus: there is no option '%s'; --help lists them\n",
                          option);
            exit(EXIT_BAD_INPUT);
        }
    }
    return chosen;
}
