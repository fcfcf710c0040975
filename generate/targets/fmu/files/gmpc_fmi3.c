/* FMI 3.0 for co-simulation, over gmpc_fmu.h. */
#include "gmpc_fmi3.h"

#include <stdlib.h>
#include <string.h>

#include "gmpc_fmu.h"

typedef struct {
    gmpc_fmu fmu;
    fmi3LogMessageCallback logger;
    fmi3InstanceEnvironment environment;
} fmi3_instance;

static fmi3Status status_of(bool done)
{
    return done ? fmi3OK : fmi3Error;
}

/* No step is discarded, so a message is a warning or an error. */
static void log_message(const gmpc_fmu *fmu, gmpc_fmu_category category, const char *name,
                        const char *message)
{
    const fmi3_instance *self = (const fmi3_instance *)fmu;
    if (self->logger != NULL) {
        self->logger(self->environment, (category == GMPC_FMU_WARNING) ? fmi3Warning : fmi3Error,
                     name, message);
    }
}

static fmi3Instance no_instance(fmi3Boolean logging, fmi3InstanceEnvironment environment,
                                fmi3LogMessageCallback logger, const char *message)
{
    if (logging && (logger != NULL)) {
        logger(environment, fmi3Error, "logStatusError", message);
    }
    return NULL;
}

static bool are_scalars(const gmpc_fmu *fmu, const fmi3ValueReference references[], size_t count,
                        const void *values, size_t value_count)
{
    return (count == value_count)
               ? gmpc_fmu_has_arrays(fmu, count, references, values)
               : gmpc_fmu_refuse(fmu, "nValues", "each variable has exactly one value");
}

const char *fmi3GetVersion(void)
{
    return fmi3Version;
}

fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean on, size_t count,
                               const fmi3String categories[])
{
    return status_of(gmpc_fmu_set_logging(instance, on, count, categories));
}

fmi3Instance
fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                            fmi3Boolean visible, fmi3Boolean logging, fmi3Boolean uses_event_mode,
                            fmi3Boolean allows_early_return,
                            const fmi3ValueReference intermediates[], size_t intermediate_count,
                            fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                            fmi3IntermediateUpdateCallback update)
{
    (void)name;
    (void)resources;
    (void)visible;
    (void)allows_early_return;
    (void)intermediates;
    (void)intermediate_count;
    (void)update;
    if (uses_event_mode) {
        return no_instance(logging, environment, logger,
                           "eventModeUsed: this FMU has no event mode");
    }
    if ((token == NULL) || (strcmp(token, gmpc_fmu_token) != 0)) {
        return no_instance(logging, environment, logger, "instantiationToken: it is another FMU's");
    }
    fmi3_instance *self = malloc(sizeof *self);
    if (self == NULL) {
        return no_instance(logging, environment, logger,
                           "fmi3InstantiateCoSimulation: out of memory");
    }
    self->logger = logger;
    self->environment = environment;
    gmpc_fmu_init(&self->fmu, log_message, logging);
    return self;
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger)
{
    (void)name;
    (void)token;
    (void)resources;
    (void)visible;
    return no_instance(logging, environment, logger, "this FMU is for co-simulation only");
}

fmi3Instance fmi3InstantiateScheduledExecution(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
    fmi3Boolean logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
    fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
    fmi3UnlockPreemptionCallback unlock)
{
    (void)update;
    (void)lock;
    (void)unlock;
    return fmi3InstantiateModelExchange(name, token, resources, visible, logging, environment,
                                        logger);
}

void fmi3FreeInstance(fmi3Instance instance)
{
    free(instance);
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start_s,
                                       fmi3Boolean has_stop, fmi3Float64 stop_s)
{
    (void)has_tolerance;
    (void)tolerance;
    return status_of(gmpc_fmu_set_times(instance, start_s, has_stop, stop_s) &&
                     gmpc_fmu_enter_initialization(instance));
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance instance)
{
    return status_of(gmpc_fmu_exit_initialization(instance));
}

