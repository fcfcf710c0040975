#include "gmpc_tone_search.h"

#define LENGTH 256.0F
#define HALF 128U
#define LAST_BIN 129
#define CENTRE 3

/* cos and sin of 2 pi / LENGTH */
#define BIN_COSINE 0.99969881869620422
#define BIN_SINE 0.024541228522912288

/* A peak has this many times the power of the bins three away. */
#define PROMINENCE 8.0

/* Goertzel's recurrence over one half of the samples, under a parabolic window. Each pair of
 * samples shares a value of the window. The ring has moved on by one before the second half. */
static void run_half(gmpc_tone_search *search)
{
    const bool second = search->half_done;
    const float factor = 2.0F * (float)search->turn.re;
    const uint32_t first = (uint32_t)search->oldest + (second ? (HALF - 1U) : 0U);
    float newer = second ? search->newer : 0.0F;
    float older = second ? search->older : 0.0F;
    float place = second ? ((0.5F * LENGTH) + 1.0F) : 1.0F;

    for (uint32_t at = first; at != (first + HALF); at += 2U) {
        const float window = place * (LENGTH - place);
        older = ((window * search->changes_mw[at % (2U * HALF)]) - older) + (factor * newer);
        newer = ((window * search->changes_mw[(at + 1U) % (2U * HALF)]) - newer) + (factor * older);
        place += 2.0F;
    }
    search->newer = newer;
    search->older = older;
}

/* The squared amplitude of the bin that has just been finished. */
static double power_of_bin(const gmpc_tone_search *search)
{
    const double window_sum = (double)LENGTH * (double)LENGTH * (double)LENGTH / 6.0;
    const double newer = (double)search->newer;
    const double older = (double)search->older;
    const double square =
        (newer * newer) + (older * older) - (2.0 * search->turn.re * newer * older);
    return fabs(square) * 4.0 / (window_sum * window_sum);
}

/* The top of a parabola through three amplitudes places the peak between bins. */
static void note_peak(gmpc_tone_search *search)
{
    const double *powers = search->powers;
    const double around = 0.5 * (powers[0] + powers[GMPC_PEAK_BINS - 1]);
    if ((powers[CENTRE] > gmpc_max(powers[CENTRE - 1], powers[CENTRE + 1])) &&
        (powers[CENTRE] > (PROMINENCE * around))) {
        const double below = sqrt(powers[CENTRE - 1]);
        const double top = sqrt(powers[CENTRE]);
        const double above = sqrt(powers[CENTRE + 1]);
        const double offset =
            gmpc_clip(0.5 * (above - below) / ((2.0 * top) - below - above), -0.5, 0.5);
        const double cycles = ((double)search->bin - (double)CENTRE + offset) / (double)LENGTH;
        /* In a tick, a tone of amplitude A changes by up to 2 A sin(angle / 2). */
        const double angle = 2.0 * GMPC_PI * cycles;
        const double amplitude_mw = top / (angle * (1.0 - (angle * angle / 24.0)));
        if (amplitude_mw > search->best.amplitude_mw) {
            search->best.cycles = cycles;
            search->best.amplitude_mw = amplitude_mw;
        }
    }
}

/* Returns whether the sweep is at its end. Past half of the meter's own rate there are only images.
 */
static bool finish_bin(gmpc_tone_search *search, const gmpc_meter_tuning *meter)
{
    const gmpc_phasor one_bin = {BIN_COSINE, BIN_SINE};
    for (int i = 1; i < GMPC_PEAK_BINS; i++) {
        search->powers[i - 1] = search->powers[i];
    }
    search->powers[GMPC_PEAK_BINS - 1] = power_of_bin(search);
    if (search->bin >= (GMPC_PEAK_BINS - 1)) {
        note_peak(search);
    }
    search->bin++;
    search->turn = gmpc_times(search->turn, one_bin);
    return (((double)search->bin - 1.0) * meter->update_ticks) >= (double)LAST_BIN;
}

gmpc_peak gmpc_search_for_tone(gmpc_tone_search *search, const gmpc_meter_tuning *meter,
                               double change_mw)
{
    const gmpc_peak none = {0.0, 0.0};
    gmpc_peak found = none;

    search->changes_mw[(uint32_t)search->oldest % (2U * HALF)] = (float)change_mw;
    search->oldest = (search->oldest + 1) % GMPC_SEARCH_TICKS;
    search->swept_ticks++;
    if (search->bin == 0) {
        search->turn.re = 1.0;
        search->turn.im = 0.0;
    }
    if (!search->resting) {
        run_half(search);
        search->resting = search->half_done && finish_bin(search, meter);
        search->half_done = !search->half_done;
    } else if (search->swept_ticks >= GMPC_SEARCH_TICKS) {
        const double apart = fabs(search->best.cycles - search->previous.cycles);
        found = (apart < (0.5 / (double)LENGTH)) ? search->best : none;
        search->previous = search->best;
        search->best = none;
        search->bin = 0;
        search->swept_ticks = 0;
        search->resting = false;
    } else {
        /* The next sweep waits for new samples. */
    }
    return found;
}
