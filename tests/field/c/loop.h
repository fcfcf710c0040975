/* What the C tests of field mode share: random numbers, a load, and the limits of a command. */
#ifndef LOOP_H
#define LOOP_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "gmpc.h"

#define TICK_S 0.01
#define TICKS_PER_STEP 25
#define TICKS_PER_S 100
#define PI 3.14159265358979323846

/* From 0 to 1, by xorshift64, so that every platform sees the same run. */
static inline double uniform(uint64_t *state)
{
    *state ^= *state << 13U;
    *state ^= *state >> 7U;
    *state ^= *state << 17U;
    return (double)(*state >> 11U) / 9007199254740992.0;
}

static inline double between(uint64_t *state, double low, double high)
{
    return low + ((high - low) * uniform(state));
}

static inline int one_of(uint64_t *state, int count)
{
    return (int)(uniform(state) * (double)count);
}

/* A training job's two phases, and 20 MW at 0.5 Hz. */
static inline double load_at(long tick)
{
    const double time_s = (double)tick * TICK_S;
    const double phase = tanh(8.0 * (sin(2.0 * PI * time_s / 9.3) + 0.7));
    return 118.0 + (14.0 * phase) + (20.0 * sin(PI * time_s));
}

/* A limit that is negative or not a number allows nothing. NaN is never within limits. */
static inline bool is_within(double power_mw, const gmpc_store *store, const gmpc_measurement *now,
                             double charge_mw, double discharge_mw)
{
    const bool live = now->has_limits != 0;
    return (power_mw == 0.0) ||
           ((now->hold == 0) && (power_mw >= -store->charge_mw) &&
            (power_mw <= store->discharge_mw) &&
            (!live || ((power_mw > 0.0) ? (power_mw <= discharge_mw) : (-power_mw <= charge_mw))));
}

static inline bool is_safe(const gmpc_command *command, const gmpc_site *site,
                           const gmpc_measurement *now)
{
    return is_within(command->battery_mw, &site->battery, now, now->battery_charge_limit_mw,
                     now->battery_discharge_limit_mw) &&
           is_within(command->supercap_mw, &site->supercap, now, now->supercap_charge_limit_mw,
                     now->supercap_discharge_limit_mw);
}

#endif
