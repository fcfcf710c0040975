/* Runs gmpc_example.st, as an IEC 61131-3 compiler has compiled it, against direct C calls.
 *
 * The build renames the real gmpc_plc_scan to direct_scan. The block calls the one in this file,
 * which passes the call on, or else plays a binding that has gone wrong. This is C99 and C++. */
#include COMPILER_HEADER

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gmpc_plc.h"
#include "signals.h"

#define SCANS 30000L
#define BLOCK PROGRAM.MPC

#ifdef __cplusplus
extern "C"
#endif
    int32_t
    direct_scan(gmpc_plc_memory *memory, const gmpc_plc_inputs *inputs, gmpc_plc_outputs *outputs);

typedef enum { BOUND, SCRIPTED, DOES_NOTHING, GIVES_ZEROS, GIVES_ONES, REFUSES } binding_kind;

static binding_kind binding = BOUND;
static gmpc_plc_inputs received;
static gmpc_plc_outputs scripted;
static long scans;

static void require(int holds, const char *what)
{
    if (!holds) {
        (void)printf("FAILED in scan %ld: %s\n", scans, what);
        exit(1);
    }
}

int32_t gmpc_plc_scan(gmpc_plc_memory *memory, const gmpc_plc_inputs *inputs,
                      gmpc_plc_outputs *outputs)
{
    const uintptr_t offset = (uintptr_t)memory - (uintptr_t)&BLOCK;

    require(offset <= (sizeof BLOCK - sizeof *memory), "the memory is not the block's own");
    received = *inputs;
    switch (binding) {
    case BOUND:
        return direct_scan(memory, inputs, outputs);
    case SCRIPTED:
        *outputs = scripted;
        return GMPC_PLC_ERROR_ENVELOPE;
    case GIVES_ZEROS:
    case GIVES_ONES:
        (void)memset(outputs, (binding == GIVES_ONES) ? 0xFF : 0, sizeof *outputs);
        return GMPC_PLC_OK;
    case REFUSES:
        return GMPC_PLC_ERROR_LAYOUT;
    default:
        return GMPC_PLC_OK;
    }
}

static void scan_and_expect(const gmpc_plc_outputs *expected, int32_t error)
{
    SCAN(scans);
#define COMPARE(name, NAME, type, is_flag)                                                         \
    require(VALUE(BLOCK.NAME) == expected->name, "the output " #name " differs");
    EACH_OUTPUT(COMPARE)
    require(VALUE(BLOCK.ERROR) == error, "the output error differs");
    scans++;
}

/* The example as it stands. A second controller gets the same readings by direct calls. */
static void run_closed_loop(void)
{
    static gmpc_plc_memory memory;
    gmpc_plc_inputs in = GMPC_PLC_INPUTS;
    gmpc_plc_outputs out;
    double peak_mw = 0.0;
    double load_swing_mw = 0.0;
    double grid_swing_mw = 0.0;
    const double middle_mw = VALUE(PROGRAM.LOAD_MW);

    while (scans < SCANS) {
#define READ(name, NAME, type, is_flag) in.name = VALUE(PROGRAM.NAME);
        EACH_EXAMPLE_INPUT(READ)
        require(direct_scan(&memory, &in, &out) == GMPC_PLC_OK, "the direct call gives an error");
        scan_and_expect(&out, GMPC_PLC_OK);
        peak_mw = fmax(peak_mw, fabs(out.battery_setpoint_mw) + fabs(out.supercap_setpoint_mw));
        if (scans > (SCANS / 2)) {
            load_swing_mw = fmax(load_swing_mw, fabs(in.load_mw - middle_mw));
            grid_swing_mw = fmax(grid_swing_mw, fabs(in.grid_mw - middle_mw));
        }
    }
    require(peak_mw > 0.0, "every set point was zero");
    (void)printf("%ld closed-loop scans equal direct C calls, in every output.\n", scans);
    (void)printf("In the second half, the load swung %.2f MW and grid power %.2f MW.\n",
                 load_swing_mw, grid_swing_mw);
}

/* Each number differs from the others, and at most one flag is on. */
static double marker(int field, int turn, int is_flag)
{
    return is_flag ? (double)(field == turn) : (1000.25 + (100.0 * turn) + field);
}

static void check_wiring(void)
{
    binding = SCRIPTED;
    VALUE(PROGRAM.SIMULATE) = 0;
    for (int turn = 0; turn < 64; turn++) {
        gmpc_plc_inputs sent = GMPC_PLC_INPUTS;
        int field = 0;

#define MARK(to, type, is_flag) ((to) = (type)marker(field++, turn, is_flag))
#define TO_PROGRAM(name, NAME, type, is_flag) VALUE(PROGRAM.NAME) = MARK(sent.name, type, is_flag);
#define TO_BLOCK(name, NAME, type, is_flag) VALUE(BLOCK.NAME) = MARK(sent.name, type, is_flag);
#define FROM_C(name, NAME, type, is_flag) MARK(scripted.name, type, is_flag);
        EACH_EXAMPLE_INPUT(TO_PROGRAM)
        EACH_OTHER_INPUT(TO_BLOCK)
        EACH_OUTPUT(FROM_C)
        scripted.answered = GMPC_PLC_ANSWERED;
        scan_and_expect(&scripted, GMPC_PLC_ERROR_ENVELOPE);
#define ARRIVED(name, NAME, type, is_flag)                                                         \
    require(received.name == sent.name, "the input " #name " differs");
        EACH_EXAMPLE_INPUT(ARRIVED)
        EACH_OTHER_INPUT(ARRIVED)
    }
    (void)printf("Each input and output is wired to its own field.\n");
}

/* Each follows a scan that was answered, whose outputs must not stay. */
static void check_lost_binding(void)
{
    static const binding_kind lost[] = {DOES_NOTHING, GIVES_ZEROS, GIVES_ONES, REFUSES};
    gmpc_plc_outputs zeros;

    (void)memset(&zeros, 0, sizeof zeros);
    for (size_t k = 0; k < (sizeof lost / sizeof lost[0]); k++) {
        binding = SCRIPTED;
        scan_and_expect(&scripted, GMPC_PLC_ERROR_ENVELOPE);
        binding = lost[k];
        scan_and_expect(&zeros,
                        (binding == REFUSES) ? GMPC_PLC_ERROR_LAYOUT : GMPC_PLC_ERROR_UNBOUND);
    }
    (void)printf("A lost binding gives error %d and zero set points.\n", GMPC_PLC_ERROR_UNBOUND);
}

int main(void)
{
    START();
    require(fabs((1e-9 * (double)PERIOD_NS) - GMPC_PLC_SCAN_S) < 2e-9, "the task's period differs");
    run_closed_loop();
    check_wiring();
    check_lost_binding();
    return 0;
}
