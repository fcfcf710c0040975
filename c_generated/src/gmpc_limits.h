/* One store's part of a measurement, and the live limits that every command keeps to. */
#ifndef GMPC_LIMITS_H
#define GMPC_LIMITS_H

#include "gmpc.h"
#include "gmpc_numbers.h"

typedef struct {
    double power_mw, energy_mwh;
    double charge_limit_mw, discharge_limit_mw; /* from 0 to the rating; 0 if not a number */
    bool limits_are_numbers;
} gmpc_store_reading;

/* The smaller of the two, and 0 if either is negative or NaN. */
static inline double gmpc_usable_mw(double limit_mw, double rating_mw)
{
    return gmpc_max(gmpc_clip(limit_mw, 0.0, rating_mw), 0.0);
}

static inline gmpc_store_reading gmpc_reading_of(const gmpc_measurement *now, int store,
                                                 const gmpc_store *ratings)
{
    const bool battery = store == 0;
    gmpc_store_reading reading;
    double charge_mw = ratings->charge_mw;
    double discharge_mw = ratings->discharge_mw;

    if (now->has_limits != 0) {
        charge_mw = battery ? now->battery_charge_limit_mw : now->supercap_charge_limit_mw;
        discharge_mw = battery ? now->battery_discharge_limit_mw : now->supercap_discharge_limit_mw;
    }
    reading.power_mw = battery ? now->battery_mw : now->supercap_mw;
    reading.energy_mwh = battery ? now->battery_mwh : now->supercap_mwh;
    reading.charge_limit_mw = gmpc_usable_mw(charge_mw, ratings->charge_mw);
    reading.discharge_limit_mw = gmpc_usable_mw(discharge_mw, ratings->discharge_mw);
    reading.limits_are_numbers = (charge_mw >= 0.0) && (discharge_mw >= 0.0);
    return reading;
}

#endif
