/* Small numeric helpers. Each comparison is written so that NaN fails it. */
#ifndef GMPC_NUMBERS_H
#define GMPC_NUMBERS_H

#include <float.h>
#include <math.h>
#include <stdbool.h>

#if defined(__FAST_MATH__) || defined(_M_FP_FAST) ||                                               \
    (defined(__FINITE_MATH_ONLY__) && (__FINITE_MATH_ONLY__ > 0))
#error "gmpc must see NaN: build it without -ffast-math, -ffinite-math-only and /fp:fast"
#endif

/* C++ has no such keyword, and Microsoft's C has it only from C11. */
#if defined(__cplusplus) || defined(_MSC_VER)
#define GMPC_RESTRICT __restrict
#else
#define GMPC_RESTRICT restrict
#endif

#define GMPC_PI 3.14159265358979323846
#define GMPC_SECONDS_PER_HOUR 3600.0

/* Inputs past these are refused, which keeps every square and product far from overflow. */
#define GMPC_MAX_MW 1e6
#define GMPC_MAX_MWH 1e7
#define GMPC_MAX_COST 1e12

/* A grid limit of this size is one that the site leaves out. */
#define GMPC_NO_LIMIT 1e5

static inline bool gmpc_within(double value, double lower, double upper)
{
    return (value >= lower) && (value <= upper);
}

static inline bool gmpc_is_finite(double value)
{
    return gmpc_within(value, -DBL_MAX, DBL_MAX);
}

static inline bool gmpc_is_power(double value_mw)
{
    return fabs(value_mw) <= GMPC_MAX_MW;
}

static inline bool gmpc_is_energy(double value_mwh)
{
    return fabs(value_mwh) <= GMPC_MAX_MWH;
}

/* If `a` is NaN, these two give `b`. */
static inline double gmpc_max(double a, double b)
{
    return (a > b) ? a : b;
}

static inline double gmpc_min(double a, double b)
{
    return (a < b) ? a : b;
}

static inline double gmpc_clip(double value, double lower, double upper)
{
    return gmpc_min(gmpc_max(value, lower), upper);
}

/* `from`, moved towards `to` by at most `most`. */
static inline double gmpc_toward(double from, double to, double most)
{
    return from + gmpc_clip(to - from, -most, most);
}

/* exp(-span / time constant), and 0 if the time constant is 0. */
double gmpc_decay(double span_s, double time_constant_s);

/* For up to 20 cycles. */
void gmpc_turn(double cycles, double cosine_and_sine[2]);

#endif
