/* The lowest and highest value in a sliding window, in fixed memory. The window is kept as parts,
 * so it reaches back up to one part further than its length. */
#ifndef GMPC_WINDOW_H
#define GMPC_WINDOW_H

#include <stdint.h>

#include "gmpc_signal.h"

#define GMPC_WINDOW_PARTS 16

typedef struct {
    int32_t part_ticks, parts;
} gmpc_window_size;

typedef struct {
    float lows[GMPC_WINDOW_PARTS], highs[GMPC_WINDOW_PARTS];
    gmpc_span open; /* of the part that is being filled */
    gmpc_span whole;
    int32_t ticks;
    uint32_t last, filled; /* the place of the last whole part, and how many there are */
} gmpc_window;

gmpc_window_size gmpc_window_size_for(double length_s, double tick_s);

/* `window` starts zeroed. Call it once a tick, and then read `whole`. */
void gmpc_window_add(gmpc_window *window, gmpc_window_size size, double value);

/* Of the last whole part, and what has come since. */
gmpc_span gmpc_window_latest(const gmpc_window *window);

#endif
