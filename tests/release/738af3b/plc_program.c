/* A PLC that has the release's Structured Text, with an export of field.toml. It keeps its own copy
 * of layout version 1, and takes only the size of the memory from the export. */
#include <stdint.h>
#include <string.h>

#include "gmpc_plc.h"
#include "plant.h"

typedef struct {
    int32_t layout_version, memory_bytes;
    int32_t enable, reset, hold, use_limits, use_envelope, iterations_per_scan;
    double load_mw, battery_mw, supercap_mw, battery_mwh, supercap_mwh;
    double battery_charge_limit_mw, battery_discharge_limit_mw;
    double supercap_charge_limit_mw, supercap_discharge_limit_mw;
    double envelope_min_mw, envelope_max_mw;
} version_1_inputs;

typedef struct {
    double battery_setpoint_mw, supercap_setpoint_mw;
    int32_t status, source, faults;
    int32_t steps, step_status, step_iterations, step_reoptimized;
    int32_t overruns, scan_iterations, solving;
} version_1_outputs;

/* Other variables of the PLC follow each struct. Read as inputs, they are NaN or -1. */
enum { NEIGHBOUR = 0xFF, NEIGHBOUR_BYTES = 256 };
static struct {
    version_1_inputs in;
    unsigned char after_in[NEIGHBOUR_BYTES];
    version_1_outputs out;
    unsigned char after_out[NEIGHBOUR_BYTES];
} image;

static gmpc_plc_memory memory;

static int32_t scan(void)
{
    const int32_t error = gmpc_plc_scan(&memory, (const void *)&image.in, (void *)&image.out);
    for (int k = 0; k < NEIGHBOUR_BYTES; k++) {
        CHECK(image.after_in[k] == NEIGHBOUR && image.after_out[k] == NEIGHBOUR);
    }
    return error;
}

static void read_meters(const plant *p)
{
    image.in.hold = p->hold;
    image.in.load_mw = p->load_mw;
    image.in.battery_mw = p->battery.power_mw;
    image.in.supercap_mw = p->supercap.power_mw;
    image.in.battery_mwh = p->battery.energy_mwh;
    image.in.supercap_mwh = p->supercap.energy_mwh;
    image.in.battery_charge_limit_mw = p->battery.charge_limit_mw;
    image.in.battery_discharge_limit_mw = p->battery.discharge_limit_mw;
    image.in.supercap_charge_limit_mw = p->supercap.charge_limit_mw;
    image.in.supercap_discharge_limit_mw = p->supercap.discharge_limit_mw;
}

static void control(void)
{
    const version_1_outputs *out = &image.out;
    plant p = plant_at_start();
    int sliced = 0;

    while (p.tick < TICKS) {
        read_meters(&p);
        CHECK(scan() == 0);
        CHECK(out->scan_iterations >= 0 && out->scan_iterations <= image.in.iterations_per_scan);
        CHECK((out->source == 5) == p.hold);
        sliced |= out->solving;
        if (p.tick == SCORED_FROM + TRIMS_PER_STEP - 1) {
            CHECK(out->status == 1 && out->source == 1 && out->faults == 0);
            CHECK(out->steps >= 75 && out->steps <= 81 && out->overruns == 0 && !out->solving);
            CHECK(out->step_status == 1 && out->step_iterations > 0);
            CHECK(out->step_reoptimized == 0 || out->step_reoptimized == 1);
        }
        plant_advance(&p, out->battery_setpoint_mw, out->supercap_setpoint_mw);
    }
    CHECK(sliced);
}

static void reset_and_refuse(void)
{
    const plant p = plant_at_start();

    read_meters(&p);
    image.in.reset = 1;
    image.in.envelope_min_mw = 140.0;
    CHECK(scan() == 3 && image.out.steps <= 1);
    image.in.enable = 0;
    CHECK(scan() == 0);
    CHECK(image.out.battery_setpoint_mw == 0.0 && image.out.supercap_setpoint_mw == 0.0);
    image.in.enable = 1;
    image.in.use_envelope = 0;
    image.in.iterations_per_scan = -1;
    CHECK(scan() == 4);
    image.in.memory_bytes = 8;
    CHECK(scan() == 1);
}

/* A C program that uses the export's own structs. */
static void use_the_header(void)
{
    gmpc_plc_inputs in = GMPC_PLC_INPUTS;
    gmpc_plc_outputs out;

    CHECK(GMPC_PLC_OK == 0 && GMPC_PLC_ERROR_LAYOUT == 1 && GMPC_PLC_ERROR_SITE == 2);
    CHECK(GMPC_PLC_ERROR_ENVELOPE == 3 && GMPC_PLC_ERROR_SLICE == 4);
    CHECK(in.layout_version == GMPC_PLC_LAYOUT_VERSION && in.memory_bytes == GMPC_PLC_MEMORY_BYTES);
    CHECK(in.iterations_per_scan == GMPC_PLC_DEFAULT_SLICE);
    CHECK(!in.enable && !in.reset && !in.hold && in.use_limits && !in.use_envelope);
    CHECK(in.battery_charge_limit_mw >= 38.0 && in.battery_discharge_limit_mw >= 42.0);
    CHECK(in.supercap_charge_limit_mw >= 19.0 && in.supercap_discharge_limit_mw >= 22.0);
    CHECK(in.envelope_min_mw == 119.0 && in.envelope_max_mw == 131.0);
    in.enable = 1;
    in.iterations_per_scan = 0;
    in.load_mw = 125.0;
    in.battery_mw = in.supercap_mw = 0.01;
    in.battery_mwh = 21.0;
    in.supercap_mwh = 0.17;
    memset(memory.opaque, 0, sizeof memory.opaque);
    CHECK(gmpc_plc_scan(&memory, &in, &out) == GMPC_PLC_OK);
    CHECK(isfinite(out.battery_setpoint_mw) && isfinite(out.supercap_setpoint_mw));
    CHECK(out.status >= 0 && out.source >= 0 && out.faults >= 0 && out.step_reoptimized >= 0);
    CHECK(out.steps == 1 && out.step_status != 0 && out.overruns == 0 && !out.solving);
    CHECK(out.step_iterations >= 0 && out.scan_iterations >= 0);
}

int main(void)
{
    CHECK(sizeof image.in == 120 && sizeof image.out == 56);
    memset(&image, NEIGHBOUR, sizeof image);
    image.in = (version_1_inputs){.layout_version = 1,
                                  .memory_bytes = GMPC_PLC_MEMORY_BYTES,
                                  .enable = 1,
                                  .use_limits = 1,
                                  .use_envelope = 1,
                                  .iterations_per_scan = 4,
                                  .envelope_min_mw = 120.0,
                                  .envelope_max_mw = 130.0};
    control();
    reset_and_refuse();
    use_the_header();
    return EXIT_SUCCESS;
}
