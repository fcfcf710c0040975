#include "gmpc_tuning.h"

#include <stddef.h>

#include "gmpc_delay_line.h"
#include "gmpc_problem.h"

/* The thresholds that a site leaves at 0. */
#define MAX_LOAD_ENVELOPES 2.0 /* times the top of the envelope, plus the ratings */
#define METER_TOLERANCE 0.03   /* of the ratings */
#define FOLLOW_TOLERANCE 0.025 /* of a store's rating */

#define SHORT_LATENCY_S 0.07
#define LATE_GRID_SHARE 0.35

#define MIN_WEIGHT 1e-9
#define HANDED_ON 0.25

#define ERROR_LASTS_S 1.0
#define MAX_SMALL_ERROR 0.5 /* of the supercapacitor's rating */

static double or_else(double given, double otherwise)
{
    return (given > 0.0) ? given : otherwise;
}

double gmpc_quickest_mode_rad_per_s(const gmpc_site *site)
{
    double frequency_hz = 0.0;
    for (int m = 0; m < GMPC_MODES; m++) {
        frequency_hz = gmpc_max(site->modes[m].frequency_hz, frequency_hz);
    }
    return 2.0 * GMPC_PI * frequency_hz;
}

static void tune_meter(gmpc_meter_tuning *meter, const gmpc_meter *site, double tick_s)
{
    meter->update_ticks = gmpc_max(site->update_s / tick_s, 1.0);
    meter->window_ticks = gmpc_max(site->window_s / tick_s, 1.0);
    /* The last term is the mean wait for the next tick, of a meter with its own clock. */
    meter->age_ticks = (site->delay_s / tick_s) + (0.5 * (meter->window_ticks - 1.0)) +
                       (0.5 * (1.0 - (1.0 / meter->update_ticks)));
    meter->resolution_mw = site->resolution_mw;
}

/* A slew limit spreads each new set point over a share of the command period. This is that share,
 * for a swing of a third of the rating at the quickest mode. */
static double slewing_share(const gmpc_store *site, const gmpc_site *whole)
{
    const double mw_per_s =
        gmpc_quickest_mode_rad_per_s(whole) * gmpc_max(site->charge_mw, site->discharge_mw) / 3.0;
    return (site->slew_mw_per_s > 0.0) ? gmpc_min(mw_per_s / site->slew_mw_per_s, 1.0) : 0.0;
}

/* A converter samples its set point at an unknown phase, so the set point must be smooth over a
 * command period. The lag is therefore inverted only down to half of that period. */
static void tune_store(gmpc_store_tuning *store, const gmpc_store *site, const gmpc_site *whole,
                       double tick_s)
{
    const double hold_ticks = gmpc_max(site->command_s / tick_s, 1.0);
    const double wait_s = 0.5 * (hold_ticks - 1.0) * tick_s;
    const double left = gmpc_decay(tick_s, gmpc_min(wait_s, site->time_constant_s));
    const double rating_mw = gmpc_max(site->charge_mw, site->discharge_mw);
    const double slew_s =
        (site->slew_mw_per_s > 0.0) ? gmpc_min(rating_mw / site->slew_mw_per_s, 60.0) : 0.0;

    store->site = *site;
    store->rating_mw = rating_mw;
    store->keep = gmpc_decay(tick_s, site->time_constant_s);
    store->gain = (1.0 - left) / (1.0 - store->keep);
    store->hold_ticks = hold_ticks;
    store->delay_ticks = (site->delay_s + ((1.0 + slewing_share(site, whole)) * wait_s)) / tick_s;
    store->smooth_ticks = left / (1.0 - left);
    /* Long enough not to overshoot with twice the stated lag and delay. */
    store->taper_s = (6.0 * (site->time_constant_s + site->delay_s + wait_s)) + (2.0 * tick_s);
    store->taper_s += slew_s;
    store->follow_tolerance_mw = or_else(whole->supervisor.follow_tolerance_mw,
                                         (FOLLOW_TOLERANCE * store->rating_mw) + site->deadband_mw +
                                             whole->meters.stores.resolution_mw);
}

