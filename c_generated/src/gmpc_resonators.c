#include "gmpc_resonators.h"

#define INTEGRAL_S 4.0
#define BLIND_FADE_S 3.0
#define LEAK_S 1.0

/* Anti-windup: the error that counts, and the correction, are bounded as shares of the ratings. The
 * correction is also bounded by the load's tone, so that it ends when that does. */
#define MAX_ERROR 0.05
#define MAX_CORRECTION 0.2
#define TONE_SHARE 0.6

/* The share of a tone that stores at their slew limit are taken to cancel. */
#define CANCELLED_SHARE 0.5

void gmpc_resonate(gmpc_resonators *resonators, const gmpc_tuning *tuning, int32_t meter,
                   const gmpc_tones *tones, double error_mw, bool can_judge)
{
    const double keep = can_judge ? 1.0 : (BLIND_FADE_S / (BLIND_FADE_S + tuning->tick_s));
    const double leak = tuning->slew_bound * tuning->tick_s / (tuning->tick_s + LEAK_S);
    const double max_error_mw = MAX_ERROR * tuning->power_mw;
    /* Shared among the modes, since close ones add up. */
    const double gain = 2.0 * tuning->tick_s / (INTEGRAL_S * (double)GMPC_MODE_SLOTS);
    const double push_mw =
        can_judge ? (gain * gmpc_limit(error_mw, -max_error_mw, max_error_mw)) : 0.0;
    const double max_ticks = 0.5 * gmpc_latency_ticks(tuning, meter);
    double sum_mw = 0.0;
    double moment = 0.0; /* the shift is a least-squares fit over the modes: this, over the next */
    double weight = DBL_MIN;

    for (int m = 0; m < GMPC_MODES; m++) {
        const gmpc_mode_tuning *mode = &tuning->modes[m];
        const gmpc_phasor tone_mw = tones->modes[m].value_mw;
        const double square = gmpc_squared(tone_mw) + (max_error_mw * max_error_mw);
        const double max_mw = gmpc_min(max_error_mw + (TONE_SHARE * sqrt(gmpc_squared(tone_mw))),
                                       MAX_CORRECTION * tuning->power_mw);
        const double angle = 2.0 * GMPC_PI * mode->cycles;
        gmpc_phasor *state_mw = &resonators->states_mw[m];
        const gmpc_phasor turned_mw = gmpc_scaled(gmpc_times(*state_mw, mode->turn), keep);
        const gmpc_phasor parts = gmpc_times(turned_mw, gmpc_conjugate(tone_mw));
        const gmpc_phasor lost_mw = gmpc_scaled(tone_mw, leak * parts.re / square);

        state_mw->re = gmpc_limit((turned_mw.re - lost_mw.re) + push_mw, -max_mw, max_mw);
        state_mw->im = gmpc_limit(turned_mw.im - lost_mw.im, -max_mw, max_mw);
        if (mode->has_cost) {
            sum_mw += gmpc_times(*state_mw, mode->lead[meter]).re;
            moment += angle * parts.im;
            weight += angle * angle * CANCELLED_SHARE * square;
        }
    }
    resonators->correction_mw = (1.0 - tuning->slew_bound) * sum_mw;
    resonators->shift_ticks =
        gmpc_limit(tuning->slew_bound * moment / weight, -max_ticks, max_ticks);
}
