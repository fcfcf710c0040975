#include "gmpc_delay_line.h"

#include "gmpc_numbers.h"

void gmpc_line_fill(gmpc_delay_line *line, double value_mw)
{
    line->latest_mw = value_mw;
    for (int i = 0; i < GMPC_LINE_SAMPLES; i++) {
        line->samples_mw[i] = (float)value_mw;
    }
}

void gmpc_line_push(gmpc_delay_line *line, double value_mw, int32_t stride)
{
    line->latest_mw = value_mw;
    line->stride = stride;
    line->since++;
    if (line->since >= stride) {
        line->since = 0;
        line->newest = (line->newest + 1) % GMPC_LINE_SAMPLES;
        line->samples_mw[line->newest] = (float)value_mw;
    }
}

static double sample_mw(const gmpc_delay_line *line, int32_t back)
{
    const uint32_t at = (uint32_t)line->newest - (uint32_t)back;
    return (double)line->samples_mw[at % (uint32_t)GMPC_LINE_SAMPLES];
}

double gmpc_line_at(const gmpc_delay_line *line, double ticks)
{
    const double since = (double)line->since;
    double value_mw = line->latest_mw;
    if (ticks > since) {
        const double back = gmpc_clip((ticks - since) / gmpc_max((double)line->stride, 1.0), 0.0,
                                      (double)GMPC_LINE_SAMPLES - 2.0);
        const int32_t whole = (int32_t)back;
        value_mw = sample_mw(line, whole);
        value_mw += (back - (double)whole) * (sample_mw(line, whole + 1) - value_mw);
    } else if (ticks > 0.0) {
        value_mw += (ticks / since) * (sample_mw(line, 0) - value_mw);
    } else {
        /* The latest value. */
    }
    return value_mw;
}
