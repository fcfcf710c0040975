#include "gmpc_tones.h"

#include <string.h>

/* A tone is learned over this many cycles, and no faster than in MIN_LEARN_S. */
#define LEARN_CYCLES 1.5
#define MIN_LEARN_S 1.0
#define FORGET_S 5.0 /* with no good reading */

/* An unexplained change counts up to this many times its usual size, so that the edges of a job's
 * phases barely disturb the tones. */
#define OUTLIER_SCALES 3.0
#define SCALE_S 1.0
#define FIRST_SCALE_S 0.2
#define MIN_SCALE_PER_S 0.02 /* of the ratings */

#define MIN_AMPLITUDE 0.002 /* of the ratings */
#define SETTLE_S 4.0

/* A found tone is cancelled wholly up to the first phase error, and not at all from the second. */
#define SMALL_PHASE_RAD 0.4
#define LARGE_PHASE_RAD 1.2
#define TONE_BUDGET 0.3 /* of the last store's rating and slew limit */

static double learn_s(const gmpc_tuning *tuning, double cycles)
{
    return gmpc_max(LEARN_CYCLES * tuning->tick_s / cycles, MIN_LEARN_S);
}

/* Turns the tone by one tick. Returns its change since the last new reading. */
static double advance(gmpc_tone *tone, gmpc_phasor turn, double keep)
{
    tone->value_mw = gmpc_scaled(gmpc_times(tone->value_mw, turn), keep);
    tone->since = gmpc_times(tone->since, turn);
    return tone->value_mw.re - gmpc_times(tone->value_mw, gmpc_conjugate(tone->since)).re;
}

/* Normalised least mean squares on the change between two readings, which is Re(c f) for the tone
 * c, with f = 1 - conj(since):
 *
 *     c += (2 dt / T) error conj(f) / |f|^2
 *
 * Returns the angle by which this turned the tone. */
static double learn(gmpc_tone *tone, double error_mw, double rate)
{
    const gmpc_phasor direction = {1.0 - tone->since.re, -tone->since.im};
    const double gain = gmpc_min(2.0 * rate, 0.5) / (gmpc_squared(direction) + (rate * rate));
    const gmpc_phasor step_mw = gmpc_scaled(direction, gain * error_mw);
    tone->value_mw.re += step_mw.re;
    tone->value_mw.im += step_mw.im;
    return gmpc_times(step_mw, gmpc_conjugate(tone->value_mw)).im /
           (gmpc_squared(tone->value_mw) + gmpc_squared(step_mw) + DBL_MIN);
}

/* Returns the error that was used. */
static double learn_all(gmpc_tones *self, const gmpc_tuning *tuning, double change_mw)
{
    const double span_s = self->since_ticks * tuning->tick_s;
    const double max_mw =
        (OUTLIER_SCALES * self->scale_mw) + (MIN_SCALE_PER_S * tuning->power_mw * span_s);
    const double error_mw =
        (self->learned_s > FIRST_SCALE_S) ? gmpc_limit(change_mw, -max_mw, max_mw) : change_mw;

    /* At first, both the scale and the modes are close to plain means of all readings so far. */
    (void)gmpc_lag(&self->scale_mw, fabs(error_mw), span_s, gmpc_min(self->learned_s, SCALE_S));
    self->learned_s += span_s;
    for (int m = 0; m < GMPC_MODES; m++) {
        /* Shared among the modes, since close ones add up. */
        const double usual_s = learn_s(tuning, tuning->modes[m].cycles) * sqrt((double)GMPC_MODES);
        const double time_s = gmpc_clip(0.5 * self->learned_s, 0.3 * usual_s, usual_s);
        (void)learn(&self->modes[m], error_mw, span_s / time_s);
    }
    for (int f = 0; f < GMPC_FOUND_TONES; f++) {
        gmpc_found_tone *found = &self->found[f];
        if (found->cycles > 0.0) {
            /* A phase-locked loop follows its frequency, with a damping ratio of 0.7. */
            const double time_s = learn_s(tuning, found->cycles);
            const double angle = learn(&found->tone, error_mw, span_s / time_s);
            found->cycles += angle * tuning->tick_s / (4.0 * GMPC_PI * time_s);
        }
    }
    return error_mw;
}

