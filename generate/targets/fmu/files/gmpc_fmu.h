/* The FMU apart from FMI's version: its variables, its life cycle and its grid of scans.
 * A call that returns false has logged why, if logging is on, and has not advanced the controller.
 */
#ifndef GMPC_FMU_H
#define GMPC_FMU_H

#include <stddef.h>

#include "gmpc_cycle.h"

typedef enum { GMPC_FMU_REAL, GMPC_FMU_INTEGER, GMPC_FMU_FLAG } gmpc_fmu_kind;

typedef enum {
    GMPC_FMU_TIME,
    GMPC_FMU_INPUT,
    GMPC_FMU_OUTPUT,
    GMPC_FMU_FIXED,
    GMPC_FMU_TUNABLE
} gmpc_fmu_role;

typedef enum {
    GMPC_FMU_INSTANTIATED,
    GMPC_FMU_INITIALIZING,
    GMPC_FMU_STEPPING,
    GMPC_FMU_TERMINATED
} gmpc_fmu_phase;

/* The log categories, one a status. Each is a bit. */
typedef enum { GMPC_FMU_WARNING = 1, GMPC_FMU_DISCARD = 2, GMPC_FMU_ERROR = 4 } gmpc_fmu_category;
#define GMPC_FMU_ALL_CATEGORIES 7U

typedef struct {
    const char *name;
    size_t offset;      /* in gmpc_fmu_state */
    gmpc_fmu_kind kind; /* a real is stored as a double, and the rest as int32_t */
    gmpc_fmu_role role;
    double start;
} gmpc_fmu_variable;

/* By value reference. */
extern const gmpc_fmu_variable gmpc_fmu_variables[];
extern const size_t gmpc_fmu_variable_count;
extern const char gmpc_fmu_token[];

/* All that saving and restoring the FMU's state copies. */
typedef struct {
    gmpc_fmu_phase phase;
    bool site_changed;
    bool warned;
    double start_s, time_s;
    double stop_s; /* HUGE_VAL if the importer gave none */
    uint64_t scans;
    gmpc_measurement now;
    int32_t invalid; /* applied to a copy of `now`, so that an input keeps the value it was given */
    gmpc_site site;
    gmpc_cycle cycle;
} gmpc_fmu_state;

typedef struct gmpc_fmu gmpc_fmu;

typedef void gmpc_fmu_logger(const gmpc_fmu *fmu, gmpc_fmu_category category, const char *name,
                             const char *message);

/* The first member of each version's instance, which its `logger` may cast back to. */
struct gmpc_fmu {
    gmpc_fmu_logger *logger;
    unsigned logged;          /* the categories that are on */
    unsigned logged_at_first; /* and those that were on at instantiation */
    gmpc_fmu_state state;
};

void gmpc_fmu_init(gmpc_fmu *fmu, gmpc_fmu_logger *logger, bool logging);

/* Turns the named categories on or off, or all of them if `count` is 0. */
bool gmpc_fmu_set_logging(gmpc_fmu *fmu, bool on, size_t count, const char *const names[]);

/* Logs "subject: problem", if that category is on. */
void gmpc_fmu_log(const gmpc_fmu *fmu, gmpc_fmu_category category, const char *subject,
                  const char *problem);

/* Logs an error, and returns false. */
bool gmpc_fmu_refuse(const gmpc_fmu *fmu, const char *subject, const char *problem);

/* Whether a call that gets or sets `count` variables was given both of its arrays. */
bool gmpc_fmu_has_arrays(const gmpc_fmu *fmu, size_t count, const void *references,
                         const void *values);

bool gmpc_fmu_reset(gmpc_fmu *fmu);
bool gmpc_fmu_set_times(gmpc_fmu *fmu, double start_s, bool has_stop, double stop_s);
bool gmpc_fmu_enter_initialization(gmpc_fmu *fmu);
bool gmpc_fmu_exit_initialization(gmpc_fmu *fmu);
bool gmpc_fmu_terminate(gmpc_fmu *fmu);

bool gmpc_fmu_get(const gmpc_fmu *fmu, size_t reference, gmpc_fmu_kind kind, double *value);
bool gmpc_fmu_set(gmpc_fmu *fmu, size_t reference, gmpc_fmu_kind kind, double value);

/* Runs each scan that is due at or after `from_s` and before `from_s + size_s`. */
bool gmpc_fmu_advance(gmpc_fmu *fmu, double from_s, double size_s, bool *warned);

/* `*saved` is null, or an earlier state to overwrite. Free it with free(). */
bool gmpc_fmu_save(const gmpc_fmu *fmu, void **saved);
bool gmpc_fmu_restore(gmpc_fmu *fmu, const void *saved);

#endif
