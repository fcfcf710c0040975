/* The tones in the load: one at each grid mode, and the strongest others that a search finds.
 *
 * A tone can be predicted over any delay. A found tone is cancelled as far as the equipment's phase
 * is certain at its frequency. The rest of it is hidden from the controller, so its gain is 1. */
#ifndef GMPC_TONES_H
#define GMPC_TONES_H

#include "gmpc_estimator.h"
#include "gmpc_tone_search.h"

#define GMPC_FOUND_TONES 2

typedef struct {
    gmpc_phasor value_mw; /* its real part is what a new reading would show */
    gmpc_phasor since;    /* its rotation since the last new reading */
} gmpc_tone;

typedef struct {
    gmpc_tone tone;
    gmpc_phasor turn, lead;
    double cycles; /* in a tick; 0 if there is no tone */
    double share;  /* that is cancelled */
    double age_s;
} gmpc_found_tone;

typedef struct {
    gmpc_tone modes[GMPC_MODE_SLOTS];
    gmpc_found_tone found[GMPC_FOUND_TONES];
    gmpc_tone_search search;
    double last_mw, since_ticks; /* the last new reading */
    double learned_s;
    double scale_mw;      /* the usual size of an unexplained change */
    int32_t turn_of_work; /* which constant of which found tone was last renewed */
    bool has_last;
} gmpc_tones;

typedef struct {
    double reading_mw;   /* all of the tones, in a new reading */
    double modes_mw;     /* those at the modes, one tick on */
    double cancelled_mw; /* those at the modes, and the cancelled share of the others */
    double ahead_mw;     /* the same, led by the whole latency */
} gmpc_tone_sums;

/* Call it once a tick. It learns from a reading that is both good and new. With no good reading
 * the tones fade, unless an outage is being bridged. */
gmpc_tone_sums gmpc_tones_update(gmpc_tones *tones, const gmpc_tuning *tuning,
                                 const gmpc_estimator *estimator);

#endif
