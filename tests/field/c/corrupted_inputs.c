/* Field mode in closed loop under bursts of bad input.
 *
 * Usage: corrupted_inputs CALLS SEED FITTED, where the last is a GMPC_FITTED_... number. It prints
 * figures, one to a line, for the caller to judge. They are all of true grid power. */
#include <stdio.h>
#include <stdlib.h>

#include "corrupt.h"
#include "plant.h"

#define RUN_IN_TICKS (60L * TICKS_PER_S)
#define LONGEST_BURST_TICKS (20.0 * TICKS_PER_S)

/* Control is back once it has followed the plan with no fault for SETTLED_TICKS. If it is not back
 * after PATIENCE_TICKS, an operator holds and releases it. */
#define SETTLED_TICKS (8L * TICKS_PER_S)
#define PATIENCE_TICKS (60L * TICKS_PER_S)
#define JUDGED_TICKS (4L * TICKS_PER_S)

typedef struct {
    long calls, unsafe, bursts, resets, not_back;
    double outside_load_mw, several_outside_load_mw; /* for one bad reading, and for the rest */
    double worst_back_s, sum_back_s, worst_mode_mw, sum_mode_mw, outside_window_share;
} figures;

static gmpc_controller controller;
static plant the_plant;
static gmpc_site site;
static gmpc_command command;
static figures result;
static uint64_t random_state;
static long tick;
static double min_load_mw = HUGE_VAL, max_load_mw = -HUGE_VAL;
static double outside_load_mw; /* the worst since the last burst began */

static double outside_share(const gmpc_store *store, double energy_mwh)
{
    return fmax(store->min_mwh - energy_mwh, energy_mwh - store->max_mwh) /
           (store->max_mwh - store->min_mwh);
}

static void call_controller(const gmpc_measurement *now, const burst *bad)
{
    if ((tick % TICKS_PER_STEP) == 0) {
        double forecast_mw[GMPC_HORIZON];
        const int32_t count =
            (bad != NULL) ? spoil_forecast(bad, &random_state, tick, forecast_mw) : 0;
        const gmpc_error error = gmpc_step(&controller, now, forecast_mw, count, &command);
        result.unsafe += (error != GMPC_OK) || !is_safe(&command, &site, now);
        result.calls++;
    }
    result.unsafe +=
        (gmpc_trim(&controller, now, &command) != GMPC_OK) || !is_safe(&command, &site, now);
    result.calls++;
}

/* One tick. Returns grid power. */
static double advance(burst *bad, long age, bool hold)
{
    const double last_load_mw = load_at(tick - 1);
    gmpc_measurement now = {0};
    double noise_mw[PLANT_METERS];
    plant_row row;
    double grid_mw;

    for (int i = 0; i < PLANT_METERS; i++) {
        noise_mw[i] = between(&random_state, -0.05, 0.05);
    }
    plant_measure(&the_plant, &last_load_mw, 1, noise_mw, &now);
    now.hold = hold;
    if (bad != NULL) {
        spoil(bad, &random_state, age, &now);
    }
    call_controller(&now, bad);
    plant_hold(&the_plant, &command, 1, &row);

    grid_mw = load_at(tick) - row.battery_mw - row.supercap_mw;
    outside_load_mw = fmax(outside_load_mw, fmax(min_load_mw - grid_mw, grid_mw - max_load_mw));
    result.outside_window_share =
        fmax(result.outside_window_share, fmax(outside_share(&site.battery, row.battery_mwh),
                                               outside_share(&site.supercap, row.supercap_mwh)));
    tick++;
    return grid_mw;
}

/* Returns the time up to the last fault, in s. */
static double wait_for_control(void)
{
    long waited = 0, settled = 0;
    for (; (settled < SETTLED_TICKS) && (waited < (3L * PATIENCE_TICKS)); waited++) {
        (void)advance(NULL, 0, waited == PATIENCE_TICKS);
        settled =
            ((command.source == GMPC_SOURCE_PLAN) && (command.faults == 0)) ? (settled + 1) : 0;
    }
    result.resets += waited > PATIENCE_TICKS;
    result.not_back += settled < SETTLED_TICKS;
    return TICK_S * (double)(waited - settled);
}

