/* FMI 3.0 requires these to be exported, though modelDescription.xml offers none of them. */
#include "gmpc_fmi3.h"

#include "gmpc_fmu.h"

#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif
/* NOLINTBEGIN(misc-unused-parameters): the standard fixes the signatures */

static fmi3Status absent(fmi3Instance instance, const char *call)
{
    (void)gmpc_fmu_refuse(instance, call, "not supported by this FMU");
    return fmi3Error;
}

/* Each takes the instance, and then the parameters given. */
#define ABSENT(name, ...)                                                                          \
    fmi3Status name(fmi3Instance instance, __VA_ARGS__)                                            \
    {                                                                                              \
        return absent(instance, #name);                                                            \
    }

#define ABSENT_MODE(name)                                                                          \
    fmi3Status name(fmi3Instance instance)                                                         \
    {                                                                                              \
        return absent(instance, #name);                                                            \
    }

/* An importer may pass an empty list for a type that has no variables. */
#define NO_VARIABLES(name, ...)                                                                    \
    fmi3Status name(fmi3Instance instance, const fmi3ValueReference references[], size_t count,    \
                    __VA_ARGS__)                                                                   \
    {                                                                                              \
        return (count == 0U) ? fmi3OK : absent(instance, #name);                                   \
    }

#define NO_TYPE(type)                                                                              \
    NO_VARIABLES(fmi3Get##type, fmi3##type values[], size_t value_count)                           \
    NO_VARIABLES(fmi3Set##type, const fmi3##type values[], size_t value_count)

#define NO_DERIVATIVE(name)                                                                        \
    NO_VARIABLES(name, const fmi3ValueReference knowns[], size_t known_count,                      \
                 const fmi3Float64 seed[], size_t seed_count, fmi3Float64 result[],                \
                 size_t result_count)

/* clang-format off */
NO_TYPE(Float32)
NO_TYPE(Int8)
NO_TYPE(UInt8)
NO_TYPE(Int16)
NO_TYPE(UInt16)
NO_TYPE(UInt32)
NO_TYPE(Int64)
NO_TYPE(UInt64)
NO_TYPE(String)
NO_VARIABLES(fmi3GetBinary, size_t sizes[], fmi3Binary values[], size_t value_count)
NO_VARIABLES(fmi3SetBinary, const size_t sizes[], const fmi3Binary values[], size_t value_count)

NO_VARIABLES(fmi3GetClock, fmi3Clock values[])
NO_VARIABLES(fmi3SetClock, const fmi3Clock values[])
NO_VARIABLES(fmi3GetIntervalDecimal, fmi3Float64 intervals[], fmi3IntervalQualifier qualifiers[])
NO_VARIABLES(fmi3GetIntervalFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
             fmi3IntervalQualifier qualifiers[])
NO_VARIABLES(fmi3GetShiftDecimal, fmi3Float64 shifts[])
NO_VARIABLES(fmi3GetShiftFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[])
NO_VARIABLES(fmi3SetIntervalDecimal, const fmi3Float64 intervals[])
NO_VARIABLES(fmi3SetIntervalFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
NO_VARIABLES(fmi3SetShiftDecimal, const fmi3Float64 shifts[])
NO_VARIABLES(fmi3SetShiftFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
ABSENT(fmi3ActivateModelPartition, fmi3ValueReference clock, fmi3Float64 time_s)

NO_DERIVATIVE(fmi3GetDirectionalDerivative)
NO_DERIVATIVE(fmi3GetAdjointDerivative)
NO_VARIABLES(fmi3GetOutputDerivatives, const fmi3Int32 orders[], fmi3Float64 values[],
             size_t value_count)
ABSENT(fmi3GetNumberOfVariableDependencies, fmi3ValueReference reference, size_t *count)
ABSENT(fmi3GetVariableDependencies, fmi3ValueReference dependent, size_t dependent_elements[],
       fmi3ValueReference independents[], size_t independent_elements[],
       fmi3DependencyKind kinds[], size_t count)

ABSENT(fmi3SerializedFMUStateSize, fmi3FMUState state, size_t *size)
ABSENT(fmi3SerializeFMUState, fmi3FMUState state, fmi3Byte bytes[], size_t size)
ABSENT(fmi3DeserializeFMUState, const fmi3Byte bytes[], size_t size, fmi3FMUState *state)

ABSENT_MODE(fmi3EnterConfigurationMode)
ABSENT_MODE(fmi3ExitConfigurationMode)
ABSENT_MODE(fmi3EnterEventMode)
ABSENT_MODE(fmi3EnterStepMode)
ABSENT_MODE(fmi3EnterContinuousTimeMode)
ABSENT_MODE(fmi3EvaluateDiscreteStates)
ABSENT(fmi3UpdateDiscreteStates, fmi3Boolean *needs_update, fmi3Boolean *terminates,
       fmi3Boolean *nominals_changed, fmi3Boolean *values_changed, fmi3Boolean *has_next_event,
       fmi3Float64 *next_event_s)

ABSENT(fmi3CompletedIntegratorStep, fmi3Boolean no_earlier_state, fmi3Boolean *has_event,
       fmi3Boolean *terminates)
ABSENT(fmi3SetTime, fmi3Float64 time_s)
ABSENT(fmi3SetContinuousStates, const fmi3Float64 values[], size_t count)
ABSENT(fmi3GetContinuousStates, fmi3Float64 values[], size_t count)
ABSENT(fmi3GetContinuousStateDerivatives, fmi3Float64 values[], size_t count)
ABSENT(fmi3GetNominalsOfContinuousStates, fmi3Float64 values[], size_t count)
ABSENT(fmi3GetEventIndicators, fmi3Float64 values[], size_t count)
ABSENT(fmi3GetNumberOfEventIndicators, size_t *count)
ABSENT(fmi3GetNumberOfContinuousStates, size_t *count)
/* clang-format on */
/* NOLINTEND(misc-unused-parameters) */
