/* FMI 2.0 requires these to be exported, though modelDescription.xml offers none of them. */
#include "gmpc_fmi2.h"

#include "gmpc_fmu.h"

#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif
/* NOLINTBEGIN(misc-unused-parameters): the standard fixes the signatures */

static fmi2Status absent(fmi2Component component, const char *call)
{
    (void)gmpc_fmu_refuse(component, call, "not supported by this FMU");
    return fmi2Error;
}

/* Each takes the component, and then the parameters given. */
#define ABSENT(name, ...)                                                                          \
    fmi2Status name(fmi2Component component, __VA_ARGS__)                                          \
    {                                                                                              \
        return absent(component, #name);                                                           \
    }

/* An importer may pass an empty list for a type that has no variables. */
#define NO_VARIABLES(name, ...)                                                                    \
    fmi2Status name(fmi2Component component, const fmi2ValueReference references[], size_t count,  \
                    __VA_ARGS__)                                                                   \
    {                                                                                              \
        return (count == 0U) ? fmi2OK : absent(component, #name);                                  \
    }

/* A step is never pending or discarded, so there is no status to ask for. */
#define NO_STATUS(name, pointer)                                                                   \
    fmi2Status name(fmi2Component component, const fmi2StatusKind kind, pointer value)             \
    {                                                                                              \
        gmpc_fmu_log(component, GMPC_FMU_DISCARD, #name, "this FMU has no such status");           \
        return fmi2Discard;                                                                        \
    }

fmi2Status fmi2CancelStep(fmi2Component component)
{
    return absent(component, "fmi2CancelStep");
}

/* clang-format off */
NO_VARIABLES(fmi2GetString, fmi2String values[])
NO_VARIABLES(fmi2SetString, const fmi2String values[])
NO_VARIABLES(fmi2SetRealInputDerivatives, const fmi2Integer orders[], const fmi2Real values[])
NO_VARIABLES(fmi2GetRealOutputDerivatives, const fmi2Integer orders[], fmi2Real values[])

ABSENT(fmi2SerializedFMUstateSize, fmi2FMUstate state, size_t *size)
ABSENT(fmi2SerializeFMUstate, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
ABSENT(fmi2DeSerializeFMUstate, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
ABSENT(fmi2GetDirectionalDerivative, const fmi2ValueReference unknowns[], size_t unknown_count,
       const fmi2ValueReference knowns[], size_t known_count, const fmi2Real seed[],
       fmi2Real result[])

NO_STATUS(fmi2GetStatus, fmi2Status *)
NO_STATUS(fmi2GetRealStatus, fmi2Real *)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer *)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean *)
NO_STATUS(fmi2GetStringStatus, fmi2String *)
/* clang-format on */
/* NOLINTEND(misc-unused-parameters) */