static double mode_left_mw(void)
{
    double re = 0.0, im = 0.0;
    for (long i = 0; i < JUDGED_TICKS; i++) {
        const double grid_mw = advance(NULL, 0, false);
        re += grid_mw * cos(PI * TICK_S * (double)i);
        im += grid_mw * sin(PI * TICK_S * (double)i);
    }
    return 2.0 * hypot(re, im) / (double)JUDGED_TICKS;
}

static void run_burst(burst *bad)
{
    double *worst_mw =
        (bad->channel < READINGS) ? &result.outside_load_mw : &result.several_outside_load_mw;
    double back_s, mode_mw;

    outside_load_mw = 0.0;
    for (long age = 0; age < bad->ticks; age++) {
        (void)advance(bad, age, false);
    }
    back_s = wait_for_control();
    mode_mw = mode_left_mw();
    if ((outside_load_mw > *worst_mw) || (back_s > result.worst_back_s) ||
        (mode_mw > result.worst_mode_mw)) {
        (void)printf("# kind %d, channel %d, factor %.3g, %ld ticks: %.1f MW outside, back in %.1f "
                     "s, mode %.2f MW, faults %d\n",
                     bad->kind, bad->channel, bad->factor, bad->ticks, outside_load_mw, back_s,
                     mode_mw, command.faults);
    }
    result.bursts++;
    *worst_mw = fmax(*worst_mw, outside_load_mw);
    result.worst_back_s = fmax(result.worst_back_s, back_s);
    result.sum_back_s += back_s;
    result.worst_mode_mw = fmax(result.worst_mode_mw, mode_mw);
    result.sum_mode_mw += mode_mw;
}

static void print_figures(void)
{
    const double bursts = (double)result.bursts;
    (void)printf("calls %ld\nunsafe %ld\nbursts %ld\nresets %ld\nnot_back %ld\n", result.calls,
                 result.unsafe, result.bursts, result.resets, result.not_back);
    (void)printf("outside_load_mw %g\nseveral_outside_load_mw %g\noutside_window_share %g\n",
                 result.outside_load_mw, result.several_outside_load_mw,
                 result.outside_window_share);
    (void)printf("worst_back_s %g\nmean_back_s %g\nworst_mode_mw %g\nmean_mode_mw %g\n",
                 result.worst_back_s, result.sum_back_s / bursts, result.worst_mode_mw,
                 result.sum_mode_mw / bursts);
}

int main(int count, char **arguments)
{
    plant_spec spec;
    if (count != 4) {
        return 2;
    }
    gmpc_default_site(&site);
    site.meters.fitted = atoi(arguments[3]);
    plant_spec_of(&spec, &site, GMPC_STORES, TICK_S);
    plant_init(&the_plant, &spec);
    if (gmpc_init(&controller, &site) != GMPC_OK) {
        return 2;
    }
    random_state = 88172645463325252ULL + strtoull(arguments[2], NULL, 10);
    while (tick < RUN_IN_TICKS) {
        min_load_mw = fmin(min_load_mw, load_at(tick));
        max_load_mw = fmax(max_load_mw, load_at(tick));
        (void)advance(NULL, 0, false);
    }

    /* Every kind on every channel in turn. The lengths, from one tick up, are even on a log scale.
     * So are the factors, of which half are near to 1. */
    for (int n = 0; result.calls < atol(arguments[1]); n++) {
        burst bad = {.kind = n % KINDS, .channel = n % CHANNELS};
        bad.ticks = (long)pow(LONGEST_BURST_TICKS, uniform(&random_state));
        bad.factor =
            pow((uniform(&random_state) < 0.5) ? 1.5 : 20.0, between(&random_state, -1.0, 1.0));
        run_burst(&bad);
    }
    print_figures();
    gmpc_release(&controller);
    return 0;
}
