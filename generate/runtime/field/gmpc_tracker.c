#include "gmpc_tracker.h"

#include <string.h>

/* What a wrong gain, lag or delay leaves at a mode is integrated away with this time constant.
 * Anti-windup: the error that counts, and the correction, are bounded as shares of the ratings. */
#define RESONATOR_S 4.0
#define BLIND_FADE_S 3.0
#define MAX_ERROR 0.05
#define MAX_CORRECTION 0.2
#define TONE_SHARE 0.6 /* the correction also ends when the load's tone does */
#define LEAK_S 0.5

#define MAX_GRID_PART 0.1 /* of the ratings */

void gmpc_tracker_start(gmpc_tracker *tracker, double grid_mw)
{
    (void)memset(tracker->resonators_mw, 0, sizeof tracker->resonators_mw);
    (void)memset(tracker->held_mw, 0, sizeof tracker->held_mw);
    gmpc_line_fill(&tracker->aimed, grid_mw);
    tracker->forecast_error_mw = 0.0;
    for (int s = 0; s < GMPC_STORES; s++) {
        gmpc_line_fill(&tracker->extras[s], 0.0);
    }
}

/* Anti-windup near the slew limit: more amplitude would only add lag there. So the correction may
 * turn the load's tone, but the part of it that would make the tone larger leaks away. */
static gmpc_phasor without_growth(gmpc_phasor correction_mw, gmpc_phasor tone_mw,
                                  const gmpc_tuning *tuning)
{
    const double floor_mw = MAX_ERROR * tuning->power_mw;
    const double size_mw = sqrt(gmpc_squared(tone_mw) + (floor_mw * floor_mw));
    const gmpc_phasor along = gmpc_scaled(tone_mw, 1.0 / size_mw);
    const gmpc_phasor parts_mw = gmpc_times(correction_mw, gmpc_conjugate(along));
    const double growth_mw = parts_mw.re + (0.5 * parts_mw.im * parts_mw.im / size_mw);
    const double leak_mw =
        gmpc_max(growth_mw, 0.0) * tuning->slew_bound * tuning->tick_s / (tuning->tick_s + LEAK_S);
    const gmpc_phasor kept_mw = {correction_mw.re - (leak_mw * along.re),
                                 correction_mw.im - (leak_mw * along.im)};
    return kept_mw;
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
    /* Shared among the modes, since close ones add up. */
    const double gain = 2.0 * tuning->tick_s / (RESONATOR_S * (double)GMPC_MODE_SLOTS);
    const double push_mw =
        can_judge ? (gain * gmpc_limit(error_mw, -max_error_mw, max_error_mw)) : 0.0;
    double sum_mw = 0.0;

    for (int m = 0; m < GMPC_MODES; m++) {
        const gmpc_mode_tuning *mode = &tuning->modes[m];
        const gmpc_phasor tone_mw = in->predictor->tones.modes[m].value_mw;
        const double max_mw = gmpc_min(max_error_mw + (TONE_SHARE * sqrt(gmpc_squared(tone_mw))),
                                       MAX_CORRECTION * tuning->power_mw);
        gmpc_phasor *state_mw = &tracker->resonators_mw[m];
        const gmpc_phasor turned_mw =
            without_growth(gmpc_times(*state_mw, mode->turn), tone_mw, tuning);
        state_mw->re = gmpc_limit(keep * (turned_mw.re + push_mw), -max_mw, max_mw);
        state_mw->im = gmpc_limit(keep * turned_mw.im, -max_mw, max_mw);
        sum_mw += mode->has_cost ? gmpc_times(*state_mw, mode->lead[meter]).re : 0.0;
    }
    return sum_mw;
}

/* What the grid takes of `power_mw`. It is bounded, unless the stores are too slow to take more. */
static double grid_part_mw(const gmpc_tuning *tuning, double share, double power_mw)
{
    const double max_mw = (MAX_GRID_PART + tuning->slew_bound) * tuning->power_mw;
    return gmpc_limit(share * power_mw, -max_mw, max_mw);
}