static double cancelled_share(const gmpc_found_tone *found, const gmpc_tuning *tuning,
                              int32_t meter)
{
    const gmpc_store_tuning *store = &tuning->stores[GMPC_STORES - 1];
    const double angle = 2.0 * GMPC_PI * found->cycles;
    const double rate = angle / tuning->tick_s;
    const double skew_s = (meter == GMPC_GRID_METER) ? GMPC_SKEW_S : 0.0;
    const double phase_error =
        (rate * skew_s) +
        (angle * ((GMPC_TIMING_ERROR * (gmpc_latency_ticks(tuning, meter) - 1.0)) +
                  (0.25 * (store->hold_ticks + tuning->meters[meter].update_ticks - 2.0))));
    const double lag = rate * store->site.time_constant_s;
    const double set_point_mw = sqrt(gmpc_squared(found->tone.value_mw) * (1.0 + (lag * lag)));
    const double max_mw = (store->site.slew_mw_per_s > 0.0)
                              ? gmpc_min(store->site.slew_mw_per_s / rate, store->rating_mw)
                              : store->rating_mw;
    const double certainty = (LARGE_PHASE_RAD - phase_error) / (LARGE_PHASE_RAD - SMALL_PHASE_RAD);

    return gmpc_clip(gmpc_min(TONE_BUDGET * max_mw / set_point_mw, certainty), 0.0, 1.0);
}

static bool is_taken(const gmpc_tones *self, const gmpc_tuning *tuning, double cycles,
                     const gmpc_found_tone *except)
{
    const double near = 1.0 / (double)GMPC_SEARCH_TICKS;
    bool taken = false;
    for (int m = 0; m < GMPC_MODES; m++) {
        taken = taken || (fabs(cycles - tuning->modes[m].cycles) < (0.5 * near));
    }
    for (int f = 0; f < GMPC_FOUND_TONES; f++) {
        const gmpc_found_tone *found = &self->found[f];
        taken = taken || ((found != except) && (fabs(cycles - found->cycles) < near));
    }
    return taken;
}

static void renew(gmpc_tones *self, gmpc_found_tone *found, const gmpc_tuning *tuning,
                  int32_t meter)
{
    const double min_mw = 0.5 * MIN_AMPLITUDE * tuning->power_mw;
    const bool faded =
        (found->age_s > SETTLE_S) && (gmpc_squared(found->tone.value_mw) < (min_mw * min_mw));
    if (faded || !gmpc_within(found->cycles, 1.5 / (double)GMPC_SEARCH_TICKS, 0.5) ||
        is_taken(self, tuning, found->cycles, found)) {
        (void)memset(found, 0, sizeof *found);
    } else if (self->turn_of_work < GMPC_FOUND_TONES) {
        found->turn = gmpc_rotation(found->cycles);
    } else {
        found->lead = gmpc_lead(tuning, meter, found->cycles, found->turn);
        found->share = cancelled_share(found, tuning, meter);
    }
}

/* A new tone replaces the weakest, if that has had time to settle and is much weaker. */
static void adopt(gmpc_tones *self, const gmpc_tuning *tuning, gmpc_peak peak)
{
    double weakest = 0.25 * peak.amplitude_mw * peak.amplitude_mw;
    gmpc_found_tone *slot = NULL;
    for (int f = 0; f < GMPC_FOUND_TONES; f++) {
        gmpc_found_tone *found = &self->found[f];
        const double strength = gmpc_squared(found->tone.value_mw);
        if (((found->cycles == 0.0) || (found->age_s > SETTLE_S)) && (strength < weakest)) {
            weakest = strength;
            slot = found;
        }
    }
    if ((slot != NULL) && !is_taken(self, tuning, peak.cycles, slot)) {
        (void)memset(slot, 0, sizeof *slot);
        slot->cycles = peak.cycles;
        slot->turn = gmpc_rotation(peak.cycles);
        slot->tone.since.re = 1.0;
    }
}

