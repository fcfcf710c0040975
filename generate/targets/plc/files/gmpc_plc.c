/* The PLC's entry point: enable, reset and the run-time envelope, around one scan of the cycle. */
#include "gmpc_plc.h"

#include <stddef.h>
#include <string.h>

#include "gmpc_cycle.h"
#include "gmpc_cycle_traps.h"
#include "gmpc_notice_clock.h"

#define ALIGNMENT 8U /* a PLC that packs to 4 bytes may give less */

typedef struct {
    const gmpc_plc_memory *home; /* where it was started; null while it is stopped */
    bool was_reset;
    bool envelope_refused;
    gmpc_notice_clock notice;
    gmpc_site site;
    gmpc_cycle cycle;
} block;

/* Compiling fails here if the header promises too little memory. */
typedef char memory_suffices[((sizeof(block) + ALIGNMENT) <= sizeof(gmpc_plc_memory)) ? 1 : -1];

static block *block_of(gmpc_plc_memory *memory)
{
    const size_t offset = (ALIGNMENT - ((uintptr_t)memory % ALIGNMENT)) % ALIGNMENT;
    return (block *)(void *)&((unsigned char *)memory)[offset];
}

/* False if the layout is not one of ours. The inputs are copied as bytes, since the caller's may be
 * aligned to only 4, and those of version 1 end before grid_mw. */
static bool read_inputs(const void *inputs, gmpc_plc_inputs *in)
{
    bool known = true;

    (void)memset(in, 0, sizeof *in);
    (void)memcpy(in, inputs, offsetof(gmpc_plc_inputs, enable));
    if (in->layout_version == GMPC_PLC_LAYOUT_VERSION) {
        (void)memcpy(in, inputs, sizeof *in);
    } else if (in->layout_version == 1) {
        (void)memcpy(in, inputs, offsetof(gmpc_plc_inputs, grid_mw));
        in->invalid = GMPC_FAULT_GRID;
    } else {
        known = false;
    }
    return known;
}

static void follow_envelope(block *self, const gmpc_plc_inputs *in)
{
    const gmpc_grid_limits *present = &self->site.grid_limits;
    gmpc_site wanted;

    gmpc_default_site(&wanted);
    if (in->use_envelope != 0) {
        wanted.grid_limits.min_mw = in->envelope_min_mw;
        wanted.grid_limits.max_mw = in->envelope_max_mw;
    }
    self->envelope_refused = false;
    if ((wanted.grid_limits.min_mw != present->min_mw) ||
        (wanted.grid_limits.max_mw != present->max_mw)) {
        if (gmpc_retune(&self->cycle.controller, &wanted) == GMPC_OK) {
            self->site = wanted;
        } else {
            self->envelope_refused = true;
        }
    }
}

static gmpc_measurement measurement_of(const gmpc_plc_inputs *in)
{
    gmpc_measurement now;

    (void)memset(&now, 0, sizeof now);
    now.load_mw = in->load_mw;
    now.battery_mw = in->battery_mw;
    now.supercap_mw = in->supercap_mw;
    now.battery_mwh = in->battery_mwh;
    now.supercap_mwh = in->supercap_mwh;
    now.battery_charge_limit_mw = in->battery_charge_limit_mw;
    now.battery_discharge_limit_mw = in->battery_discharge_limit_mw;
    now.supercap_charge_limit_mw = in->supercap_charge_limit_mw;
    now.supercap_discharge_limit_mw = in->supercap_discharge_limit_mw;
    now.has_limits = in->use_limits;
    now.hold = in->hold;
    now.grid_mw = in->grid_mw;
    now.notice_mw = in->notice_mw;
    now.notice_in_s = in->notice_in_s;
    gmpc_mark_invalid(&now, in->invalid);
    return now;
}

static void show(const gmpc_cycle_results *results, gmpc_plc_outputs *out)
{
    out->battery_setpoint_mw = results->command.battery_mw;
    out->supercap_setpoint_mw = results->command.supercap_mw;
    out->status = results->command.status;
    out->source = results->command.source;
    out->faults = results->command.faults;
    out->steps = results->steps;
    out->step_status = results->step_status;
    out->step_iterations = results->step_iterations;
    out->step_reoptimized = results->step_reoptimized;
    out->overruns = results->overruns;
    out->scan_iterations = results->scan_iterations;
    out->solving = results->solving;
    out->alerts = results->command.alerts;
}

static int32_t run(block *self, const gmpc_plc_inputs *in, const gmpc_measurement *now,
                   gmpc_plc_outputs *out)
{
    const bool slice_refused = in->iterations_per_scan < 0;

    if (self->cycle.phase == 0) {
        follow_envelope(self, in);
    }
    gmpc_cycle_scan(&self->cycle, now,
                    slice_refused ? GMPC_PLC_DEFAULT_SLICE : in->iterations_per_scan);
    show(&self->cycle.results, out);
    return self->envelope_refused ? GMPC_PLC_ERROR_ENVELOPE
                                  : (slice_refused ? GMPC_PLC_ERROR_SLICE : GMPC_PLC_OK);
}

static int32_t scan(gmpc_plc_memory *memory, const gmpc_plc_inputs *in, gmpc_plc_outputs *out)
{
    block *self = block_of(memory);
    const bool starts = (self->home != memory) || ((in->reset != 0) && !self->was_reset);
    gmpc_measurement now = measurement_of(in);
    int32_t error = GMPC_PLC_OK;

    /* A notice ages while the block is disabled too. */
    gmpc_keep_notice(&self->notice, GMPC_PLC_SCAN_S, starts, &now);
    if (in->enable == 0) {
        self->home = NULL;
    } else {
        if (starts) {
            gmpc_default_site(&self->site);
            self->home = (gmpc_cycle_start(&self->cycle, &self->site) == GMPC_OK) ? memory : NULL;
        }
        error = (self->home != NULL) ? run(self, in, &now, out) : GMPC_PLC_ERROR_SITE;
    }
    self->was_reset = in->reset != 0;
    return error;
}

int32_t gmpc_plc_scan(gmpc_plc_memory *memory, const gmpc_plc_inputs *inputs,
                      gmpc_plc_outputs *outputs)
{
    int32_t error = GMPC_PLC_ERROR_LAYOUT;
    gmpc_plc_inputs in;
    gmpc_traps traps;

    gmpc_traps_off(&traps);
    if ((memory != NULL) && (inputs != NULL) && (outputs != NULL) && read_inputs(inputs, &in) &&
        (in.memory_bytes >= GMPC_PLC_MEMORY_BYTES)) {
        gmpc_plc_outputs out;
        (void)memset(&out, 0, sizeof out);
        out.answered = GMPC_PLC_ANSWERED;
        error = scan(memory, &in, &out);
        /* The outputs of version 1 end before alerts. */
        (void)memcpy((void *)outputs, &out,
                     (in.layout_version == 1) ? offsetof(gmpc_plc_outputs, alerts) : sizeof out);
    }
    gmpc_traps_restore(&traps);
    return error;
}
