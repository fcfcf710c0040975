/* FMI 2.0 for co-simulation, over gmpc_fmu.h. */
#include "gmpc_fmi2.h"

#include <stdlib.h>
#include <string.h>

#include "gmpc_fmu.h"

typedef struct {
    gmpc_fmu fmu;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[];
} fmi2_instance;

static fmi2Status status_of(bool done)
{
    return done ? fmi2OK : fmi2Error;
}

static void log_message(const gmpc_fmu *fmu, gmpc_fmu_category category, const char *name,
                        const char *message)
{
    const fmi2_instance *self = (const fmi2_instance *)fmu;
    const fmi2Status failure = (category == GMPC_FMU_DISCARD) ? fmi2Discard : fmi2Error;
    if (self->logger != NULL) {
        /* The logger takes this as a format. No message holds a % or a #. */
        self->logger(self->environment, self->name,
                     (category == GMPC_FMU_WARNING) ? fmi2Warning : failure, name, message);
    }
}

static fmi2Component no_instance(fmi2String name, const fmi2CallbackFunctions *callbacks,
                                 fmi2Boolean logging, const char *message)
{
    if ((logging != fmi2False) && (callbacks->logger != NULL)) {
        callbacks->logger(callbacks->componentEnvironment, name, fmi2Error, "logStatusError",
                          message);
    }
    return NULL;
}

const char *fmi2GetTypesPlatform(void)
{
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void)
{
    return fmi2Version;
}

fmi2Status fmi2SetDebugLogging(fmi2Component component, fmi2Boolean on, size_t count,
                               const fmi2String categories[])
{
    return status_of(gmpc_fmu_set_logging(component, on != fmi2False, count, categories));
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging)
{
    (void)resources;
    (void)visible;
    if (callbacks == NULL) {
        return NULL;
    }
    if (name == NULL) {
        return no_instance("", callbacks, logging, "instanceName: the pointer is null");
    }
    if (type != fmi2CoSimulation) {
        return no_instance(name, callbacks, logging, "fmuType: this FMU is for co-simulation only");
    }
    if ((guid == NULL) || (strcmp(guid, gmpc_fmu_token) != 0)) {
        return no_instance(name, callbacks, logging, "fmuGUID: it is another FMU's");
    }
    const size_t name_bytes = strlen(name) + 1U;
    fmi2_instance *self = malloc(sizeof *self + name_bytes);
    if (self == NULL) {
        return no_instance(name, callbacks, logging, "fmi2Instantiate: out of memory");
    }
    (void)memcpy(self->name, name, name_bytes);
    self->logger = callbacks->logger;
    self->environment = callbacks->componentEnvironment;
    gmpc_fmu_init(&self->fmu, log_message, logging != fmi2False);
    return self;
}

void fmi2FreeInstance(fmi2Component component)
{
    free(component);
}

fmi2Status fmi2SetupExperiment(fmi2Component component, fmi2Boolean has_tolerance,
                               fmi2Real tolerance, fmi2Real start_s, fmi2Boolean has_stop,
                               fmi2Real stop_s)
{
    (void)has_tolerance;
    (void)tolerance;
    return status_of(gmpc_fmu_set_times(component, start_s, has_stop != fmi2False, stop_s));
}

fmi2Status fmi2EnterInitializationMode(fmi2Component component)
{
    return status_of(gmpc_fmu_enter_initialization(component));
}

fmi2Status fmi2ExitInitializationMode(fmi2Component component)
{
    return status_of(gmpc_fmu_exit_initialization(component));
}

fmi2Status fmi2Terminate(fmi2Component component)
{
    return status_of(gmpc_fmu_terminate(component));
}

fmi2Status fmi2Reset(fmi2Component component)
{
    return status_of(gmpc_fmu_reset(component));
}

fmi2Status fmi2GetReal(fmi2Component component, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[])
{
    bool done = gmpc_fmu_has_arrays(component, count, references, values);
    for (size_t i = 0; done && (i < count); i++) {
        double value = 0.0;
        done = gmpc_fmu_get(component, references[i], GMPC_FMU_REAL, &value);
        values[i] = value;
    }
    return status_of(done);
}

fmi2Status fmi2SetReal(fmi2Component component, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[])
{
    bool done = gmpc_fmu_has_arrays(component, count, references, values);
    for (size_t i = 0; done && (i < count); i++) {
        done = gmpc_fmu_set(component, references[i], GMPC_FMU_REAL, values[i]);
    }
    return status_of(done);
}

fmi2Status fmi2GetInteger(fmi2Component component, const fmi2ValueReference references[],
                          size_t count, fmi2Integer values[])
{
    bool done = gmpc_fmu_has_arrays(component, count, references, values);
    for (size_t i = 0; done && (i < count); i++) {
        double value = 0.0;
        done = gmpc_fmu_get(component, references[i], GMPC_FMU_INTEGER, &value);
        values[i] = (fmi2Integer)value;
    }
    return status_of(done);
}

fmi2Status fmi2SetInteger(fmi2Component component, const fmi2ValueReference references[],
                          size_t count, const fmi2Integer values[])
{
    bool done = gmpc_fmu_has_arrays(component, count, references, values);
    for (size_t i = 0; done && (i < count); i++) {
        done = gmpc_fmu_set(component, references[i], GMPC_FMU_INTEGER, values[i]);
    }
    return status_of(done);
}

fmi2Status fmi2GetBoolean(fmi2Component component, const fmi2ValueReference references[],
                          size_t count, fmi2Boolean values[])
{
    bool done = gmpc_fmu_has_arrays(component, count, references, values);
    for (size_t i = 0; done && (i < count); i++) {
        double value = 0.0;
        done = gmpc_fmu_get(component, references[i], GMPC_FMU_FLAG, &value);
        values[i] = value != 0.0;
    }
    return status_of(done);
}

fmi2Status fmi2SetBoolean(fmi2Component component, const fmi2ValueReference references[],
                          size_t count, const fmi2Boolean values[])
{
    bool done = gmpc_fmu_has_arrays(component, count, references, values);
    for (size_t i = 0; done && (i < count); i++) {
        done = gmpc_fmu_set(component, references[i], GMPC_FMU_FLAG, values[i] != fmi2False);
    }
    return status_of(done);
}

fmi2Status fmi2GetFMUstate(fmi2Component component, fmi2FMUstate *state)
{
    return status_of(gmpc_fmu_save(component, state));
}

fmi2Status fmi2SetFMUstate(fmi2Component component, fmi2FMUstate state)
{
    return status_of(gmpc_fmu_restore(component, state));
}

fmi2Status fmi2FreeFMUstate(fmi2Component component, fmi2FMUstate *state)
{
    (void)component;
    if (state != NULL) {
        free(*state);
        *state = NULL;
    }
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component component, fmi2Real from_s, fmi2Real size_s,
                      fmi2Boolean no_earlier_state)
{
    bool warned = false;
    const bool done = gmpc_fmu_advance(component, from_s, size_s, &warned);
    (void)no_earlier_state;
    return warned ? fmi2Warning : status_of(done);
}
