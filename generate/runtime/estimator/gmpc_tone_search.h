/* Looks for a lasting tone in what the predictor does not yet explain. It works out one bin of a
 * discrete Fourier transform in two ticks. */
#ifndef GMPC_TONE_SEARCH_H
#define GMPC_TONE_SEARCH_H

#include "gmpc_tuning.h"

#define GMPC_SEARCH_TICKS 256 /* gmpc_tone_search.c has constants that follow from these two */
#define GMPC_PEAK_BINS 7

typedef struct {
    double cycles; /* in a tick */
    double amplitude_mw;
} gmpc_peak;

typedef struct {
    float changes_mw[GMPC_SEARCH_TICKS];
    double powers[GMPC_PEAK_BINS]; /* of the latest bins, oldest first */
    gmpc_peak best, previous;      /* of this sweep, and of the last */
    gmpc_phasor turn;              /* of this bin, in a tick */
    float newer, older;            /* the recurrence, half way through the bin */
    int32_t oldest, bin, swept_ticks;
    bool half_done, resting;
} gmpc_tone_search;

/* `change_mw` is the unexplained change of the load in this tick. Returns a peak that two sweeps in
 * a row have found, or one of zero amplitude. */
gmpc_peak gmpc_search_for_tone(gmpc_tone_search *search, const gmpc_meter_tuning *meter,
                               double change_mw);

#endif
