/* The trim's control law: turns a reference and the load into commands. */
#ifndef GMPC_TRACKER_H
#define GMPC_TRACKER_H

#include "gmpc_converter.h"
#include "gmpc_reference.h"

typedef struct {
    double load_mw, slope_mw; /* smoothed, and its change in a tick */
    double forecast_error_mw; /* the load beyond what the reference expects */
    double tones_mw[GMPC_MODE_SLOTS][2];
    gmpc_delay_line aimed; /* the grid power that each command should give */
    double authority;      /* rises from 0 to 1 after a start */
    double start_mw[GMPC_STORES];
} gmpc_tracker;

/* How far ahead of a reading the quickest store's next command acts. */
static inline double gmpc_ticks_ahead(const gmpc_tuning *tuning)
{
    return 1.0 + tuning->stores[GMPC_STORES - 1].delay_ticks;
}

/* Takes over from the converters' last commands, with no bump. */
void gmpc_tracker_start(gmpc_tracker *tracker, const gmpc_observer *observer,
                        const gmpc_converter *converters);

/* Sends one command to each converter. */
void gmpc_tracker_run(gmpc_tracker *tracker, const gmpc_tuning *tuning,
                      const gmpc_observer *observer, const gmpc_reference *reference,
                      gmpc_converter *converters);

/* Sends a command, cut to what the store can do now. */
static inline void gmpc_send_within(gmpc_converter *converter, const gmpc_store_tuning *store,
                                    const gmpc_store_view *view, double command_mw)
{
    gmpc_converter_send(converter, store,
                        gmpc_clip(command_mw, -view->max_charge_mw, view->max_discharge_mw));
}

#endif
