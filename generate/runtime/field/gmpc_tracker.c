#include "gmpc_tracker.h"

#include <string.h>

/* What a wrong gain, lag or delay leaves at a mode is integrated away with this time constant.
 * Anti-windup: the error that counts, and the correction, are bounded as shares of the ratings. */
#define RESONATOR_S 4.0
#define BLIND_FADE_S 3.0
#define MAX_ERROR 0.05
#define MAX_CORRECTION 0.2

void gmpc_tracker_start(gmpc_tracker *tracker, double grid_mw)
{
    (void)memset(tracker->resonators_mw, 0, sizeof tracker->resonators_mw);
    gmpc_line_fill(&tracker->aimed, grid_mw);
    tracker->forecast_error_mw = 0.0;
    tracker->correction_mw = 0.0;
}

/* One resonator a mode, on the error of grid power:
 *
 *     c = turn c + (2 tick / RESONATOR_S) error        correction = Re(lead c)
 *
 * While the error cannot be judged the correction fades, since a meter may have been wrong for a
 * while before it was caught. */
static double resonate(gmpc_tracker *tracker, const gmpc_tracker_inputs *in)
{
    const gmpc_tuning *tuning = in->tuning;
    const int32_t meter = in->estimator->meter;
    const bool can_judge =
        (in->estimator->quality == (int32_t)GMPC_LOAD_GOOD) && (in->supervisor->authority == 1.0);
    const double error_mw =
        in->grid_mw - gmpc_line_at(&tracker->aimed, gmpc_latency_ticks(tuning, meter) - 1.0);
    const double keep = can_judge ? 1.0 : (1.0 - (tuning->tick_s / BLIND_FADE_S));
    const double max_error_mw = MAX_ERROR * tuning->power_mw;
    const double max_mw = MAX_CORRECTION * tuning->power_mw;
    /* Shared among the modes, since close ones add up. */
    const double gain = 2.0 * tuning->tick_s / (RESONATOR_S * (double)GMPC_MODE_SLOTS);
    const double push_mw =
        can_judge ? (gain * gmpc_limit(error_mw, -max_error_mw, max_error_mw)) : 0.0;
    double sum_mw = 0.0;

    tracker->correction_mw = 0.0;
    for (int m = 0; m < GMPC_MODES; m++) {
        const gmpc_mode_tuning *mode = &tuning->modes[m];
        gmpc_phasor *state_mw = &tracker->resonators_mw[m];
        const gmpc_phasor turned_mw = gmpc_times(*state_mw, mode->turn);
        state_mw->re = gmpc_limit(keep * (turned_mw.re + push_mw), -max_mw, max_mw);
        state_mw->im = gmpc_limit(keep * turned_mw.im, -max_mw, max_mw);
        if (mode->has_cost) {
            sum_mw += gmpc_times(*state_mw, mode->lead[meter]).re;
            tracker->correction_mw += gmpc_times(*state_mw, mode->turn).re;
        }
    }
    return sum_mw;
}

/* The part of `power_mw` that a store does not have. */
static double beyond(const gmpc_tracker_inputs *in, int s, double power_mw)
{
    const gmpc_store_estimate *store = &in->estimator->stores[s];
    const double share = gmpc_allowed_share(in->supervisor, s);
    return gmpc_outside(power_mw, -share * store->charge_mw, share * store->discharge_mw);
}

static double set_point_for(const gmpc_tracker_inputs *in, int s, double wanted_mw)
{
    const gmpc_converter *model = &in->estimator->stores[s].converter;
    const gmpc_store_tuning *store = &in->tuning->stores[s];
    const double power_mw = model->power.latest_mw;
    return gmpc_permitted_mw(in->supervisor, in->estimator, s,
                             gmpc_slewed_mw(&store->site, in->tuning->tick_s, model->sent_mw,
                                            power_mw + (store->gain * (wanted_mw - power_mw))));
}

/* The battery's power at the time when the last store's next set point has its effect. */
static double battery_then_mw(const gmpc_tracker_inputs *in, double set_point_mw)
{
    const gmpc_store_tuning *battery = &in->tuning->stores[0];
    const gmpc_store_tuning *last = &in->tuning->stores[GMPC_STORES - 1];
    const gmpc_converter *model = &in->estimator->stores[0].converter;
    const double next_mw = gmpc_converter_preview(model, in->tuning, 0, set_point_mw);
    const double back_ticks =
        gmpc_max(battery->delay_ticks - last->delay_ticks - last->smooth_ticks,
                 -gmpc_max(battery->smooth_ticks, last->smooth_ticks));
    return (back_ticks >= 1.0) ? gmpc_line_at(&model->power, back_ticks - 1.0)
                               : (next_mw + (back_ticks * (model->power.latest_mw - next_mw)));
}

/* Returns the power that neither store has. */
static double share_out(const gmpc_tracker_inputs *in, double total_mw, double battery_mw,
                        double *set_points_mw)
{
    const int last = GMPC_STORES - 1;
    const double wanted_mw =
        battery_mw + (in->tuning->overflow_share * beyond(in, last, total_mw - battery_mw));
    const double short_mw = beyond(in, 0, wanted_mw);

    set_points_mw[0] = set_point_for(in, 0, wanted_mw);
    set_points_mw[last] = set_point_for(in, last, total_mw - battery_then_mw(in, set_points_mw[0]));
    return (short_mw != 0.0) ? beyond(in, last, total_mw - wanted_mw + short_mw) : 0.0;
}

void gmpc_track(gmpc_tracker *tracker, const gmpc_tracker_inputs *in, double *set_points_mw)
{
    const gmpc_tuning *tuning = in->tuning;
    const gmpc_reference *reference = in->reference;
    double planned_mw = 0.0;
    double rest_mw = 0.0;
    double total_mw;
    double unmet_mw;

    for (int s = 0; s < GMPC_STORES; s++) {
        planned_mw += reference->stores_mw[s];
        rest_mw += in->supervisor->rest_mw[s];
    }
    /* With no reading, the load is taken to do as planned, and the last error to stay. */
    if (in->estimator->quality != (int32_t)GMPC_LOAD_MISSING) {
        tracker->forecast_error_mw = in->ahead_mw - reference->grid_mw - planned_mw;
    }
    total_mw = planned_mw + resonate(tracker, in) +
               ((1.0 - tuning->grid_share) * tracker->forecast_error_mw);
    total_mw = rest_mw + (in->supervisor->authority * (total_mw - rest_mw));

    if (GMPC_STORES > 1) {
        const double battery_mw =
            reference->stores_mw[0] + (tuning->battery_share * tracker->forecast_error_mw);
        unmet_mw =
            share_out(in, total_mw, gmpc_faded_mw(in->supervisor, 0, battery_mw), set_points_mw);
    } else {
        set_points_mw[0] = set_point_for(in, 0, total_mw);
        unmet_mw = beyond(in, 0, total_mw);
    }
    /* Power that the stores do not have is no error of tracking. */
    gmpc_line_push(&tracker->aimed, reference->grid_mw + unmet_mw, tuning->line_stride);
}
