/* A model of one converter's lag and delay, run on the commands alone.
 *
 * The lag is inverted on this model and not on measured power, so a wrong lag or delay leaves an
 * error but closes no fast loop that could go unstable. */
#ifndef GMPC_CONVERTER_H
#define GMPC_CONVERTER_H

#include "gmpc_tuning.h"

/* More ticks than the longest delay has, at the shortest trim. */
#define GMPC_PAST_TICKS 128

typedef struct {
    float past_mw[GMPC_PAST_TICKS];
    int32_t newest;
} gmpc_delay_line;

static inline void gmpc_line_fill(gmpc_delay_line *line, double value_mw)
{
    for (int i = 0; i < GMPC_PAST_TICKS; i++) {
        line->past_mw[i] = (float)value_mw;
    }
}

static inline void gmpc_line_push(gmpc_delay_line *line, double value_mw)
{
    line->newest = (line->newest + 1) % GMPC_PAST_TICKS;
    line->past_mw[line->newest] = (float)value_mw;
}

/* The value pushed `ticks` before the newest, which need not be a whole number. */
static inline double gmpc_line_at(const gmpc_delay_line *line, double ticks)
{
    const double back = gmpc_clip(ticks, 0.0, (double)GMPC_PAST_TICKS - 2.0);
    const int32_t whole = (int32_t)back;
    const int32_t at = line->newest + GMPC_PAST_TICKS - whole;
    const double newer_mw = (double)line->past_mw[at % GMPC_PAST_TICKS];
    const double older_mw = (double)line->past_mw[(at - 1) % GMPC_PAST_TICKS];
    return newer_mw + ((back - (double)whole) * (older_mw - newer_mw));
}

typedef struct {
    double command_mw;
    double power_mw; /* where the commands so far will have brought it, once they have arrived */
    gmpc_delay_line line; /* of power_mw: at the converter's delay, it is the power now */
} gmpc_converter;

static inline void gmpc_converter_start(gmpc_converter *converter, double power_mw)
{
    converter->command_mw = power_mw;
    converter->power_mw = power_mw;
    gmpc_line_fill(&converter->line, power_mw);
}

/* The command that brings it to `wanted_mw` in one tick. */
static inline double gmpc_converter_command_for(const gmpc_converter *converter,
                                                const gmpc_store_tuning *store, double wanted_mw)
{
    return (wanted_mw - (store->keep * converter->power_mw)) / (1.0 - store->keep);
}

static inline void gmpc_converter_send(gmpc_converter *converter, const gmpc_store_tuning *store,
                                       double command_mw)
{
    converter->command_mw = command_mw;
    converter->power_mw = command_mw + (store->keep * (converter->power_mw - command_mw));
    gmpc_line_push(&converter->line, converter->power_mw);
}

#endif
