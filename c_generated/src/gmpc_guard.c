#include "gmpc_guard.h"

#include "gmpc_limits.h"

void gmpc_guard(gmpc_command *command, const gmpc_measurement *now, const gmpc_store *battery,
                const gmpc_store *supercap)
{
    double *const powers_mw[2] = {&command->battery_mw, &command->supercap_mw};
    const bool finite = gmpc_is_finite(command->battery_mw) && gmpc_is_finite(command->supercap_mw);
    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store_reading reading = gmpc_reading_of(now, s, (s == 0) ? battery : supercap);
        *powers_mw[s] =
            ((now->hold != 0) || !finite)
                ? 0.0
                : gmpc_clip(*powers_mw[s], -reading.charge_limit_mw, reading.discharge_limit_mw);
        command->faults |= reading.limits_are_numbers ? 0 : GMPC_FAULT_LIMITS;
    }
    command->faults |= finite ? 0 : GMPC_FAULT_STATE;
    if (now->hold != 0) {
        command->source = (int32_t)GMPC_SOURCE_HOLD;
    }
}
