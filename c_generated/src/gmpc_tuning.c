#include "gmpc_tuning.h"

#include <stddef.h>

#include "gmpc_problem.h"

/* A load reading is absurd beyond this many times the envelope and the ratings together. */
#define ABSURD_FACTOR 3.0

#define MIN_WEIGHT 1e-9
#define HANDED_ON 0.25

static void tune_store(gmpc_store_tuning *store, const gmpc_store *site, double tick_s)
{
    store->site = *site;
    store->rating_mw = gmpc_max(site->charge_mw, site->discharge_mw);
    store->keep = gmpc_decay(tick_s, site->time_constant_s);
    store->delay_ticks = site->delay_s / tick_s;
    /* Long enough not to overshoot with twice the stated lag and delay. */
    store->taper_s = (6.0 * (site->time_constant_s + site->delay_s)) + (2.0 * tick_s);
}

static void tune_mode(gmpc_mode_tuning *mode, const gmpc_mode *site, double tick_s, double delay_s)
{
    gmpc_filter_design(&mode->filter, site, tick_s);
    mode->half_angle = GMPC_PI * site->frequency_hz * tick_s;
    gmpc_turn(0.5 * site->frequency_hz * tick_s, mode->half_turn);
    gmpc_turn(site->frequency_hz * tick_s, mode->turn);
    gmpc_turn(site->frequency_hz * (tick_s + delay_s), mode->lead);
    if (site->cost <= 0.0) {
        mode->lead[0] = 0.0;
        mode->lead[1] = 0.0;
    }
}

/* A sudden change of load costs each taker a weight times its square, and is cheapest when shared
 * in inverse proportion to those weights. For the grid, a step rings each mode's filter, to an
 * integral of z^2 of zeta / w. The supercapacitor's weight takes in some of the battery's, since it
 * is often at its rating and must then hand on. */
static void share_out(gmpc_tuning *tuning, const gmpc_site *site)
{
    const double battery = site->battery.ramp_cost + MIN_WEIGHT;
    const double supercap = site->supercap.ramp_cost + (HANDED_ON * battery);
    double grid = site->grid_limits.ramp_cost + MIN_WEIGHT;
    double total;

    for (int m = 0; m < GMPC_MODES; m++) {
        const gmpc_mode *mode = &site->modes[m];
        grid += mode->cost * site->controller.step_s * mode->bandwidth_zeta /
                (2.0 * GMPC_PI * mode->frequency_hz);
    }
    total = (1.0 / battery) + (1.0 / grid) + ((GMPC_STORES > 1) ? (1.0 / supercap) : 0.0);
    tuning->battery_share = 1.0 / (battery * total);
    tuning->grid_share = 1.0 / (grid * total);
    tuning->overflow_share = grid / (grid + battery);
}

int32_t gmpc_trims_per_step(const gmpc_site *site)
{
    int32_t trims = 0;
    if (site != NULL) {
        const double ratio = site->controller.step_s / site->controller.trim_s;
        if (gmpc_within(ratio, 1e-3, 1e6)) {
            trims = (int32_t)ceil(ratio - 1e-9);
        }
    }
    return trims;
}

void gmpc_tuning_from(gmpc_tuning *tuning, const gmpc_site *site, bool per_step)
{
    const gmpc_settings *settings = &site->controller;
    const gmpc_grid_limits *limits = &site->grid_limits;
    const gmpc_store *fastest = gmpc_store_of(site, GMPC_STORES - 1);

    tuning->ticks_per_step = per_step ? 1 : gmpc_trims_per_step(site);
    tuning->tick_s = settings->step_s / (double)tuning->ticks_per_step;
    tuning->limits = *limits;
    tuning->power_mw = 0.0;
    for (int s = 0; s < GMPC_STORES; s++) {
        tune_store(&tuning->stores[s], gmpc_store_of(site, s), tuning->tick_s);
        tuning->power_mw += tuning->stores[s].rating_mw;
    }
    tuning->min_load_mw = (ABSURD_FACTOR * gmpc_min(limits->min_mw, 0.0)) - tuning->power_mw;
    tuning->max_load_mw = ABSURD_FACTOR * (gmpc_max(limits->max_mw, 0.0) + tuning->power_mw);

    for (int m = 0; m < GMPC_MODES; m++) {
        tune_mode(&tuning->modes[m], &site->modes[m], tuning->tick_s, fastest->delay_s);
    }
    share_out(tuning, site);
}
