/* Arithmetic on several steps of the horizon at once.
 *
 * With GCC or Clang on a processor with vectors of doubles, gmpc_wide is such a vector. Anywhere
 * else, or with GMPC_PORTABLE defined, it is a plain double and the code is strict C99. Both forms
 * support + - * and /. All other operations use the functions here. */
#ifndef GMPC_WIDE_H
#define GMPC_WIDE_H

#include "gmpc_numbers.h"

/* Some Windows headers define __attribute__ away. */
#if defined(GMPC_PORTABLE) || defined(__attribute__) || !(defined(__GNUC__) || defined(__clang__))
#define GMPC_WIDTH 1
#elif defined(_WIN32) && defined(__SSE2__) && !defined(__clang__)
#define GMPC_WIDTH 2 /* on Windows, GCC does not align the stack for wider vectors */
#elif defined(__AVX512F__)
#define GMPC_WIDTH 8
#elif defined(__AVX__)
#define GMPC_WIDTH 4
#elif defined(__SSE2__) || defined(__aarch64__)
#define GMPC_WIDTH 2
#else
#define GMPC_WIDTH 1
#endif

#if GMPC_WIDTH == 1

typedef double gmpc_wide;
typedef bool gmpc_mask;

static inline gmpc_wide gmpc_all(double value)
{
    return value;
}
static inline gmpc_mask gmpc_less(gmpc_wide a, gmpc_wide b)
{
    return a < b;
}
static inline gmpc_mask gmpc_equal(gmpc_wide a, gmpc_wide b)
{
    return a == b;
}
static inline gmpc_mask gmpc_not(gmpc_mask a)
{
    return !a;
}
static inline gmpc_mask gmpc_and(gmpc_mask a, gmpc_mask b)
{
    return a && b;
}
static inline gmpc_mask gmpc_or(gmpc_mask a, gmpc_mask b)
{
    return a || b;
}
static inline gmpc_wide gmpc_pick(gmpc_mask mask, gmpc_wide a, gmpc_wide b)
{
    return mask ? a : b;
}
static inline gmpc_wide gmpc_map(double (*function)(double), gmpc_wide a)
{
    return function(a);
}

#else

typedef double gmpc_wide __attribute__((vector_size(8 * GMPC_WIDTH)));
typedef long long gmpc_mask __attribute__((vector_size(8 * GMPC_WIDTH)));

static inline gmpc_wide gmpc_all(double value)
{
    const gmpc_wide zeros = {0.0};
    return value - zeros;
}
static inline gmpc_mask gmpc_less(gmpc_wide a, gmpc_wide b)
{
    return (gmpc_mask)(a < b);
}
static inline gmpc_mask gmpc_equal(gmpc_wide a, gmpc_wide b)
{
    return (gmpc_mask)(a == b);
}
static inline gmpc_mask gmpc_not(gmpc_mask a)
{
    return ~a;
}
static inline gmpc_mask gmpc_and(gmpc_mask a, gmpc_mask b)
{
    return a & b;
}
static inline gmpc_mask gmpc_or(gmpc_mask a, gmpc_mask b)
{
    return a | b;
}

static inline gmpc_wide gmpc_pick(gmpc_mask mask, gmpc_wide a, gmpc_wide b)
{
    return (gmpc_wide)((mask & (gmpc_mask)a) | (~mask & (gmpc_mask)b));
}

static inline gmpc_wide gmpc_map(double (*function)(double), gmpc_wide a)
{
    gmpc_wide result = a;
    for (int i = 0; i < GMPC_WIDTH; i++) {
        result[i] = function(a[i]);
    }
    return result;
}

#endif

static inline gmpc_mask gmpc_positive(gmpc_wide a)
{
    return gmpc_less(gmpc_all(0.0), a);
}
static inline gmpc_wide gmpc_only(gmpc_mask m, gmpc_wide a)
{
    return gmpc_pick(m, a, gmpc_all(0.0));
}
static inline gmpc_wide gmpc_wide_max(gmpc_wide a, gmpc_wide b)
{
    return gmpc_pick(gmpc_less(b, a), a, b);
}
static inline gmpc_wide gmpc_wide_min(gmpc_wide a, gmpc_wide b)
{
    return gmpc_pick(gmpc_less(a, b), a, b);
}

/* One quantity over a block of steps: step by step in `at`, or GMPC_WIDTH at a time in `wide`. */
#define GMPC_LANES 8
#define GMPC_PARTS (GMPC_LANES / GMPC_WIDTH)

typedef union {
    double at[GMPC_LANES];
    gmpc_wide wide[GMPC_PARTS];
} gmpc_lanes;

static inline double gmpc_sum(gmpc_wide a)
{
    gmpc_lanes lanes;
    double sum = 0.0;
    lanes.wide[0] = a;
    for (int lane = 0; lane < GMPC_WIDTH; lane++) {
        sum += lanes.at[lane];
    }
    return sum;
}

#endif
