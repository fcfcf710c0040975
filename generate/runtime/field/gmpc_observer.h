/* What field mode believes about the site. Only readings that pass its checks get in. */
#ifndef GMPC_OBSERVER_H
#define GMPC_OBSERVER_H

#include "gmpc_tuning.h"

/* A load or an energy is given up for lost after this long with no good reading. */
#define GMPC_LOAD_PATIENCE_S 1.0
#define GMPC_ENERGY_PATIENCE_S 10.0

typedef struct {
    double value;     /* the last good reading, or an estimate since */
    double raw;       /* the last reading that was in range */
    double missing_s; /* time since the last good reading */
    double doubted_s; /* time for which readings have agreed with each other but not with `value` */
    double repeat_s;  /* time for which the reading has not changed */
    double drift;     /* the change that the commands should have made in that time */
    bool known;       /* whether there has been a good reading */
    bool has_moved;   /* and a later one that differed */
} gmpc_channel;

typedef struct {
    gmpc_channel power, energy;
    double charge_limit_mw, discharge_limit_mw; /* the live limits */
    double max_charge_mw, max_discharge_mw;     /* and with the energy window too */
    double expected_mw;
} gmpc_store_view;

/* Sums over the ticks with a good load reading. Differences of them give the means of a step. */
typedef struct {
    uint32_t ticks;
    uint32_t refused_ticks; /* those whose reading was in range, but not believed */
    double load_mw, stores_mw[GMPC_STORES];
} gmpc_totals;

typedef struct {
    uint32_t tick; /* it wraps */
    int32_t faults;
    bool hold;
    gmpc_channel load;
    double usual_repeat_s; /* the longest that the load reading has lately stayed the same */
    gmpc_store_view stores[GMPC_STORES];
    double grid_mw;
    gmpc_mode_state modes[GMPC_MODE_SLOTS];
    gmpc_totals totals;
} gmpc_observer;

/* `observer` starts zeroed. `expected_mw` is what each converter should be delivering by now. */
void gmpc_observe(gmpc_observer *observer, const gmpc_tuning *tuning, const gmpc_measurement *now,
                  const double *expected_mw);

static inline bool gmpc_load_is_lost(const gmpc_observer *observer)
{
    return !observer->load.known || (observer->load.missing_s > GMPC_LOAD_PATIENCE_S);
}

static inline bool gmpc_energy_is_lost(const gmpc_store_view *view)
{
    return !view->energy.known || (view->energy.missing_s > GMPC_ENERGY_PATIENCE_S);
}

#endif
