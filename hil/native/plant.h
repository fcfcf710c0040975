/* The converters and their stores, discretised exactly for commands that are held over a tick. */
#ifndef PLANT_H
#define PLANT_H

#include "gmpc.h"

/* Commands on their way to a converter: the longest delay over the shortest tick, and two more. */
#define PLANT_QUEUE 64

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

void plant_init(plant *self, const gmpc_site *site, int32_t store_count, double tick_s);
void plant_measure(const plant *self, double load_mw, gmpc_measurement *now);
void plant_hold(plant *self, const gmpc_command *command, int32_t ticks, plant_row *rows);

#endif
