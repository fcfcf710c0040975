/* The building blocks of field mode's signal processing. */
#ifndef GMPC_SIGNAL_H
#define GMPC_SIGNAL_H

#include <stddef.h>

#include "gmpc_numbers.h"

/* As gmpc_clip, but NaN stays NaN, so that a damaged state cannot turn into a full command. */
static inline double gmpc_limit(double value, double lower, double upper)
{
    return (value < lower) ? lower : ((value > upper) ? upper : value);
}

/* How far `value` is outside the span from `one` to `other`, with its sign. */
static inline double gmpc_outside(double value, double one, double other)
{
    return value - gmpc_limit(value, gmpc_min(one, other), gmpc_max(one, other));
}

typedef struct {
    double low, high;
} gmpc_span;

static inline double gmpc_width(gmpc_span span)
{
    return span.high - span.low;
}

/* One tick of a first-order lag, by backward Euler. Returns the new state. */
static inline double gmpc_lag(double *state, double input, double tick_s, double time_constant_s)
{
    *state += (input - *state) * tick_s / (tick_s + time_constant_s);
    return *state;
}

typedef struct {
    double re, im;
} gmpc_phasor;

static inline gmpc_phasor gmpc_times(gmpc_phasor a, gmpc_phasor b)
{
    const gmpc_phasor product = {(a.re * b.re) - (a.im * b.im), (a.re * b.im) + (a.im * b.re)};
    return product;
}

static inline gmpc_phasor gmpc_scaled(gmpc_phasor a, double factor)
{
    const gmpc_phasor scaled = {factor * a.re, factor * a.im};
    return scaled;
}

static inline gmpc_phasor gmpc_conjugate(gmpc_phasor a)
{
    const gmpc_phasor conjugate = {a.re, -a.im};
    return conjugate;
}

static inline double gmpc_squared(gmpc_phasor a)
{
    return (a.re * a.re) + (a.im * a.im);
}

/* exp(2 pi j cycles) */
gmpc_phasor gmpc_rotation(double cycles);

/* Whether no double in a struct is infinite or NaN. It reads the bytes from `from` up to `to`,
 * eight at a time, so the struct's integers must be from 0 to 2^30. Where doubles are not aligned
 * to eight bytes, as on 32-bit x86 Linux, it checks nothing. */
bool gmpc_is_finite_state(const void *state, size_t from, size_t to);

#endif