static gmpc_tone_sums sums_of(const gmpc_tones *self, const gmpc_tuning *tuning, int32_t meter)
{
    gmpc_tone_sums sums = {0.0, 0.0, 0.0, 0.0};
    for (int m = 0; m < GMPC_MODES; m++) {
        sums.reading_mw += self->modes[m].value_mw.re;
        sums.modes_mw += gmpc_times(self->modes[m].value_mw, tuning->modes[m].turn).re;
        sums.ahead_mw += gmpc_times(self->modes[m].value_mw, tuning->modes[m].lead[meter]).re;
    }
    sums.cancelled_mw = sums.reading_mw;
    for (int f = 0; f < GMPC_FOUND_TONES; f++) {
        const gmpc_found_tone *found = &self->found[f];
        sums.reading_mw += found->tone.value_mw.re;
        sums.cancelled_mw += found->share * found->tone.value_mw.re;
        sums.ahead_mw += found->share * gmpc_times(found->tone.value_mw, found->lead).re;
    }
    return sums;
}

static void take_reading(gmpc_tones *self, double load_mw)
{
    const gmpc_phasor none = {1.0, 0.0};
    for (int m = 0; m < GMPC_MODES; m++) {
        self->modes[m].since = none;
    }
    for (int f = 0; f < GMPC_FOUND_TONES; f++) {
        self->found[f].tone.since = none;
    }
    self->last_mw = load_mw;
    self->since_ticks = 0.0;
}

gmpc_tone_sums gmpc_tones_update(gmpc_tones *tones, const gmpc_tuning *tuning,
                                 const gmpc_estimator *estimator)
{
    const int32_t meter = estimator->meter;
    const double load_mw = estimator->load_mw;
    const bool good = estimator->quality == (int32_t)GMPC_LOAD_GOOD;
    const bool is_new = estimator->is_new;
    const double keep =
        (good || (estimator->bridging_s > 0.0)) ? 1.0 : (FORGET_S / (FORGET_S + tuning->tick_s));
    double change_mw = load_mw - tones->last_mw;
    double error_mw = 0.0;
    gmpc_peak peak;

    tones->since_ticks += 1.0;
    for (int m = 0; m < GMPC_MODES; m++) {
        change_mw -= advance(&tones->modes[m], tuning->modes[m].turn, keep);
    }
    for (int f = 0; f < GMPC_FOUND_TONES; f++) {
        change_mw -= advance(&tones->found[f].tone, tones->found[f].turn, keep);
        tones->found[f].age_s += tuning->tick_s;
    }
    if (good && is_new) {
        error_mw = tones->has_last ? learn_all(tones, tuning, change_mw) : 0.0;
        take_reading(tones, load_mw);
    }
    tones->has_last = good && (is_new || tones->has_last);

    /* The costly parts take turns, which bounds the work of a tick. */
    peak = gmpc_search_for_tone(&tones->search, &tuning->meters[meter], error_mw);
    if (peak.amplitude_mw > (MIN_AMPLITUDE * tuning->power_mw)) {
        adopt(tones, tuning, peak);
    } else {
        const uint32_t turn =
            ((uint32_t)tones->turn_of_work + 1U) % (2U * (uint32_t)GMPC_FOUND_TONES);
        tones->turn_of_work = (int32_t)turn;
        renew(tones, &tones->found[turn % (uint32_t)GMPC_FOUND_TONES], tuning, meter);
    }
    return sums_of(tones, tuning, meter);
}
