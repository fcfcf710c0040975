/* The forecast-free filter controller that field mode is measured against. */
#ifndef RIVAL_H
#define RIVAL_H

#include "gmpc.h"

typedef struct {
    double target_s;      /* the grid target is the load through this low-pass */
    double split_s;       /* the battery takes the rest through this one, */
    double battery_share; /* and this share of what is faster */
    double battery_lead_s, supercap_lead_s;
    double lead_filter_s;
    double
        recovery_s; /* the battery restores the supercapacitor's energy with this time constant */
} rival_settings;

typedef struct {
    gmpc_site site;
    rival_settings settings;
    int32_t store_count;
    double period_s;
    double target_mw, slow_mw, lagged_mw[2];
} rival;

void rival_init(rival *self, const gmpc_site *site, int32_t store_count, double period_s,
                const rival_settings *settings, double first_target_mw);

/* `controller` is a rival. */
gmpc_error rival_trim(gmpc_controller *controller, const gmpc_measurement *now,
                      gmpc_command *command);

#endif
