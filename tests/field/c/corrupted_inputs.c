/* Field mode in closed loop under bursts of bad input, beside an undisturbed twin.
 *
 * Usage: corrupted_inputs CALLS SEED. It prints figures, one to a line, for the caller to judge.
 * Recovery is measured on grid power, over two cycles of the mode from 5 s after each burst. */
#include <stdio.h>
#include <stdlib.h>

#include "corrupt.h"
#include "plant.h"

#define RUN_IN_TICKS (60L * TICKS_PER_S)
#define GRACE_TICKS (5L * TICKS_PER_S)
#define JUDGED_TICKS (4L * TICKS_PER_S)
#define LONGEST_BURST_TICKS (20.0 * TICKS_PER_S)

typedef struct {
    gmpc_controller controller;
    plant plant;
    gmpc_command command;
    plant_row row;
    long calls, unsafe;
} loop;

typedef struct {
    long bursts, not_following;
    double worst_mode_mw, worst_rms_mw, sum_mode_mw, sum_rms_mw, outside_window_share;
} figures;

static loop disturbed, twin;
static gmpc_site site;
static figures result;
static uint64_t random_state;
static long tick;

static void advance(loop *self, const double *noise_mw, burst *bad, long age)
{
    gmpc_measurement now = {0};
    const double load_mw = load_at(tick - 1);
    double forecast_mw[GMPC_HORIZON];

    plant_measure(&self->plant, &load_mw, 1, noise_mw, &now);
    if (bad != NULL) {
        spoil(bad, &random_state, age, &now);
    }
    if ((tick % TICKS_PER_STEP) == 0) {
        const int32_t count =
            (bad != NULL) ? spoil_forecast(bad, &random_state, tick, forecast_mw) : 0;
        const gmpc_error error =
            gmpc_step(&self->controller, &now, forecast_mw, count, &self->command);
        self->unsafe += (error != GMPC_OK) || !is_safe(&self->command, &site, &now);
        self->calls++;
    }
    self->unsafe += (gmpc_trim(&self->controller, &now, &self->command) != GMPC_OK) ||
                    !is_safe(&self->command, &site, &now);
    self->calls++;
    plant_hold(&self->plant, &self->command, 1, &self->row);
}

static double outside_share(const gmpc_store *store, double energy_mwh)
{
    return fmax(store->min_mwh - energy_mwh, energy_mwh - store->max_mwh) /
           (store->max_mwh - store->min_mwh);
}

/* One tick of both loops. Returns the disturbed one's grid power less its twin's. */
static double advance_both(burst *bad, long age)
{
    const plant_row *row = &disturbed.row;
    double noise_mw[3];
    for (int i = 0; i < 3; i++) {
        noise_mw[i] = between(&random_state, -0.05, 0.05);
    }
    advance(&disturbed, noise_mw, bad, age);
    advance(&twin, noise_mw, NULL, 0);
    tick++;
    result.outside_window_share =
        fmax(result.outside_window_share, fmax(outside_share(&site.battery, row->battery_mwh),
                                               outside_share(&site.supercap, row->supercap_mwh)));
    return twin.row.battery_mw + twin.row.supercap_mw - row->battery_mw - row->supercap_mw;
}

static void run_clean(long ticks)
{
    for (long i = 0; i < ticks; i++) {
        (void)advance_both(NULL, 0);
    }
}

static void judge_recovery(const burst *bad)
{
    double re = 0.0, im = 0.0, square = 0.0;
    double mode_mw, rms_mw;
    long astray = 0;

    for (long i = 0; i < JUDGED_TICKS; i++) {
        const double apart_mw = advance_both(NULL, 0);
        const gmpc_command *command = &disturbed.command;
        re += apart_mw * cos(PI * TICK_S * (double)i);
        im += apart_mw * sin(PI * TICK_S * (double)i);
        square += apart_mw * apart_mw;
        astray += (command->source != GMPC_SOURCE_PLAN) || (command->faults != 0);
    }
    mode_mw = 2.0 * hypot(re, im) / (double)JUDGED_TICKS;
    rms_mw = sqrt(square / (double)JUDGED_TICKS);
    if ((astray > 0) || (mode_mw > result.worst_mode_mw) || (rms_mw > result.worst_rms_mw)) {
        (void)printf("# kind %d, channel %d, %ld ticks: mode %.2f MW, rms %.2f MW, %ld astray\n",
                     bad->kind, bad->channel, bad->ticks, mode_mw, rms_mw, astray);
    }
    result.bursts++;
    result.not_following += astray > 0;
    result.worst_mode_mw = fmax(result.worst_mode_mw, mode_mw);
    result.worst_rms_mw = fmax(result.worst_rms_mw, rms_mw);
    result.sum_mode_mw += mode_mw;
    result.sum_rms_mw += rms_mw;
}

static bool start(loop *self)
{
    plant_init(&self->plant, &site, GMPC_STORES, TICK_S);
    return gmpc_init(&self->controller, &site) == GMPC_OK;
}

int main(int count, char **arguments)
{
    gmpc_default_site(&site);
    if ((count != 3) || !start(&disturbed) || !start(&twin)) {
        return 2;
    }
    random_state = 88172645463325252ULL + strtoull(arguments[2], NULL, 10);
    run_clean(RUN_IN_TICKS);

    /* Every kind on every channel in turn, for lengths from one tick up, even on a log scale. */
    for (int n = 0; disturbed.calls < atol(arguments[1]); n++) {
        burst bad = {.kind = n % KINDS, .channel = n % CHANNELS};
        bad.ticks = (long)pow(LONGEST_BURST_TICKS, uniform(&random_state));
        for (long age = 0; age < bad.ticks; age++) {
            (void)advance_both(&bad, age);
        }
        run_clean(GRACE_TICKS);
        judge_recovery(&bad);
    }

    (void)printf("calls %ld\nunsafe %ld\nbursts %ld\nnot_following %ld\n", disturbed.calls,
                 disturbed.unsafe, result.bursts, result.not_following);
    (void)printf("worst_mode_mw %g\nmean_mode_mw %g\nworst_rms_mw %g\nmean_rms_mw %g\n",
                 result.worst_mode_mw, result.sum_mode_mw / (double)result.bursts,
                 result.worst_rms_mw, result.sum_rms_mw / (double)result.bursts);
    (void)printf("outside_window_share %g\n", result.outside_window_share);
    gmpc_release(&disturbed.controller);
    gmpc_release(&twin.controller);
    return 0;
}
