/* Plants a NaN in each number of field mode's state in turn, and prints the worst that followed. */
#include <stdio.h>

#include "gmpc.c" /* for the layout of the controller's memory */
#include "loop.h"
#include "plant.h"

#define RUN_IN_TICKS 3010L
#define WATCHED_TICKS (4L * TICKS_PER_S)

typedef struct {
    gmpc_controller controller;
    plant plant;
    long tick;
} loop;

typedef struct {
    long planted, faulted, not_zero, not_back;
    double outside_load_mw;
} figures;

static loop running, saved;
static figures result;

static double advance(gmpc_command *command)
{
    const double last_load_mw = load_at(running.tick - 1);
    gmpc_measurement now = {0};
    plant_row row;

    plant_measure(&running.plant, &last_load_mw, 1, NULL, &now);
    if ((running.tick % TICKS_PER_STEP) == 0) {
        (void)gmpc_step(&running.controller, &now, NULL, 0, command);
    }
    (void)gmpc_trim(&running.controller, &now, command);
    plant_hold(&running.plant, command, 1, &row);
    return load_at(running.tick++) - row.battery_mw - row.supercap_mw;
}

static void watch(bool in_trim)
{
    gmpc_command command;
    bool faulted = false;
    for (long i = 0; i < WATCHED_TICKS; i++) {
        const double grid_mw = advance(&command);
        const bool raised = !faulted && ((command.faults & GMPC_FAULT_STATE) != 0);
        result.not_zero +=
            raised && in_trim && ((command.battery_mw != 0.0) || (command.supercap_mw != 0.0));
        faulted = faulted || raised;
        result.outside_load_mw =
            isfinite(grid_mw) ? fmax(result.outside_load_mw, fmax(84.0 - grid_mw, grid_mw - 152.0))
                              : HUGE_VAL;
    }
    result.planted++;
    result.faulted += faulted;
    result.not_back += (command.source != GMPC_SOURCE_PLAN) || (command.faults != 0);
}

/* Words that hold integers look like tiny or huge doubles, and are left alone. */
static void plant_in(void *state, size_t size, size_t stride, bool in_trim)
{
    const double not_a_number = (double)NAN;
    for (size_t at = 0; at < size; at += stride * sizeof(double)) {
        double value;
        running = saved;
        memcpy(&value, (char *)state + at, sizeof value);
        if ((fabs(value) > 1e-20) && (fabs(value) < 1e20)) {
            memcpy((char *)state + at, &not_a_number, sizeof value);
            watch(in_trim);
        }
    }
}

int main(void)
{
    gmpc_core *self = gmpc_core_of(&running.controller);
    gmpc_command command;
    gmpc_site site;
    plant_spec spec;

    gmpc_default_site(&site);
    site.meters.fitted = GMPC_FITTED_BOTH;
    plant_spec_of(&spec, &site, GMPC_STORES, TICK_S);
    plant_init(&running.plant, &spec);
    if (gmpc_init(&running.controller, &site) != GMPC_OK) {
        return 2;
    }
    while (running.tick < RUN_IN_TICKS) {
        (void)advance(&command);
    }
    saved = running;
    plant_in(&self->trimmer.state, sizeof self->trimmer.state, 1, true);
    plant_in(&self->field.state, sizeof self->field.state, 1, false);
    plant_in(&self->exchange, sizeof self->exchange, 1, false);

    (void)printf("planted %ld\nfaulted %ld\nnot_zero %ld\nnot_back %ld\noutside_load_mw %g\n",
                 result.planted, result.faulted, result.not_zero, result.not_back,
                 result.outside_load_mw);
    return 0;
}
