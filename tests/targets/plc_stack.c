/* Prints how many bytes of stack the plc target takes, from its start through 30 s of scans. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "gmpc_plc.h"

enum { PAINT = 0xA5 };
static double stack[1 << 16];
static gmpc_plc_memory memory;
static gmpc_plc_inputs in = GMPC_PLC_INPUTS;
static gmpc_plc_outputs out;
static uintptr_t top;

static void *task(void *unused)
{
    top = (uintptr_t)&unused;
    in.enable = 1;
    in.battery_mwh = 20.0;
    in.supercap_mwh = 0.15;
    for (int scan = 0; scan < 3000; scan++) {
        in.use_envelope = scan > 1000;
        in.envelope_max_mw = 131.0;
        in.load_mw = 125.0 + 20.0 * sin(0.0314 * scan);
        in.battery_mw += 0.2 * (out.battery_setpoint_mw - in.battery_mw);
        in.supercap_mw = out.supercap_setpoint_mw;
        in.battery_mwh -= in.battery_mw / 360000.0;
        in.supercap_mwh -= in.supercap_mw / 360000.0;
        gmpc_plc_scan(&memory, &in, &out);
    }
    return NULL;
}

int main(void)
{
    const unsigned char *deepest = memset(stack, PAINT, sizeof stack);
    pthread_attr_t attributes;
    pthread_t thread;

    if (pthread_attr_init(&attributes) || pthread_attr_setstack(&attributes, stack, sizeof stack) ||
        pthread_create(&thread, &attributes, task, NULL) || pthread_join(thread, NULL)) {
        return 1;
    }
    while (*deepest == PAINT) {
        deepest++;
    }
    printf("%ld\n", (long)(top - (uintptr_t)deepest));
    return out.steps > 100 ? 0 : 1;
}
