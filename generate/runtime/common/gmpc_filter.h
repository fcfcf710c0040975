/* A mode's band-pass filter, discretised exactly for an input that is held over each step. */
#ifndef GMPC_FILTER_H
#define GMPC_FILTER_H

#include "gmpc.h"

/* C has no empty arrays. */
#if GMPC_MODES > 0
#define GMPC_MODE_SLOTS GMPC_MODES
#else
#define GMPC_MODE_SLOTS 1
#endif

typedef struct {
    double a[2][2];
} gmpc_filter;

void gmpc_filter_design(gmpc_filter *filter, const gmpc_mode *mode, double step_s);
void gmpc_filter_advance(const gmpc_filter *filter, gmpc_mode_state *state, double grid_mw);

#endif
