/* Calls the plc target with every floating-point trap on, and with readings that would spring them.
 * It prints a digest of the outputs, which must not depend on the caller's environment. */
#include <fenv.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gmpc_cycle.h"
#include "gmpc_plc.h"

typedef struct {
    uint64_t control, status, sse;
} environment;

#if defined(__x86_64__) || defined(__i386__)
/* Traps on in both units, rounding up, and flush to zero. Only SSE can hold an unmasked flag. */
static void spoil(void)
{
    const uint16_t x87 = 0x0B60;
    const uint32_t sse = 0xC048;
    volatile long double third = 1.0L;
    __asm__ volatile("fnclex" : : : "memory");
    third /= 3.0L;
    __asm__ volatile("fldcw %0\n\tldmxcsr %1" : : "m"(x87), "m"(sse) : "memory");
}

/* MinGW's fesetenv does not restore SSE. */
static void clean(void)
{
    const uint32_t sse = 0x1F80;
    __asm__ volatile("fninit\n\tldmxcsr %0" : : "m"(sse) : "memory");
}

static environment observe(void)
{
    uint16_t control, status;
    uint32_t sse;
    __asm__ volatile("fnstcw %0\n\tfnstsw %1\n\tstmxcsr %2"
                     : "=m"(control), "=m"(status), "=m"(sse)
                     :
                     : "memory");
    return (environment){control, status & 0xFFU, sse};
}
#else
/* QEMU's Arm has no traps, so there the modes and the sticky flags are what is tested. */
static void spoil(void)
{
    feclearexcept(FE_ALL_EXCEPT);
    feraiseexcept(FE_DIVBYZERO);
    fesetround(FE_UPWARD);
}

static void clean(void)
{
    fesetenv(FE_DFL_ENV);
}

static environment observe(void)
{
    return (environment){(uint64_t)fegetround(), (uint64_t)fetestexcept(FE_ALL_EXCEPT), 0};
}
#endif

/* Quiet and signalling NaN, the infinities, the largest numbers, and the least. */
static const uint64_t HARD[] = {0x7FF8000000000000,
                                0x7FF0000000000001,
                                0x7FF0000000000000,
                                0xFFF0000000000000,
                                0x7FEFFFFFFFFFFFFF,
                                0xFFEFFFFFFFFFFFFF,
                                1};
enum { KINDS = sizeof HARD / sizeof HARD[0], SCANS = 56 };

static int spoiled;
static environment before;
static uint64_t digest;
static long moved;

static void enter(void)
{
    if (spoiled) {
        spoil();
    }
    before = observe();
}

static void leave(void)
{
    const environment after = observe();
    clean();
    if (spoiled && memcmp(&before, &after, sizeof after) != 0) {
        puts("the environment was changed");
        exit(3);
    }
}

static void record(double battery_mw, double supercap_mw, int32_t code)
{
    const double values[] = {battery_mw, supercap_mw, code};
    for (size_t k = 0; k < sizeof values; k++) {
        digest = (digest ^ ((const unsigned char *)values)[k]) * 0x100000001B3U;
    }
    if (!(battery_mw > -1e3 && battery_mw < 1e3 && supercap_mw > -1e3 && supercap_mw < 1e3)) {
        exit(4);
    }
    moved += battery_mw != 0.0;
}

/* The value is there at the start, and again in a step and in the trims around it. */
static void put(void *fields, size_t offset, int kind, int scan)
{
    if (scan < 2 || scan > 45) {
        memcpy((char *)fields + offset, &HARD[kind], sizeof HARD[kind]);
    }
}

static void through_the_plc(size_t offset, int kind)
{
    static gmpc_plc_memory memory;
    memset(&memory, 0, sizeof memory);
    for (int scan = 0; scan < SCANS; scan++) {
        gmpc_plc_inputs in = GMPC_PLC_INPUTS;
        gmpc_plc_outputs out;
        in.enable = in.use_envelope = 1;
        in.load_mw = in.grid_mw = 125.0 + 0.1 * scan;
        in.battery_mwh = 20.0;
        in.supercap_mwh = 0.15;
        put(&in, offset, kind, scan);
        enter();
        const int32_t error = gmpc_plc_scan(&memory, &in, &out);
        leave();
        record(out.battery_setpoint_mw, out.supercap_setpoint_mw, error);
    }
}

static void through_the_cycle(size_t offset, int kind)
{
    static gmpc_cycle cycle;
    gmpc_site site, wrong;

    gmpc_default_site(&site);
    wrong = site;
    put(&wrong.battery, offset, kind, 0);
    enter();
    const gmpc_error error = gmpc_cycle_start(&cycle, &wrong);
    const gmpc_error second = gmpc_cycle_start(&cycle, &site);
    leave();
    record(0.0, 0.0, (int32_t)(8 * error + second));
    for (int scan = 0; scan < SCANS; scan++) {
        gmpc_measurement now = {125.0 + 0.1 * scan, 0, 0, 20, 0.15, 40, 40, 20, 20, 1, 0, 0, 0, 0};
        put(&now, offset, kind, scan);
        enter();
        gmpc_cycle_scan(&cycle, &now, 0);
        leave();
        record(cycle.results.command.battery_mw, cycle.results.command.supercap_mw, 0);
    }
}

int main(int count, char **arguments)
{
    spoiled = count > 1 && strcmp(arguments[1], "traps") == 0;
    for (int kind = 0; kind < KINDS; kind++) {
        for (size_t k = offsetof(gmpc_plc_inputs, load_mw); k < offsetof(gmpc_plc_inputs, invalid);
             k += sizeof(double)) {
            through_the_plc(k, kind);
        }
        for (size_t k = 0; k < offsetof(gmpc_measurement, has_limits); k += sizeof(double)) {
            through_the_cycle(k, kind);
        }
    }
    printf("%08lx%08lx\n", (unsigned long)(digest >> 32), (unsigned long)(digest & 0xFFFFFFFFU));
    return moved > 1000 ? 0 : 5;
}
