/* Bursts of corrupted input. */
#ifndef CORRUPT_H
#define CORRUPT_H

#include <float.h>
#include <string.h>

#include "loop.h"

enum {
    NOT_A_NUMBER,
    INFINITE,
    ABSURD,
    SPIKES,
    ZEROS,
    STUCK,
    DROPOUTS,
    GARBAGE,
    SCALED,
    NEGATED,
    SWAPPED,
    KINDS
};

/* The six readings come first. */
enum { READINGS = 6, LIMITS = 6, HOLDS, FORECAST, EVERYTHING, CHANNELS };

typedef struct {
    int kind, channel;
    long ticks;
    double factor; /* of SCALED */
    double first[READINGS];
} burst;

static inline double *reading_of(gmpc_measurement *now, int channel)
{
    double *const readings[READINGS] = {&now->load_mw,     &now->battery_mw,   &now->supercap_mw,
                                        &now->battery_mwh, &now->supercap_mwh, &now->grid_mw};
    return readings[channel];
}

static inline bool hits(const burst *self, int channel)
{
    return (self->channel == channel) || (self->channel == EVERYTHING);
}

/* A float, read with its two 16-bit registers in the wrong order. */
static inline double swapped(double truth)
{
    float value = (float)truth;
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = (bits << 16U) | (bits >> 16U);
    memcpy(&value, &bits, sizeof bits);
    return (double)value;
}

/* `scale` is the channel's full scale, so spikes and garbage are often plausible. */
static inline double spoiled(uint64_t *random, const burst *self, double truth, double first,
                             double scale)
{
    const double sign = (uniform(random) < 0.5) ? -1.0 : 1.0;
    const double absurd[4] = {1e4 * scale, 1e30, 1e160, DBL_MAX};
    switch (self->kind) {
    case NOT_A_NUMBER:
        return (double)NAN;
    case INFINITE:
        return sign * HUGE_VAL;
    case ABSURD:
        return sign * absurd[one_of(random, 4)];
    case SPIKES:
        return truth + ((uniform(random) < 0.1) ? (sign * between(random, 0.0, scale)) : 0.0);
    case ZEROS:
        return 0.0;
    case STUCK:
        return first;
    case DROPOUTS:
        return (uniform(random) < 0.5) ? (double)NAN : truth;
    case SCALED:
        return self->factor * truth;
    case NEGATED:
        return -truth;
    case SWAPPED:
        return swapped(truth);
    default:
        return between(random, -scale, 2.0 * scale);
    }
}

static inline void spoil(burst *self, uint64_t *random, long age, gmpc_measurement *now)
{
    const double scales[READINGS] = {200.0, 40.0, 20.0, 40.0, 0.3, 200.0};
    for (int c = 0; c < READINGS; c++) {
        double *reading = reading_of(now, c);
        self->first[c] = (age == 0) ? *reading : self->first[c];
        if (hits(self, c)) {
            *reading = spoiled(random, self, *reading, self->first[c], scales[c]);
        }
    }
    if (hits(self, LIMITS)) {
        now->has_limits = 1;
        now->battery_charge_limit_mw = spoiled(random, self, 30.0, 5.0, 40.0);
        now->battery_discharge_limit_mw = spoiled(random, self, 30.0, 5.0, 40.0);
        now->supercap_charge_limit_mw = spoiled(random, self, 15.0, 2.0, 20.0);
        now->supercap_discharge_limit_mw = spoiled(random, self, 15.0, 2.0, 20.0);
    }
    if (self->channel == HOLDS) {
        now->hold = uniform(random) < ((double)(self->kind + 1) / (double)KINDS);
    } else if (self->channel == EVERYTHING) {
        now->hold = uniform(random) < 0.01;
    }
}

/* Returns the forecast's length. */
static inline int32_t spoil_forecast(const burst *self, uint64_t *random, long tick,
                                     double *load_mw)
{
    const int count = hits(self, FORECAST) ? (1 + one_of(random, GMPC_HORIZON)) : 0;
    for (int k = 0; k < count; k++) {
        const double truth_mw = load_at(tick + (k * TICKS_PER_STEP) + (TICKS_PER_STEP / 2));
        load_mw[k] = spoiled(random, self, truth_mw, self->first[0], 200.0);
    }
    return count;
}

#endif
