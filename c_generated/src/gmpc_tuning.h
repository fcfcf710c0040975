/* The site as a loop of one period sees it, with every constant worked out beforehand. */
#ifndef GMPC_TUNING_H
#define GMPC_TUNING_H

#include "gmpc_filter.h"
#include "gmpc_numbers.h"

typedef struct {
    gmpc_store site;
    double rating_mw; /* the larger of its two */
    double keep;      /* the share of the converter's power that is left after one period */
    double delay_ticks;
    double taper_s; /* near an end of its window, power is at most the energy left over this */
} gmpc_store_tuning;

/* Turns are a cosine and a sine of the mode's angle over some time. */
typedef struct {
    gmpc_filter filter;
    double half_angle, half_turn[2], turn[2]; /* over half a period, and a whole one */
    double lead[2];                           /* over the loop's delay; zero if the mode is free */
} gmpc_mode_tuning;

typedef struct {
    double tick_s;
    int32_t ticks_per_step;
    double power_mw; /* the stores' ratings together */
    double min_load_mw, max_load_mw;
    gmpc_grid_limits limits;
    gmpc_store_tuning stores[GMPC_STORES];
    gmpc_mode_tuning modes[GMPC_MODE_SLOTS];

    /* The shares of a departure from the forecast that the battery and the grid take at once, and
     * the battery's share of what the supercapacitor then cannot take. */
    double battery_share, grid_share, overflow_share;
} gmpc_tuning;

/* For the trim, or with `per_step` for a loop that runs once a step. */
void gmpc_tuning_from(gmpc_tuning *tuning, const gmpc_site *site, bool per_step);

#endif
