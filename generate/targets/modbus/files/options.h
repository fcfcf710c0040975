/* The command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include "register_map.h"

enum { EXIT_BAD_INPUT = 2 };

typedef struct {
    const char *address;
    int port;
    pace clock;
    double watchdog_s;
    const char *state_folder; /* or null */
} options;

/* Exits after --help, or with a message if an option is wrong. */
options read_options(int count, char **words);

#endif
