/* The forecast-free filter controller that field mode is measured against. */
#ifndef BASELINE_FILTER_H
#define BASELINE_FILTER_H

#include "gmpc.h"

/* Periods of history: the slowest meter's age over the shortest period. */
#define BASELINE_HISTORY 1024

typedef struct {
    double target_s;      /* the grid target is the load through this low-pass */
    double split_s;       /* the battery takes the rest through this one, */
    double battery_share; /* and this share of what is faster */
    double battery_lead_s, supercap_lead_s;
    double lead_filter_s;
    double
        recovery_s; /* the battery restores the supercapacitor's energy with this time constant */
    double gain;    /* the share of the load's swing that the stores are asked for */
} baseline_settings;

typedef struct {
    gmpc_site site;
    baseline_settings settings;
    int32_t store_count;
    int32_t supercap_helps; /* whether it also takes what the battery cannot */
    double period_s;
    double target_mw, slow_mw, lagged_mw[2];
    /* With a grid meter alone: the newer of the two kinds of reading waits for the older. */
    double waiting_mw[BASELINE_HISTORY];
    int32_t stores_wait; /* in periods; negative if it is the grid reading that waits */
    int64_t trims;
} baseline_filter;

void baseline_init(baseline_filter *self, const gmpc_site *site, int32_t store_count,
                   double period_s, const baseline_settings *settings, double first_target_mw);

/* `controller` is a baseline_filter. */
gmpc_error baseline_trim(gmpc_controller *controller, const gmpc_measurement *now,
                         gmpc_command *command);

/* The filter's parts, which baseline_limiter.c also uses. */

/* Call it once a period. With no load meter, load = grid + stores, aligned in time. */
double baseline_load_mw(baseline_filter *self, const gmpc_measurement *now);

double baseline_low_pass(double *state, double input, double period_s, double time_constant_s);

/* The power that brings a store back to its target with the given time constant. */
double baseline_recovery_mw(const gmpc_store *store, double energy_mwh, double time_constant_s);

/* Sets the commands with which the stores give `total_mw`. */
void baseline_share(baseline_filter *self, const gmpc_measurement *now, double total_mw,
                    gmpc_command *command);

#endif