fmi3Status fmi3Terminate(fmi3Instance instance)
{
    return status_of(gmpc_fmu_terminate(instance));
}

fmi3Status fmi3Reset(fmi3Instance instance)
{
    return status_of(gmpc_fmu_reset(instance));
}

fmi3Status fmi3GetFloat64(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, fmi3Float64 values[], size_t value_count)
{
    bool done = are_scalars(instance, references, count, values, value_count);
    for (size_t i = 0; done && (i < count); i++) {
        double value = 0.0;
        done = gmpc_fmu_get(instance, references[i], GMPC_FMU_REAL, &value);
        values[i] = value;
    }
    return status_of(done);
}

fmi3Status fmi3SetFloat64(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, const fmi3Float64 values[], size_t value_count)
{
    bool done = are_scalars(instance, references, count, values, value_count);
    for (size_t i = 0; done && (i < count); i++) {
        done = gmpc_fmu_set(instance, references[i], GMPC_FMU_REAL, values[i]);
    }
    return status_of(done);
}

fmi3Status fmi3GetInt32(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                        fmi3Int32 values[], size_t value_count)
{
    bool done = are_scalars(instance, references, count, values, value_count);
    for (size_t i = 0; done && (i < count); i++) {
        double value = 0.0;
        done = gmpc_fmu_get(instance, references[i], GMPC_FMU_INTEGER, &value);
        values[i] = (fmi3Int32)value;
    }
    return status_of(done);
}

fmi3Status fmi3SetInt32(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                        const fmi3Int32 values[], size_t value_count)
{
    bool done = are_scalars(instance, references, count, values, value_count);
    for (size_t i = 0; done && (i < count); i++) {
        done = gmpc_fmu_set(instance, references[i], GMPC_FMU_INTEGER, values[i]);
    }
    return status_of(done);
}

fmi3Status fmi3GetBoolean(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, fmi3Boolean values[], size_t value_count)
{
    bool done = are_scalars(instance, references, count, values, value_count);
    for (size_t i = 0; done && (i < count); i++) {
        double value = 0.0;
        done = gmpc_fmu_get(instance, references[i], GMPC_FMU_FLAG, &value);
        values[i] = value != 0.0;
    }
    return status_of(done);
}

fmi3Status fmi3SetBoolean(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, const fmi3Boolean values[], size_t value_count)
{
    bool done = are_scalars(instance, references, count, values, value_count);
    for (size_t i = 0; done && (i < count); i++) {
        done = gmpc_fmu_set(instance, references[i], GMPC_FMU_FLAG, values[i]);
    }
    return status_of(done);
}

fmi3Status fmi3GetFMUState(fmi3Instance instance, fmi3FMUState *state)
{
    return status_of(gmpc_fmu_save(instance, state));
}

fmi3Status fmi3SetFMUState(fmi3Instance instance, fmi3FMUState state)
{
    return status_of(gmpc_fmu_restore(instance, state));
}

fmi3Status fmi3FreeFMUState(fmi3Instance instance, fmi3FMUState *state)
{
    (void)instance;
    if (state != NULL) {
        free(*state);
        *state = NULL;
    }
    return fmi3OK;
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 from_s, fmi3Float64 size_s,
                      fmi3Boolean no_earlier_state, fmi3Boolean *has_event, fmi3Boolean *terminates,
                      fmi3Boolean *returns_early, fmi3Float64 *reached_s)
{
    if ((has_event == NULL) || (terminates == NULL) || (returns_early == NULL) ||
        (reached_s == NULL)) {
        return status_of(gmpc_fmu_refuse(instance, "DoStep", "a pointer is null"));
    }
    bool warned = false;
    const bool done = gmpc_fmu_advance(instance, from_s, size_s, &warned);
    (void)no_earlier_state;
    *has_event = fmi3False;
    *terminates = fmi3False;
    *returns_early = fmi3False;
    *reached_s = done ? (from_s + size_s) : from_s;
    return warned ? fmi3Warning : status_of(done);
}
