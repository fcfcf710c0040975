/* The simulated plant: converters, stores and meters. It shares no code with the controller.
 *
 *   set point -> sampled each command_s -> dead band -> gain -> ratings -> dead time -> slew -> lag
 *   power -> mean over window_s -> sampled each update_s -> gain -> noise -> rounding -> delay_s
 *
 * The lag and the stored energy are exact for an input that is held over a tick. */
#ifndef PLANT_H
#define PLANT_H

#include "gmpc.h"

/* Ticks of history: the longest dead time stretched fourfold, or the slowest meter's update, window
 * and delay together, over the shortest tick. */
#define PLANT_HISTORY 2048

/* The four power meters. */
enum { PLANT_LOAD = 0, PLANT_BATTERY = 1, PLANT_SUPERCAP = 2, PLANT_GRID = 3, PLANT_METERS = 4 };

typedef struct {
    gmpc_meter timing;
    double gain;
    double phase_s; /* of its first update, so that meters are not in step */
} plant_meter_spec;

typedef struct {
    gmpc_store ratings; /* it starts with initial_mwh */
    double gain;        /* power over set point */
    double phase_s;     /* of the first set point that it takes */
    /* The reported energy is rounded to a step, and renewed at a period. From a time on, it is out
     * by a jump. 0 is none of each. */
    double energy_step_mwh, energy_update_s, energy_jump_mwh, energy_jump_at_s;
} plant_store_spec;

typedef struct {
    plant_store_spec stores[2];
    plant_meter_spec meters[PLANT_METERS];
    double tick_s;
    int32_t store_count;
} plant_spec;

/* A value that is renewed once a period. `number` counts the periods. */
typedef struct {
    double value, number;
} plant_sample;

typedef struct {
    plant_store_spec spec;
    double power_mw, energy_mwh, slewed_mw;
    plant_sample set_point, reported_energy;
    double queue_mw[PLANT_HISTORY];
    int32_t delay_ticks;
    /* A delay that is not whole ticks cuts each tick in two: the older command, then the newer. */
    double span_s[2], decay[2];
} plant_store;

typedef struct {
    plant_spec spec;
    plant_store stores[2];
    double history_mw[PLANT_GRID][PLANT_HISTORY]; /* the true load and stores, a value a tick */
    plant_sample readings[PLANT_METERS];
    double notice_mw, notice_in_s; /* passed on in each measurement */
    int32_t alerts;                /* all that the trims of the latest plant_trimmed raised */
    int64_t ticks, load_ticks;     /* those that have ended, and those whose load has been given */
} plant;

/* The plant at the end of a tick. */
typedef struct {
    double battery_mw, supercap_mw, battery_mwh, supercap_mwh;
} plant_row;

/* gmpc_trim, or a baseline of the same shape. */
typedef gmpc_error (*plant_trim)(gmpc_controller *controller, const gmpc_measurement *now,
                                 gmpc_command *command);

/* The plant just as a site describes it. */
void plant_spec_of(plant_spec *spec, const gmpc_site *site, int32_t store_count, double tick_s);

void plant_init(plant *self, const plant_spec *spec);

/* Fills in the six readings. `load_mw` has the true load of the last `count` ticks, oldest first.
 * Earlier ticks that were never given take its first value. `noise_mw` is null, or has a value for
 * each meter, which is added if that meter updates now. */
void plant_measure(plant *self, const double *load_mw, int32_t count, const double *noise_mw,
                   gmpc_measurement *now);

/* Changes a store's ratings. Power past them is cut at once, with no lag or delay. */
void plant_limit(plant *self, int32_t index, double charge_mw, double discharge_mw);

void plant_hold(plant *self, const gmpc_command *command, int32_t ticks, plant_row *rows);

/* Calls `trim` every `ticks_per_trim`, and returns all the faults that it gave. Entry i of
 * `load_mw`, which has one more than `ticks`, is the load of the tick before tick i, and row i of
 * `noise_mw`, unless that is null, is the noise at the start of tick i. */
int32_t plant_trimmed(plant *self, plant_trim trim, gmpc_controller *controller,
                      int32_t ticks_per_trim, const double *load_mw, const double *noise_mw,
                      int32_t ticks, plant_row *rows);

#endif
