/* The recent past of a signal. A long delay fits because only every `stride`-th tick is kept. */
#ifndef GMPC_DELAY_LINE_H
#define GMPC_DELAY_LINE_H

#include <stdint.h>

#define GMPC_LINE_SAMPLES 32

typedef struct {
    double latest_mw;
    float samples_mw[GMPC_LINE_SAMPLES];
    int32_t newest, stride;
    int32_t since; /* ticks from the newest sample to the latest value */
} gmpc_delay_line;

/* A zeroed line is one that has been filled with zero. */
void gmpc_line_fill(gmpc_delay_line *line, double value_mw);

void gmpc_line_push(gmpc_delay_line *line, double value_mw, int32_t stride);

/* The value pushed `ticks` before the latest, by linear interpolation. */
double gmpc_line_at(const gmpc_delay_line *line, double ticks);

#endif
