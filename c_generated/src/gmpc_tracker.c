#include "gmpc_tracker.h"

#include <string.h>

#define MAX_GRID_PART 0.1 /* of the ratings */

void gmpc_tracker_start(gmpc_tracker *tracker, double grid_mw)
{
    (void)memset(&tracker->resonators, 0, sizeof tracker->resonators);
    (void)memset(tracker->held_mw, 0, sizeof tracker->held_mw);
    gmpc_line_fill(&tracker->aimed, grid_mw);
    tracker->forecast_error_mw = 0.0;
    tracker->unmet_mw = 0.0;
    for (int s = 0; s < GMPC_STORES; s++) {
        gmpc_line_fill(&tracker->extras[s], 0.0);
    }
}

double gmpc_aimed_mw(const gmpc_tracker *tracker, const gmpc_tuning *tuning, int32_t meter)
{
    return gmpc_line_at(&tracker->aimed, gmpc_latency_ticks(tuning, meter) - 1.0);
}

/* Through an outage the correction is held, and nothing is learned. */
static void resonate(gmpc_tracker *tracker, const gmpc_tracker_inputs *in)
{
    const int32_t meter = in->estimator->meter;
    const bool bridging = in->estimator->bridging_s > 0.0;
    const bool sees = bridging || (in->estimator->quality == (int32_t)GMPC_LOAD_GOOD);
    const double error_mw = in->grid_mw - gmpc_aimed_mw(tracker, in->tuning, meter);
    gmpc_resonate(&tracker->resonators, in->tuning, meter, &in->predictor->tones,
                  bridging ? 0.0 : error_mw, sees && (in->supervisor->authority == 1.0));
}

/* What the grid takes of `power_mw`. It is bounded, unless the stores are too slow to take more. */
static double grid_part_mw(const gmpc_tuning *tuning, double share, double power_mw)
{
    const double max_mw = (MAX_GRID_PART + tuning->slew_bound) * tuning->power_mw;
    return gmpc_limit(share * power_mw, -max_mw, max_mw);
}

/* What the battery takes of a forecast error. The dead band closes as the plan puts the battery to
 * work, since the plan has then found its wear worth paying. */
static double battery_part_mw(const gmpc_tracker_inputs *in, double error_mw)
{
    const double band_mw =
        gmpc_max(in->tuning->rest_band_mw - fabs(in->reference->stores_mw[0]), 0.0);
    return gmpc_outside(in->tuning->battery_share * error_mw, -band_mw, band_mw);
}

/* The part of `power_mw` that a store does not have. */
static double beyond(const gmpc_tracker_inputs *in, int s, double power_mw)
{
    const gmpc_store_estimate *store = &in->estimator->stores[s];
    const double share = gmpc_allowed_share(in->supervisor, s);
    return gmpc_outside(power_mw, -share * store->charge_mw, share * store->discharge_mw);
}

