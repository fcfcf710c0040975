/* A store's energy: its last reading, plus the power counted since that reading changed. */
#ifndef GMPC_ENERGY_H
#define GMPC_ENERGY_H

#include "gmpc_tuning.h"

typedef struct {
    double value_mwh;
    double reading_mwh, counted_mwh; /* the last possible reading, and the count since it changed */
    double missing_s, jumped_s;
    /* The scale check: its first reading, and the net and gross counts since. */
    double from_mwh, flow_mwh, gross_mwh;
    double mismatches, wait_s;
    bool known;
} gmpc_energy;

/* `power_mw` is what the store delivers. Returns whether the reading is good. */
bool gmpc_energy_update(gmpc_energy *energy, const gmpc_store_tuning *store, double tick_s,
                        double reading_mwh, bool possible, double power_mw);

/* The store must then stand down. */
bool gmpc_energy_is_lost(const gmpc_energy *energy);

/* Reduces the two limits, so that power tapers to zero at the ends of the window. */
void gmpc_energy_limit(const gmpc_energy *energy, const gmpc_store_tuning *store, double *charge_mw,
                       double *discharge_mw);

#endif
