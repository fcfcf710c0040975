/* The converters and their stores, discretised exactly for commands that are held over a tick. */
#ifndef PLANT_H
#define PLANT_H

#include "gmpc.h"

/* Commands on their way to a converter: the longest delay, stretched fourfold, over the shortest
 * tick. */
#define PLANT_QUEUE 512

typedef struct {
    gmpc_store ratings;
    double power_mw, energy_mwh;
    double queue_mw[PLANT_QUEUE];
    int32_t delay_ticks;
    /* A delay that is not whole ticks cuts each tick in two: the older command, then the newer. */
    double span_s[2], decay[2];
} plant_store;

typedef struct {
    plant_store stores[2];
    int32_t store_count;
    int32_t newest;
} plant;

/* The plant at the end of a tick. */
typedef struct {
    double battery_mw, supercap_mw, battery_mwh, supercap_mwh;
} plant_row;

/* gmpc_trim, or a baseline of the same shape. */
typedef gmpc_error (*plant_trim)(gmpc_controller *controller, const gmpc_measurement *now,
                                 gmpc_command *command);

void plant_init(plant *self, const gmpc_site *site, int32_t store_count, double tick_s);

/* Fills in the five readings. `noise_mw` is added to those of load, battery and supercapacitor. */
void plant_measure(const plant *self, double load_mw, const double *noise_mw,
                   gmpc_measurement *now);

/* Changes a store's ratings. Power past them is cut at once, with no lag or delay. */
void plant_limit(plant *self, int32_t index, double charge_mw, double discharge_mw);

void plant_hold(plant *self, const gmpc_command *command, int32_t ticks, plant_row *rows);

/* Calls `trim` every `ticks_per_trim`. Entry i of `load_mw`, and triple i of `noise_mw` unless that
 * is null, are what the meters see at the start of tick i. */
void plant_trimmed(plant *self, plant_trim trim, gmpc_controller *controller,
                   int32_t ticks_per_trim, const double *load_mw, const double *noise_mw,
                   int32_t ticks, plant_row *rows);

#endif
