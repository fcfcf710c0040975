#include "gmpc_fmu.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gmpc_cycle_traps.h"

/* Times closer than this part of a scan are the same time. */
#define SAME_TIME 1e-3

typedef struct {
    const gmpc_fmu *owner; /* a controller works only at the address where it was started */
    gmpc_fmu_state state;
} snapshot;

/* By its exponent, so a NaN sets off no trap. MinGW's isfinite() warns of a conversion to float. */
static bool is_finite(double value)
{
    uint64_t bits = 0U;
    (void)memcpy(&bits, &value, sizeof bits);
    return ((bits >> 52U) & 0x7FFU) != 0x7FFU;
}

static bool is_in(const gmpc_fmu *fmu, gmpc_fmu_phase phase, const char *call)
{
    return ((fmu != NULL) && (fmu->state.phase == phase)) ||
           gmpc_fmu_refuse(fmu, call, "not allowed in the FMU's present state");
}

static bool site_is_valid(const gmpc_fmu *fmu)
{
    const char *key = gmpc_check_site(&fmu->state.site);
    return (key == NULL) ||
           gmpc_fmu_refuse(fmu, key, "out of range, or in conflict with another parameter");
}

static void store(gmpc_fmu_state *state, const gmpc_fmu_variable *variable, double value)
{
    void *place = &((unsigned char *)state)[variable->offset];
    if (variable->kind == GMPC_FMU_REAL) {
        *(double *)place = value;
    } else {
        *(int32_t *)place = (int32_t)value;
    }
}

bool gmpc_fmu_reset(gmpc_fmu *fmu)
{
    if (fmu == NULL) {
        return false;
    }
    fmu->logged = fmu->logged_at_first;
    (void)memset(&fmu->state, 0, sizeof fmu->state);
    fmu->state.phase = GMPC_FMU_INSTANTIATED;
    fmu->state.stop_s = HUGE_VAL;
    fmu->state.now.has_limits = 1;
    gmpc_default_site(&fmu->state.site); /* for its rules, which are not variables */
    for (size_t i = 0; i < gmpc_fmu_variable_count; i++) {
        store(&fmu->state, &gmpc_fmu_variables[i], gmpc_fmu_variables[i].start);
    }
    return true;
}

void gmpc_fmu_init(gmpc_fmu *fmu, gmpc_fmu_logger *logger, bool logging)
{
    fmu->logger = logger;
    fmu->logged_at_first = logging ? GMPC_FMU_ALL_CATEGORIES : 0U;
    (void)gmpc_fmu_reset(fmu);
}

bool gmpc_fmu_set_times(gmpc_fmu *fmu, double start_s, bool has_stop, double stop_s)
{
    if (!is_in(fmu, GMPC_FMU_INSTANTIATED, "setting the start time")) {
        return false;
    }
    if (!is_finite(start_s)) {
        return gmpc_fmu_refuse(fmu, "the start time", "not finite");
    }
    if (has_stop && !((stop_s == HUGE_VAL) || (is_finite(stop_s) && (stop_s >= start_s)))) {
        return gmpc_fmu_refuse(fmu, "the stop time", "before the start time, or not a number");
    }
    fmu->state.stop_s = has_stop ? stop_s : HUGE_VAL;
    fmu->state.start_s = start_s;
    fmu->state.time_s = start_s;
    return true;
}

bool gmpc_fmu_enter_initialization(gmpc_fmu *fmu)
{
    if (!is_in(fmu, GMPC_FMU_INSTANTIATED, "EnterInitializationMode")) {
        return false;
    }
    fmu->state.phase = GMPC_FMU_INITIALIZING;
    return true;
}

bool gmpc_fmu_exit_initialization(gmpc_fmu *fmu)
{
    if (!is_in(fmu, GMPC_FMU_INITIALIZING, "ExitInitializationMode") || !site_is_valid(fmu)) {
        return false;
    }
    /* An output keeps its start value until the first step, even one that the importer has set. */
    const gmpc_cycle_results outputs = fmu->state.cycle.results;
    if (gmpc_cycle_start(&fmu->state.cycle, &fmu->state.site) != GMPC_OK) {
        return gmpc_fmu_refuse(fmu, "the controller", "did not start");
    }
    fmu->state.cycle.results = outputs;
    fmu->state.site_changed = false;
    fmu->state.phase = GMPC_FMU_STEPPING;
    return true;
}

bool gmpc_fmu_terminate(gmpc_fmu *fmu)
{
    if (!is_in(fmu, GMPC_FMU_STEPPING, "Terminate")) {
        return false;
    }
    fmu->state.phase = GMPC_FMU_TERMINATED;
    return true;
}

bool gmpc_fmu_has_arrays(const gmpc_fmu *fmu, size_t count, const void *references,
                         const void *values)
{
    return (count == 0U) || ((references != NULL) && (values != NULL)) ||
           gmpc_fmu_refuse(fmu, "the value references or the values", "the pointer is null");
}

static const gmpc_fmu_variable *find(const gmpc_fmu *fmu, size_t reference, gmpc_fmu_kind kind)
{
    char subject[40];
    if ((fmu != NULL) && (reference < gmpc_fmu_variable_count) &&
        (gmpc_fmu_variables[reference].kind == kind)) {
        return &gmpc_fmu_variables[reference];
    }
    (void)snprintf(subject, sizeof subject, "value reference %lu", (unsigned long)reference);
    (void)gmpc_fmu_refuse(fmu, subject, "no variable of this type has it");
    return NULL;
}

