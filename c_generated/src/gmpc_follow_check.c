#include "gmpc_follow_check.h"

#define LOW_PASS_S 0.15
#define MEAN_S 1.5
#define SIGN_S 0.3
#define DEBOUNCE_S 0.2

/* Limits on the error's mean square over the expected power's. At 1, the store does no good. */
#define DROP_RATIO 0.45
#define TRIAL_RATIO 0.12

/* A trial is one smooth pulse. The wait for it doubles each time, and the two stores' waits differ
 * so that their trials seldom meet. */
#define TRIAL_SHARE 0.02 /* of the rating */
#define TRIAL_S 2.0
#define FIRST_WAIT_S 2.0
#define LONGEST_WAIT_S 20.0
#define STAGGER_S 3.0
#define RETURN_S 5.0 /* and half of the last wait */
#define FORGIVE_S 60.0

/* Noise, or a dead band that is wider than stated, may hide a trial. So it grows in the end. */
#define GROW_AFTER_S 300.0
#define GROWTH 3.0

/* From a set point to the reading that shows most of it. */
static double response_s(const gmpc_tuning *tuning, int s)
{
    const gmpc_store_tuning *store = &tuning->stores[s];
    const gmpc_meter_tuning *meter = &tuning->meters[GMPC_STORE_METERS];
    return store->site.time_constant_s +
           (tuning->tick_s * (store->delay_ticks + meter->age_ticks + meter->update_ticks));
}

/* The reading is compared with the model at its stated timing, and at each end of the timing error.
 * A live limit may have cut the power at once. */
static void compare(gmpc_follow_check *check, const gmpc_store_estimate *store, double tick_s)
{
    const double models_mw[GMPC_TIMINGS] = {store->early_mw, store->expected_mw, store->late_mw};
    const double reading_mw = store->power.value_mw - check->offset_mw;
    const double expected_mw =
        gmpc_lag(&check->expected_mw, store->expected_mw, tick_s, LOW_PASS_S);

    (void)gmpc_lag(&check->reading_mw, reading_mw, tick_s, LOW_PASS_S);
    (void)gmpc_lag(&check->expected_square, expected_mw * expected_mw, tick_s, MEAN_S);
    (void)gmpc_lag(&check->product, expected_mw * check->reading_mw, tick_s, SIGN_S);
    (void)gmpc_lag(&check->recent_square, expected_mw * expected_mw, tick_s, SIGN_S);
    for (int t = 0; t < GMPC_TIMINGS; t++) {
        const double cut_mw = gmpc_limit(models_mw[t], -store->charge_mw, store->discharge_mw);
        const double error_mw =
            gmpc_lag(&check->errors_mw[t], gmpc_outside(reading_mw, models_mw[t], cut_mw), tick_s,
                     LOW_PASS_S);
        (void)gmpc_lag(&check->error_squares[t], error_mw * error_mw, tick_s, MEAN_S);
    }
}

/* That of the timing that fits best. */
static double error_square(const gmpc_follow_check *check)
{
    return gmpc_min(gmpc_min(check->error_squares[0], check->error_squares[2]),
                    check->error_squares[1]);
}

static void drop(gmpc_follow_check *check)
{
    check->dropped = true;
    check->reversed = check->product < (-0.3 * check->recent_square);
    check->lost_share = 1.0;
    check->failing_s = 0.0;
    check->clock_s = 0.0;
    check->wait_s = gmpc_clip(2.0 * check->wait_s, FIRST_WAIT_S, LONGEST_WAIT_S);
    check->charges = !check->charges;
}

static void watch(gmpc_follow_check *check, const gmpc_tuning *tuning, int s)
{
    const double tolerance_mw = tuning->stores[s].follow_tolerance_mw;
    const bool follows = error_square(check) <=
                         ((DROP_RATIO * check->expected_square) + (tolerance_mw * tolerance_mw));

    check->failing_s = follows ? 0.0 : (check->failing_s + tuning->tick_s);
    check->lost_share =
        gmpc_max(check->lost_share - (tuning->tick_s / (RETURN_S + (0.5 * check->wait_s))), 0.0);
    check->wait_s = (check->clock_s > FORGIVE_S) ? 0.0 : check->wait_s;
    if (check->failing_s > (DEBOUNCE_S + (2.0 * response_s(tuning, s)))) {
        drop(check);
    }
}

static double trial_peak_mw(const gmpc_follow_check *check, const gmpc_tuning *tuning, int s)
{
    const gmpc_store_tuning *store = &tuning->stores[s];
    const bool grows = (check->out_s > GROW_AFTER_S) && !check->reversed;
    const double share = TRIAL_SHARE * (grows ? GROWTH : 1.0);
    const double seen_mw = gmpc_max(3.0 * store->site.deadband_mw,
                                    8.0 * tuning->meters[GMPC_STORE_METERS].resolution_mw);
    return gmpc_max(gmpc_max(share * store->rating_mw, 0.5 * store->follow_tolerance_mw), seen_mw);
}

/* While it waits, the means are held at zero, and the meter's offset is learned. */
static void wait_for_trial(gmpc_follow_check *check, const gmpc_tuning *tuning, int s)
{
    const double max_mw = tuning->stores[s].follow_tolerance_mw;
    (void)gmpc_lag(&check->offset_mw,
                   gmpc_limit(check->offset_mw + check->reading_mw, -max_mw, max_mw),
                   tuning->tick_s, 3.0 * LOW_PASS_S);
    check->expected_square = 0.0;
    for (int t = 0; t < GMPC_TIMINGS; t++) {
        check->error_squares[t] = 0.0;
    }
}

static void retry(gmpc_follow_check *check, const gmpc_tuning *tuning, int s, bool has_reading)
{
    const double settle_s = 2.0 * response_s(tuning, s);
    const double length_s = TRIAL_S + settle_s;
    const double time_s = check->clock_s - (check->wait_s + settle_s + (STAGGER_S * (double)s));
    const double peak_mw = trial_peak_mw(check, tuning, s);

    check->trial_mw = 0.0;
    if (time_s < 0.0) {
        wait_for_trial(check, tuning, s);
    } else if (time_s < length_s) {
        const double arch = 4.0 * time_s * (length_s - time_s) / (length_s * length_s);
        check->trial_mw = (check->charges ? -peak_mw : peak_mw) * arch * arch;
    } else if (time_s < (length_s + settle_s)) {
        /* The last of it is still on its way to the meter. */
    } else if (has_reading && (check->expected_square > (0.02 * peak_mw * peak_mw)) &&
               (error_square(check) < (TRIAL_RATIO * check->expected_square))) {
        check->dropped = false;
        check->reversed = false;
        check->offset_mw = 0.0;
        check->clock_s = 0.0;
    } else {
        drop(check);
    }
}

void gmpc_drop_if_failing(gmpc_follow_check *check)
{
    if (check->failing_s > 0.0) {
        drop(check);
    }
}

void gmpc_check_following(gmpc_follow_check *check, const gmpc_tuning *tuning, int store,
                          const gmpc_store_estimate *estimate)
{
    check->clock_s += tuning->tick_s;
    check->out_s = check->dropped ? (check->out_s + tuning->tick_s) : 0.0;
    if (estimate->power.valid) {
        compare(check, estimate, tuning->tick_s);
    }
    if (check->dropped) {
        retry(check, tuning, store, estimate->power.valid);
    } else {
        watch(check, tuning, store);
    }
}
