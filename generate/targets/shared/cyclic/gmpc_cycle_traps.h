/* Turns floating-point traps off for the length of a call, since NaN marks a missing reading.
 *
 * gmpc_traps_off saves the caller's floating-point environment and sets the default one: no trap,
 * rounding to nearest, and no flush to zero. gmpc_traps_restore puts back the caller's, with its
 * sticky flags as they were. Pairs may nest. Do no arithmetic or comparison outside a pair.
 *
 * On x86 and 32-bit Arm this uses the registers, since <fenv.h> may be missing (TwinCAT), a
 * placeholder (newlib), or restore only one of x86's two units (MinGW). Elsewhere, and with
 * GMPC_PORTABLE outside Windows, it uses <fenv.h>. Define GMPC_NO_TRAPS to leave it all out, if the
 * task never has traps on. */
#ifndef GMPC_CYCLE_TRAPS_H
#define GMPC_CYCLE_TRAPS_H

#include <stdint.h>

#define GMPC_SSE_DEFAULT 0x1F80U
#define GMPC_X87_DEFAULT 0x037FU

#if defined(GMPC_NO_TRAPS) || (defined(GMPC_PORTABLE) && !defined(_WIN32))
/* No registers. */
#elif defined(__GNUC__) || defined(__clang__)
#if defined(__x86_64__) || (defined(__i386__) && (defined(__SSE__) || defined(_WIN32)))
#define GMPC_TRAPS_X86
#elif defined(__arm__) && defined(__ARM_FP)
#define GMPC_TRAPS_ARM
#endif
#elif defined(_M_X64)
#define GMPC_TRAPS_MSVC_X64
#elif defined(_M_IX86)
#define GMPC_TRAPS_MSVC_X86
#endif

#if defined(GMPC_TRAPS_X86)

/* Both units, since libm may use the x87 where the compiler uses SSE. The clobbers keep arithmetic
 * on its own side of the switch. */
#define GMPC_X87_STACK "st", "st(1)", "st(2)", "st(3)", "st(4)", "st(5)", "st(6)", "st(7)"

typedef struct {
    uint32_t x87[7];
    uint32_t sse;
} gmpc_traps;

static inline void gmpc_traps_off(gmpc_traps *saved)
{
    const uint16_t x87 = GMPC_X87_DEFAULT;
    const uint32_t sse = GMPC_SSE_DEFAULT;
    __asm__ volatile("fnstenv %0\n\tstmxcsr %1\n\tfldcw %2\n\tldmxcsr %3"
                     : "=m"(saved->x87), "=m"(saved->sse)
                     : "m"(x87), "m"(sse)
                     : "memory", GMPC_X87_STACK);
}

static inline void gmpc_traps_restore(const gmpc_traps *saved)
{
    __asm__ volatile("fldenv %0\n\tldmxcsr %1"
                     :
                     : "m"(saved->x87), "m"(saved->sse)
                     : "memory", GMPC_X87_STACK);
}

#elif defined(GMPC_TRAPS_MSVC_X64)

#include <xmmintrin.h>

typedef uint32_t gmpc_traps;

static inline void gmpc_traps_off(gmpc_traps *saved)
{
    *saved = _mm_getcsr();
    _mm_setcsr(GMPC_SSE_DEFAULT);
}

static inline void gmpc_traps_restore(const gmpc_traps *saved)
{
    _mm_setcsr(*saved);
}

#elif defined(GMPC_TRAPS_MSVC_X86)

/* The x87's environment is 28 bytes, and SSE's follows it. Microsoft's precision is 53 bits. */
typedef struct {
    uint32_t words[8];
} gmpc_traps;

/* clang-format off */
static inline void gmpc_traps_off(gmpc_traps *saved)
{
    uint16_t x87 = GMPC_X87_DEFAULT & ~0x0100U;
    uint32_t sse = GMPC_SSE_DEFAULT;
    __asm {
        mov eax, saved
        fnstenv [eax]
        stmxcsr [eax + 28]
        fldcw x87
        ldmxcsr sse
    }
}

static inline void gmpc_traps_restore(const gmpc_traps *saved)
{
    __asm {
        mov eax, saved
        fldenv [eax]
        ldmxcsr [eax + 28]
    }
}
/* clang-format on */

#elif defined(GMPC_TRAPS_ARM)

typedef uint32_t gmpc_traps;

static inline void gmpc_traps_off(gmpc_traps *saved)
{
    const uint32_t modes = 0x03C09F00U; /* default NaN, flush to zero, rounding, and the traps */
    __asm__ volatile("vmrs %0, fpscr" : "=r"(*saved) : : "memory");
    __asm__ volatile("vmsr fpscr, %0" : : "r"(*saved & ~modes) : "memory");
}

static inline void gmpc_traps_restore(const gmpc_traps *saved)
{
    __asm__ volatile("vmsr fpscr, %0" : : "r"(*saved) : "memory");
}

#else

#ifndef GMPC_NO_TRAPS
#include <fenv.h>
#endif

/* C99 defines FE_INVALID only where the library supports that exception. */
#if defined(FE_INVALID) && !defined(GMPC_NO_TRAPS)

typedef fenv_t gmpc_traps;

static inline void gmpc_traps_off(gmpc_traps *saved)
{
    (void)fegetenv(saved);
    (void)fesetenv(FE_DFL_ENV);
}

static inline void gmpc_traps_restore(const gmpc_traps *saved)
{
    (void)fesetenv(saved);
}

#else

typedef uint32_t gmpc_traps;

static inline void gmpc_traps_off(gmpc_traps *saved)
{
    *saved = 0U;
}

static inline void gmpc_traps_restore(const gmpc_traps *saved)
{
    (void)saved;
}

#endif
#endif

#endif
