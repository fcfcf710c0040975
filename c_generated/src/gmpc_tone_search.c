#include "gmpc_tone_search.h"

#define CENTRE (GMPC_PEAK_BINS / 2)
#define LAST_BIN ((GMPC_SEARCH_TICKS / 2) + 1)

/* A peak has this many times the power of the bins three away. */
#define PROMINENCE 8.0

/* The squared amplitude at one bin: Goertzel's recurrence, under a parabolic window. */
static double power_at(const gmpc_tone_search *search, int32_t bin)
{
    const float length = (float)GMPC_SEARCH_TICKS;
    const double window_sum = (double)(length * length * length) / 6.0;
    const float factor = (float)(2.0 * gmpc_rotation((double)bin / (double)length).re);
    float newer = 0.0F;
    float older = 0.0F;
    float window = 0.0F;
    float slope = length - 1.0F;

    for (uint32_t i = 0U; i < (uint32_t)GMPC_SEARCH_TICKS; i++) {
        const uint32_t at = ((uint32_t)search->oldest + i) % (uint32_t)GMPC_SEARCH_TICKS;
        const float next = ((window * search->changes_mw[at]) - older) + (factor * newer);
        older = newer;
        newer = next;
        window += slope;
        slope -= 2.0F;
    }
    return (((double)newer * (double)newer) + ((double)older * (double)older) -
            ((double)factor * (double)newer * (double)older)) *
           (4.0 / (window_sum * window_sum));
}

/* The top of a parabola through three amplitudes places the peak between bins. */
static void note_peak(gmpc_tone_search *search)
{
    const double *powers = search->powers;
    const double around = 0.5 * (powers[0] + powers[GMPC_PEAK_BINS - 1]);
    if ((powers[CENTRE] > gmpc_max(powers[CENTRE - 1], powers[CENTRE + 1])) &&
        (powers[CENTRE] > (PROMINENCE * around))) {
        const double below = sqrt(gmpc_max(powers[CENTRE - 1], 0.0));
        const double top = sqrt(gmpc_max(powers[CENTRE], 0.0));
        const double above = sqrt(gmpc_max(powers[CENTRE + 1], 0.0));
        const double offset =
            gmpc_clip(0.5 * (above - below) / ((2.0 * top) - below - above), -0.5, 0.5);
        const double cycles =
            ((double)search->bin - (double)CENTRE + offset) / (double)GMPC_SEARCH_TICKS;
        /* A tone of amplitude A changes by 2 A sin(pi cycles) in a tick. */
        const double amplitude_mw = top / (2.0 * gmpc_rotation(0.5 * cycles).im);
        if (amplitude_mw > search->best.amplitude_mw) {
            search->best.cycles = cycles;
            search->best.amplitude_mw = amplitude_mw;
        }
    }
}

gmpc_peak gmpc_search_for_tone(gmpc_tone_search *search, const gmpc_meter_tuning *meter,
                               double change_mw)
{
    const gmpc_peak none = {0.0, 0.0};
    gmpc_peak found = none;

    search->changes_mw[(uint32_t)search->oldest % (uint32_t)GMPC_SEARCH_TICKS] = (float)change_mw;
    search->oldest = (search->oldest + 1) % GMPC_SEARCH_TICKS;

    /* Past half of the meter's own rate there are only images. */
    if (((double)(search->bin - GMPC_PEAK_BINS) * meter->update_ticks) < (double)LAST_BIN) {
        for (int i = 1; i < GMPC_PEAK_BINS; i++) {
            search->powers[i - 1] = search->powers[i];
        }
        search->powers[GMPC_PEAK_BINS - 1] = power_at(search, search->bin);
        if ((search->bin >= (GMPC_PEAK_BINS - 1)) &&
            (((double)(search->bin - CENTRE + 2) * meter->update_ticks) < (double)LAST_BIN)) {
            note_peak(search);
        }
    }
    search->bin++;
    if (search->bin > LAST_BIN) {
        const double apart = fabs(search->best.cycles - search->previous.cycles);
        found = (apart < (0.5 / (double)GMPC_SEARCH_TICKS)) ? search->best : none;
        search->previous = search->best;
        search->best = none;
        search->bin = 0;
    }
    return found;
}
