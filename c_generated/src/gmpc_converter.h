/* A model of one converter, run on the set points alone:
 *
 *     set point -> dead band -> slew limit -> lag -> dead time -> mean over a command period
 *
 * The last stage stands for the converter's sampling, whose phase is not known. */
#ifndef GMPC_CONVERTER_H
#define GMPC_CONVERTER_H

#include "gmpc_delay_line.h"
#include "gmpc_tuning.h"

typedef struct {
    double sent_mw, slewed_mw;
    gmpc_delay_line power; /* after the lag: its latest value is still on its way to the grid */
} gmpc_converter;

/* One tick of a store's slew limit. */
static inline double gmpc_slewed_mw(const gmpc_store *site, double tick_s, double from_mw,
                                    double to_mw)
{
    const double reach_mw = site->slew_mw_per_s * tick_s;
    return (reach_mw > 0.0) ? gmpc_limit(to_mw, from_mw - reach_mw, from_mw + reach_mw) : to_mw;
}

void gmpc_converter_start(gmpc_converter *converter, double power_mw);

/* The power after the lag, if `set_point_mw` were sent now. */
double gmpc_converter_preview(const gmpc_converter *converter, const gmpc_tuning *tuning, int store,
                              double set_point_mw);

/* Call it once a tick, with the set point that goes out. */
void gmpc_converter_send(gmpc_converter *converter, const gmpc_tuning *tuning, int store,
                         double set_point_mw);

/* What a new reading of `meter` should show of this store. */
double gmpc_converter_seen(const gmpc_converter *converter, const gmpc_tuning *tuning, int store,
                           int32_t meter);

#endif
