/* Integral action at each mode, on the error of grid power. It removes what a wrong gain, lag or
 * delay leaves there:
 *
 *     c = turn c + (2 tick / T) error        correction = Re(lead c)
 *
 * Near the slew limit, added power would only add lag. There the part of c that is a quarter cycle
 * ahead of the load's tone is applied as a shift of the plan in time, and the rest leaks away. */
#ifndef GMPC_RESONATORS_H
#define GMPC_RESONATORS_H

#include "gmpc_tones.h"

typedef struct {
    gmpc_phasor states_mw[GMPC_MODE_SLOTS];
    double correction_mw;
    double shift_ticks; /* the stores' plan is to be read so much further ahead */
} gmpc_resonators;

/* `resonators` starts zeroed. While the error cannot be judged the correction fades, since a meter
 * may have been wrong for a while before it was caught. */
void gmpc_resonate(gmpc_resonators *resonators, const gmpc_tuning *tuning, int32_t meter,
                   const gmpc_tones *tones, double error_mw, bool can_judge);

#endif