/* The part of `power_mw` that a store does not have. */
static double beyond(const gmpc_tracker_inputs *in, int s, double power_mw)
{
    const gmpc_store_estimate *store = &in->estimator->stores[s];
    const double share = gmpc_allowed_share(in->supervisor, s);
    return gmpc_outside(power_mw, -share * store->charge_mw, share * store->discharge_mw);
}

/* A plain slew limit turns a swing that is too fast for it into a late one, which can be worse than
 * none. So what the limit has held back is made up only slowly, and the set point turns when the
 * wanted power does. */
static void drive(gmpc_tracker *tracker, const gmpc_tracker_inputs *in, int s, double wanted_mw,
                  double *set_points_mw)
{
    const gmpc_converter *model = &in->estimator->stores[s].converter;
    const gmpc_store_tuning *store = &in->tuning->stores[s];
    const double power_mw = model->power.latest_mw;
    const double inverted_mw = gmpc_permitted_mw(in->supervisor, in->estimator, s,
                                                 power_mw + (store->gain * (wanted_mw - power_mw)));
    const double slewed_mw = gmpc_slewed_mw(&store->site, in->tuning->tick_s, model->sent_mw,
                                            inverted_mw - (store->held_keep * tracker->held_mw[s]));

    tracker->held_mw[s] = inverted_mw - slewed_mw;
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

    drive(tracker, in, 0, wanted_mw, set_points_mw);
    drive(tracker, in, last, total_mw - battery_then_mw(in, set_points_mw[0]), set_points_mw);
    return (short_mw != 0.0) ? beyond(in, last, total_mw - wanted_mw + short_mw) : 0.0;
}

/* The last store makes up for the battery, so its shortfall is that of the two together. */
static void record_extras(gmpc_tracker *tracker, const gmpc_tracker_inputs *in,
                          double correction_mw)
{
    const gmpc_tuning *tuning = in->tuning;
    const int last = GMPC_STORES - 1;
    const double total_mw = correction_mw - (tracker->held_mw[last] / tuning->stores[last].gain);
    double battery_mw = 0.0;
    if (GMPC_STORES > 1) {
        const bool alone = beyond(in, last, correction_mw) != 0.0;
        battery_mw = ((alone ? 1.0 : tuning->correction_share) * correction_mw) -
                     (tracker->held_mw[0] / tuning->stores[0].gain);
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
    double correction_mw;
    double total_mw;
    double unmet_mw;

    for (int s = 0; s < GMPC_STORES; s++) {
        planned_mw += reference->stores_mw[s];
        rest_mw += in->supervisor->rest_mw[s];
    }
    /* With no reading, the load is taken to do as planned, and the last error to stay. */
    if (in->estimator->quality != (int32_t)GMPC_LOAD_MISSING) {
        tracker->forecast_error_mw = in->predictor->ahead_mw - reference->grid_mw - planned_mw;
    }
    correction_mw = resonate(tracker, in);
    total_mw = planned_mw + correction_mw + tracker->forecast_error_mw -
               grid_part_mw(tuning, tuning->grid_share, tracker->forecast_error_mw);
    total_mw = rest_mw + (in->supervisor->authority * (total_mw - rest_mw));

    if (GMPC_STORES > 1) {
        const double battery_mw = reference->stores_mw[0] +
                                  (tuning->battery_share * tracker->forecast_error_mw) +
                                  (tuning->correction_share * correction_mw);
        unmet_mw = share_out(tracker, in, total_mw, gmpc_faded_mw(in->supervisor, 0, battery_mw),
                             set_points_mw);
    } else {
        drive(tracker, in, 0, total_mw, set_points_mw);
        unmet_mw = beyond(in, 0, total_mw);
    }
    record_extras(tracker, in, correction_mw);

    /* Anti-windup: power that the stores do not have is no error of tracking. */
    gmpc_line_push(&tracker->aimed, reference->grid_mw + unmet_mw, tuning->line_stride);
}
