#include "gmpc_guard.h"

#include "gmpc_limits.h"

static double limited_mw(double power_mw, const gmpc_measurement *now, int store,
                         const gmpc_store *ratings)
{
    const gmpc_store_reading reading = gmpc_reading_of(now, store, ratings);
    return gmpc_clip(power_mw, -reading.charge_limit_mw, reading.discharge_limit_mw);
}

static int32_t limit_faults(const gmpc_measurement *now, const gmpc_store *battery,
                            const gmpc_store *supercap)
{
    bool numbers = gmpc_reading_of(now, 0, battery).limits_are_numbers;
    if ((GMPC_STORES > 1) && numbers) {
        numbers = gmpc_reading_of(now, 1, supercap).limits_are_numbers;
    }
    return numbers ? 0 : GMPC_FAULT_LIMITS;
}

void gmpc_guard(gmpc_command *command, const gmpc_measurement *now, const gmpc_store *battery,
                const gmpc_store *supercap)
{
    int32_t faults = limit_faults(now, battery, supercap);
    double battery_mw = 0.0;
    double supercap_mw = 0.0;

    if (!gmpc_is_finite(command->battery_mw) || !gmpc_is_finite(command->supercap_mw)) {
        faults |= GMPC_FAULT_STATE;
    } else if (now->hold == 0) {
        battery_mw = limited_mw(command->battery_mw, now, 0, battery);
        if (GMPC_STORES > 1) {
            supercap_mw = limited_mw(command->supercap_mw, now, 1, supercap);
        }
    } else {
        /* A hold: both stay zero. */
    }
    if (now->hold != 0) {
        command->source = (int32_t)GMPC_SOURCE_HOLD;
    }
    command->battery_mw = battery_mw;
    command->supercap_mw = supercap_mw;
    command->faults |= faults;
}
