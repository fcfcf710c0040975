#include "gmpc_tracker.h"

#include <string.h>

/* An alpha-beta filter on the load: quick, yet it keeps most meter noise out of the slope. */
#define LEVEL_GAIN 0.7
#define SLOPE_GAIN 0.25

/* What a wrong lag or delay leaves at a mode is integrated away with this time constant. The error
 * that counts, and the correction, are bounded as shares of the ratings, so that neither a load
 * step nor a wrong reading can wind it up. */
#define TONE_S 4.0
#define BLIND_TONE_S 3.0
#define MAX_TONE_ERROR 0.05
#define MAX_TONE 0.2

#define TAKEOVER_S 0.5

void gmpc_tracker_start(gmpc_tracker *tracker, const gmpc_observer *observer,
                        const gmpc_converter *converters)
{
    (void)memset(tracker->tones_mw, 0, sizeof tracker->tones_mw);
    gmpc_line_fill(&tracker->aimed, observer->grid_mw);
    tracker->load_mw = observer->load.value;
    tracker->slope_mw = 0.0;
    tracker->forecast_error_mw = 0.0;
    tracker->authority = 0.0;
    for (int s = 0; s < GMPC_STORES; s++) {
        tracker->start_mw[s] = converters[s].command_mw;
    }
}

/* One resonator a mode. Returns the power to add, led by the loop's delay. While the error cannot
 * be judged the correction fades, since a meter may have been wrong for a while before it was
 * caught. */
static double cancel_tones(gmpc_tracker *tracker, const gmpc_tuning *tuning, bool can_judge,
                           double error_mw)
{
    const double keep = can_judge ? 1.0 : (1.0 - (tuning->tick_s / BLIND_TONE_S));
    const double max_error_mw = MAX_TONE_ERROR * tuning->power_mw;
    const double max_mw = MAX_TONE * tuning->power_mw;
    /* Shared among the modes, since close ones add up. */
    const double gain = 2.0 * tuning->tick_s / (TONE_S * (double)GMPC_MODE_SLOTS);
    const double push_mw =
        can_judge ? (gain * gmpc_clip(error_mw, -max_error_mw, max_error_mw)) : 0.0;
    double sum_mw = 0.0;

    for (int m = 0; m < GMPC_MODES; m++) {
        const gmpc_mode_tuning *mode = &tuning->modes[m];
        double *tone = tracker->tones_mw[m];
        const double re = (mode->turn[0] * tone[0]) - (mode->turn[1] * tone[1]) + push_mw;
        const double im = (mode->turn[1] * tone[0]) + (mode->turn[0] * tone[1]);
        tone[0] = gmpc_clip(keep * re, -max_mw, max_mw);
        tone[1] = gmpc_clip(keep * im, -max_mw, max_mw);
        sum_mw += (mode->lead[0] * tone[0]) - (mode->lead[1] * tone[1]);
    }
    return sum_mw;
}

/* With no reading, the load is taken to do as the reference expects, and the last surprise to stay.
 */
static void follow_load(gmpc_tracker *tracker, const gmpc_tuning *tuning,
                        const gmpc_observer *observer, double expected_mw)
{
    const double lead_ticks = gmpc_ticks_ahead(tuning);
    if ((observer->faults & GMPC_FAULT_LOAD) == 0) {
        const double news_mw = observer->load.value - tracker->load_mw - tracker->slope_mw;
        tracker->load_mw += tracker->slope_mw + (LEVEL_GAIN * news_mw);
        tracker->slope_mw += SLOPE_GAIN * news_mw;
        tracker->forecast_error_mw =
            tracker->load_mw + (lead_ticks * tracker->slope_mw) - expected_mw;
    } else {
        tracker->load_mw = expected_mw + tracker->forecast_error_mw;
        tracker->slope_mw = 0.0;
    }
}

static void drive(gmpc_tracker *tracker, const gmpc_tuning *tuning, const gmpc_observer *observer,
                  gmpc_converter *converters, int s, double wanted_mw)
{
    const gmpc_store_tuning *store = &tuning->stores[s];
    const double command_mw = gmpc_converter_command_for(&converters[s], store, wanted_mw);
    const double start_mw = tracker->start_mw[s];
    const double reach_mw = 2.0 * store->rating_mw * tracker->authority;
    gmpc_send_within(&converters[s], store, &observer->stores[s],
                     gmpc_toward(start_mw, command_mw, reach_mw));
}

static double beyond(const gmpc_store_view *view, double power_mw)
{
    return power_mw - gmpc_clip(power_mw, -view->max_charge_mw, view->max_discharge_mw);
}

void gmpc_tracker_run(gmpc_tracker *tracker, const gmpc_tuning *tuning,
                      const gmpc_observer *observer, const gmpc_reference *reference,
                      gmpc_converter *converters)
{
    const int last = GMPC_STORES - 1;
    const int32_t power_faults =
        GMPC_FAULT_LOAD | GMPC_FAULT_BATTERY_POWER | GMPC_FAULT_SUPERCAP_POWER;
    const bool can_judge = ((observer->faults & power_faults) == 0) && (tracker->authority >= 1.0);
    const double aimed_mw = gmpc_line_at(&tracker->aimed, gmpc_ticks_ahead(tuning) - 1.0);
    const double tones_mw = cancel_tones(tracker, tuning, can_judge, observer->grid_mw - aimed_mw);
    const double planned_mw =
        reference->stores_mw[0] + ((GMPC_STORES > 1) ? reference->stores_mw[last] : 0.0);
    double total_mw;
    double battery_mw;
    double unmet_mw;

    follow_load(tracker, tuning, observer, reference->grid_mw + planned_mw);
    tracker->authority = gmpc_min(tracker->authority + (tuning->tick_s / TAKEOVER_S), 1.0);
    total_mw = planned_mw + tones_mw + ((1.0 - tuning->grid_share) * tracker->forecast_error_mw);

    if (GMPC_STORES > 1) {
        const gmpc_store_view *supercap = &observer->stores[last];
        battery_mw = reference->stores_mw[0] + (tuning->battery_share * tracker->forecast_error_mw);
        battery_mw += tuning->overflow_share * beyond(supercap, total_mw - battery_mw);
        drive(tracker, tuning, observer, converters, 0, battery_mw);

        /* The supercapacitor makes up for where the battery will be when its own command acts. */
        drive(tracker, tuning, observer, converters, last,
              total_mw - gmpc_line_at(&converters[0].line, tuning->stores[0].delay_ticks -
                                                               tuning->stores[last].delay_ticks));
    } else {
        battery_mw = total_mw;
        drive(tracker, tuning, observer, converters, 0, battery_mw);
    }

    /* Power that the stores do not have is no error of tracking. */
    unmet_mw = beyond(&observer->stores[0], battery_mw);
    if (GMPC_STORES > 1) {
        unmet_mw = (unmet_mw != 0.0)
                       ? beyond(&observer->stores[last], total_mw - battery_mw + unmet_mw)
                       : 0.0;
    }
    gmpc_line_push(&tracker->aimed, reference->grid_mw + unmet_mw);
}