/* With w the angle in a tick, and z = exp(j w):
 *
 *     lead = z^(age + 1 + delay) (1 + smooth (1 - 1 / z)) / g
 *
 * g = 1 - w^2 (window^2 + hold^2 - 2) / 24 is the gain of the meter's window and the command
 * period. It is inverted down to a half. */
gmpc_phasor gmpc_lead(const gmpc_tuning *tuning, int32_t meter, double cycles, gmpc_phasor turn)
{
    const gmpc_store_tuning *store = &tuning->stores[GMPC_STORES - 1];
    const double window = tuning->meters[meter].window_ticks;
    const double angle = 2.0 * GMPC_PI * cycles;
    const double spread = (window * window) + (store->hold_ticks * store->hold_ticks) - 2.0;
    const double gain = gmpc_max(1.0 - (angle * angle * spread / 24.0), 0.5);
    const double turns = cycles * (gmpc_latency_ticks(tuning, meter) - store->smooth_ticks);
    const gmpc_phasor unsmooth = {1.0 + (store->smooth_ticks * (1.0 - turn.re)),
                                  store->smooth_ticks * turn.im};
    return gmpc_scaled(gmpc_times(gmpc_rotation(turns), unsmooth), 1.0 / gain);
}

static void tune_mode(gmpc_mode_tuning *mode, const gmpc_mode *site, const gmpc_tuning *tuning)
{
    gmpc_filter_design(&mode->filter, site, tuning->tick_s);
    mode->cycles = site->frequency_hz * tuning->tick_s;
    mode->turn = gmpc_rotation(mode->cycles);
    mode->lead[GMPC_LOAD_METER] = gmpc_lead(tuning, GMPC_LOAD_METER, mode->cycles, mode->turn);
    mode->lead[GMPC_GRID_METER] = gmpc_lead(tuning, GMPC_GRID_METER, mode->cycles, mode->turn);
    mode->has_cost = site->cost > 0.0;
}

static void tune_thresholds(gmpc_tuning *tuning, const gmpc_site *site)
{
    const gmpc_thresholds *given = &site->supervisor;
    gmpc_thresholds *used = &tuning->thresholds;
    const bool by_load = (site->load.max_mw > 0.0) && (site->grid_limits.max_mw >= GMPC_NO_LIMIT);
    const double top_mw = gmpc_max(by_load ? 0.0 : site->grid_limits.max_mw, site->load.max_mw);

    *used = *given;
    used->max_load_mw =
        or_else(given->max_load_mw, MAX_LOAD_ENVELOPES * (top_mw + tuning->power_mw));
    used->max_jump_mw = or_else(given->max_jump_mw, tuning->power_mw);
    used->meter_tolerance_mw =
        or_else(given->meter_tolerance_mw, (METER_TOLERANCE * tuning->power_mw) +
                                               site->meters.load.resolution_mw +
                                               site->meters.grid.resolution_mw);
}

/* The stride at which a delay line reaches back as far as it is ever read. */
static int32_t line_stride(const gmpc_tuning *tuning)
{
    double meter_ticks = 0.0;
    double store_ticks = 0.0;
    for (int m = 0; m < GMPC_METER_KINDS; m++) {
        const gmpc_meter_tuning *meter = &tuning->meters[m];
        meter_ticks = gmpc_max(meter->age_ticks + meter->update_ticks, meter_ticks);
    }
    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store_tuning *store = &tuning->stores[s];
        const double lag_ticks = store->site.time_constant_s / tuning->tick_s;
        store_ticks = gmpc_max(
            store->delay_ticks + store->hold_ticks + (GMPC_TIMING_ERROR * lag_ticks), store_ticks);
    }
    return (int32_t)ceil((1.0 + GMPC_TIMING_ERROR) * (meter_ticks + store_ticks) /
                         ((double)GMPC_LINE_SAMPLES - 2.0));
}

/* A sudden change of load costs each taker a weight times its square, and is cheapest when shared
 * in inverse proportion to those weights. For the grid, a step rings each mode's filter, to an
 * integral of z^2 of zeta / w. The supercapacitor's weight takes in some of the battery's, since it
 * is often at its rating and must then hand on. Where rules are enforced, the grid takes
 * none. */