static void drive(gmpc_tracker *tracker, const gmpc_tracker_inputs *in, int s, double wanted_mw,
                  double *set_points_mw)
{
    const gmpc_converter *model = &in->estimator->stores[s].converter;
    const gmpc_store_tuning *store = &in->tuning->stores[s];
    const double power_mw = model->power.latest_mw;
    const double inverted_mw = gmpc_permitted_mw(in->supervisor, in->estimator, s,
                                                 power_mw + (store->gain * (wanted_mw - power_mw)));
    const double slewed_mw =
        gmpc_slewed_mw(&store->site, in->tuning->tick_s, model->sent_mw, inverted_mw);

    tracker->held_mw[s] = (inverted_mw - slewed_mw) / store->gain;
    set_points_mw[s] = gmpc_permitted_mw(in->supervisor, in->estimator, s, slewed_mw);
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
static double share_out(gmpc_tracker *tracker, const gmpc_tracker_inputs *in, double total_mw,
                        double battery_mw, double *set_points_mw)
{
    const int last = GMPC_STORES - 1;
    const double overflow_mw = beyond(in, last, total_mw - battery_mw);
    const double wanted_mw =
        battery_mw + overflow_mw -
        grid_part_mw(in->tuning, 1.0 - in->tuning->overflow_share, overflow_mw);
    const double short_mw = beyond(in, 0, wanted_mw);
    double given_mw;

    /* Near its own slew limit, the supercapacitor cannot also make up for the battery's. */
    drive(tracker, in, 0, wanted_mw, set_points_mw);
    given_mw =
        battery_then_mw(in, set_points_mw[0]) + (in->tuning->slew_bound * tracker->held_mw[0]);
    drive(tracker, in, last, total_mw - given_mw, set_points_mw);
    return (short_mw != 0.0) ? beyond(in, last, total_mw - wanted_mw + short_mw) : 0.0;
}

static void record_extras(gmpc_tracker *tracker, const gmpc_tracker_inputs *in,
                          double correction_mw, double battery_correction_mw)
{
    const gmpc_tuning *tuning = in->tuning;
    const int last = GMPC_STORES - 1;
    double total_mw = correction_mw - tracker->held_mw[last];
    double battery_mw = 0.0;
    if (GMPC_STORES > 1) {
        const bool alone = beyond(in, last, correction_mw) != 0.0;
        battery_mw = (alone ? correction_mw : battery_correction_mw) - tracker->held_mw[0];
        total_mw -= tuning->slew_bound * tracker->held_mw[0];
        gmpc_line_push(&tracker->extras[0], battery_mw, tuning->line_stride);
    }
    gmpc_line_push(&tracker->extras[last], total_mw - battery_mw, tuning->line_stride);
}

void gmpc_tracker_extras(const gmpc_tracker *tracker, const gmpc_tuning *tuning, int32_t meter,
                         double *extras_mw)
{
    for (int s = 0; s < GMPC_STORES; s++) {
        extras_mw[s] = gmpc_line_at(&tracker->extras[s], gmpc_latency_ticks(tuning, meter) - 1.0);
    }
}

void gmpc_track(gmpc_tracker *tracker, const gmpc_tracker_inputs *in, double *set_points_mw)
{
    const gmpc_tuning *tuning = in->tuning;
    const gmpc_reference *reference = in->reference;
    double planned_mw = 0.0;
    double rest_mw = 0.0;
    double correction_mw = 0.0;
    const double battery_correction_mw = in->shifted->stores_mw[0] - reference->stores_mw[0];
    double total_mw;

    for (int s = 0; s < GMPC_STORES; s++) {
        planned_mw += reference->stores_mw[s];
        rest_mw += in->supervisor->rest_mw[s];
        correction_mw += in->shifted->stores_mw[s] - reference->stores_mw[s];
    }
    /* With no reading, the load is taken to do as planned, and the last error to stay. */
    if (in->estimator->quality != (int32_t)GMPC_LOAD_MISSING) {
        tracker->forecast_error_mw = in->predictor->ahead_mw - reference->grid_mw - planned_mw;
    }
    resonate(tracker, in);
    correction_mw += tracker->resonators.correction_mw;
    total_mw = planned_mw + correction_mw + tracker->forecast_error_mw -
               grid_part_mw(tuning, tuning->grid_share, tracker->forecast_error_mw);
    total_mw = rest_mw + (in->supervisor->authority * (total_mw - rest_mw));

    if (GMPC_STORES > 1) {
        const double battery_mw = reference->stores_mw[0] +
                                  battery_part_mw(in, tracker->forecast_error_mw) +
                                  battery_correction_mw;
        tracker->unmet_mw = share_out(tracker, in, total_mw,
                                      gmpc_faded_mw(in->supervisor, 0, battery_mw), set_points_mw);
    } else {
        drive(tracker, in, 0, total_mw, set_points_mw);
        tracker->unmet_mw = beyond(in, 0, total_mw);
    }
    record_extras(tracker, in, correction_mw, battery_correction_mw);

    /* Anti-windup: power that the stores do not have is no error of tracking. */
    gmpc_line_push(&tracker->aimed, reference->grid_mw + tracker->unmet_mw, tuning->line_stride);
}