bool gmpc_fmu_get(const gmpc_fmu *fmu, size_t reference, gmpc_fmu_kind kind, double *value)
{
    const gmpc_fmu_variable *variable = find(fmu, reference, kind);
    if (variable != NULL) {
        const void *place = &((const unsigned char *)&fmu->state)[variable->offset];
        *value = (kind == GMPC_FMU_REAL) ? *(const double *)place : *(const int32_t *)place;
    }
    return variable != NULL;
}

static bool may_set(gmpc_fmu_role role, gmpc_fmu_phase phase)
{
    switch (role) {
    case GMPC_FMU_INPUT:
    case GMPC_FMU_TUNABLE:
        return phase != GMPC_FMU_TERMINATED;
    case GMPC_FMU_FIXED:
    case GMPC_FMU_OUTPUT: /* FMI lets an importer set any exact start value */
        return phase < GMPC_FMU_STEPPING;
    default:
        return false;
    }
}

bool gmpc_fmu_set(gmpc_fmu *fmu, size_t reference, gmpc_fmu_kind kind, double value)
{
    const gmpc_fmu_variable *variable = find(fmu, reference, kind);
    double before = 0.0;
    if (variable == NULL) {
        return false;
    }
    if (!may_set(variable->role, fmu->state.phase)) {
        return gmpc_fmu_refuse(fmu, variable->name, "cannot be set in the FMU's present state");
    }
    /* Some importers set every tunable parameter before every step. */
    (void)gmpc_fmu_get(fmu, reference, kind, &before);
    if ((variable->role == GMPC_FMU_TUNABLE) && (value != before)) {
        fmu->state.site_changed = true;
    }
    store(&fmu->state, variable, value);
    return true;
}

/* Parameters are checked together, here, so that they may be set in any order. */
static bool retune(gmpc_fmu *fmu)
{
    gmpc_fmu_state *state = &fmu->state;
    if (state->site_changed && site_is_valid(fmu)) {
        if (gmpc_retune(&state->cycle.controller, &state->site) != GMPC_OK) {
            return gmpc_fmu_refuse(fmu, "the controller", "did not take the new parameters");
        }
        state->site_changed = false;
    }
    return !state->site_changed;
}

static bool warn_of_long_step(gmpc_fmu *fmu, double size_s)
{
    gmpc_fmu_state *state = &fmu->state;
    const bool warns = !state->warned && (state->site.controller.mode == GMPC_MODE_FIELD) &&
                       (size_s > ((1.0 + SAME_TIME) * state->cycle.scan_s));
    if (warns) {
        state->warned = true;
        gmpc_fmu_log(fmu, GMPC_FMU_WARNING, "DoStep",
                     "the communication step is longer than controller.trim_s: trims see held "
                     "readings and only the last command is output, so control is poor");
    }
    return warns;
}

static bool advance(gmpc_fmu *fmu, double from_s, double size_s, bool *warned)
{
    if (!is_in(fmu, GMPC_FMU_STEPPING, "DoStep")) {
        return false;
    }
    gmpc_fmu_state *state = &fmu->state;
    const double scan_s = state->cycle.scan_s;
    if (!is_finite(size_s) || (size_s < 0.0)) {
        return gmpc_fmu_refuse(fmu, "DoStep", "the step size is negative or not finite");
    }
    if (!is_finite(from_s) || (fabs(from_s - state->time_s) > (SAME_TIME * scan_s))) {
        return gmpc_fmu_refuse(fmu, "DoStep", "the step does not start where the last one ended");
    }
    if ((from_s + size_s) > (state->stop_s + (SAME_TIME * scan_s))) {
        return gmpc_fmu_refuse(fmu, "DoStep", "the step ends after the stop time");
    }
    if (!retune(fmu)) {
        return false;
    }
    *warned = warn_of_long_step(fmu, size_s);

    gmpc_measurement now = state->now;
    gmpc_mark_invalid(&now, state->invalid);
    state->time_s = from_s + size_s;
    const double due = ((state->time_s - state->start_s) / scan_s) - SAME_TIME;
    for (; (double)state->scans < due; state->scans++) {
        gmpc_cycle_scan(&state->cycle, &now, 0);
    }
    return true;
}

bool gmpc_fmu_advance(gmpc_fmu *fmu, double from_s, double size_s, bool *warned)
{
    gmpc_traps traps;
    gmpc_traps_off(&traps);
    const bool advanced = advance(fmu, from_s, size_s, warned);
    gmpc_traps_restore(&traps);
    return advanced;
}

bool gmpc_fmu_save(const gmpc_fmu *fmu, void **saved)
{
    if ((fmu == NULL) || (saved == NULL)) {
        return gmpc_fmu_refuse(fmu, "GetFMUState", "a pointer is null");
    }
    snapshot *copy = (*saved != NULL) ? *saved : malloc(sizeof *copy);
    if (copy == NULL) {
        return gmpc_fmu_refuse(fmu, "GetFMUState", "out of memory");
    }
    copy->owner = fmu;
    (void)memcpy(&copy->state, &fmu->state, sizeof copy->state);
    *saved = copy;
    return true;
}

bool gmpc_fmu_restore(gmpc_fmu *fmu, const void *saved)
{
    const snapshot *copy = saved;
    if ((copy == NULL) || (copy->owner != fmu)) {
        return gmpc_fmu_refuse(fmu, "SetFMUState", "the state was not saved by this instance");
    }
    (void)memcpy(&fmu->state, &copy->state, sizeof fmu->state);
    return true;
}