static void share_out(gmpc_tuning *tuning, const gmpc_site *site)
{
    const double battery = site->battery.ramp_cost + MIN_WEIGHT;
    const double supercap = site->supercap.ramp_cost + (HANDED_ON * battery);
    double grid =
        tuning->rules.enforced ? GMPC_MAX_COST : (site->grid_limits.ramp_cost + MIN_WEIGHT);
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

/* In two cases the grid takes more of a forecast error, until the next plan has weighed it. After a
 * long latency, the error has already reached the grid, and a quick return is a second edge. And
 * stores that the modes take to their slew limit have none of it left. */
static void share_by_equipment(gmpc_tuning *tuning, const gmpc_site *site)
{
    const int32_t meter = tuning->fitted[GMPC_LOAD_METER] ? GMPC_LOAD_METER : GMPC_GRID_METER;
    const double latency_s = tuning->tick_s * gmpc_latency_ticks(tuning, meter);
    const double lateness =
        tuning->rules.enforced ? 0.0 : gmpc_clip((latency_s / SHORT_LATENCY_S) - 1.0, 0.0, 1.0);
    const double nearness = slewing_share(gmpc_store_of(site, GMPC_STORES - 1), site);
    double kept;

    tuning->slew_bound = nearness * nearness;
    kept = (1.0 - tuning->slew_bound) * (1.0 - (LATE_GRID_SHARE * lateness));
    tuning->grid_share = 1.0 - (kept * (1.0 - tuning->grid_share));
    tuning->battery_share *= kept;
}

/* Wear is linear in power and a ramp's cost is quadratic, so a small error e is not worth waking
 * the battery for. Its first MW saves 2 ramp_cost e / step of the supercapacitor's ramp, and adds
 * the difference in wear for as long as the error lasts. Stores near their slew limit must both
 * help, and so must those that keep a rule. */
static double rest_band_mw(const gmpc_tuning *tuning, const gmpc_site *site)
{
    const double wear =
        gmpc_max(site->battery.degradation_cost - site->supercap.degradation_cost, 0.0);
    const double small_mw = gmpc_min(wear * ERROR_LASTS_S * site->controller.step_s /
                                         (2.0 * (site->supercap.ramp_cost + MIN_WEIGHT)),
                                     MAX_SMALL_ERROR * tuning->stores[GMPC_STORES - 1].rating_mw);
    return tuning->rules.enforced ? 0.0
                                  : ((1.0 - tuning->slew_bound) * tuning->battery_share * small_mw);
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
    tuning->ticks_per_step = per_step ? 1 : gmpc_trims_per_step(site);
    tuning->tick_s = site->controller.step_s / (double)tuning->ticks_per_step;
    tuning->limits = site->grid_limits;
    tuning->fitted[GMPC_LOAD_METER] = site->meters.fitted != GMPC_FITTED_GRID;
    tuning->fitted[GMPC_GRID_METER] = site->meters.fitted != GMPC_FITTED_LOAD;
    tune_meter(&tuning->meters[GMPC_LOAD_METER], &site->meters.load, tuning->tick_s);
    tune_meter(&tuning->meters[GMPC_GRID_METER], &site->meters.grid, tuning->tick_s);
    tune_meter(&tuning->meters[GMPC_STORE_METERS], &site->meters.stores, tuning->tick_s);

    tuning->power_mw = 0.0;
    for (int s = 0; s < GMPC_STORES; s++) {
        tune_store(&tuning->stores[s], gmpc_store_of(site, s), site, tuning->tick_s);
        tuning->power_mw += tuning->stores[s].rating_mw;
    }
    for (int m = 0; m < GMPC_MODES; m++) {
        tune_mode(&tuning->modes[m], &site->modes[m], tuning);
    }
    tuning->line_stride = line_stride(tuning);
    tune_thresholds(tuning, site);
    gmpc_tune_rules(&tuning->rules, site, tuning->tick_s);
    share_out(tuning, site);
    share_by_equipment(tuning, site);
    tuning->rest_band_mw = rest_band_mw(tuning, site);
}
