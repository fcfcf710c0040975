#include "gmpc_harm_check.h"

#define HIGH_PASS_S 5.0
#define QUICK_S 0.5
#define MEAN_S 2.0
#define DEBOUNCE_S 2.0
#define DEBOUNCE_LATENCIES 4.0

/* Harm is a grid mean square above this many times the load's, plus the floor's square. */
#define HARM_RATIO 1.3
#define FLOOR_SHARE 0.02 /* of the ratings */

/* A mean square that falls to this share is a transient, and the debounce starts again. */
#define DYING_SHARE 0.5

/* With a grid meter alone, a wrong delay makes the stores' own power look like load. So a quick
 * swing of more than this share of the ratings (rms) is taken for an unstable loop, until it has
 * been seen with the stores at rest. */
#define UNSEEN_SWING 0.3
#define UNSTABLE_HASTE 1.6 /* the debounce runs so much faster */

/* A trip, or the return from one, moves grid power through no fault of control. So the error is not
 * counted for a moment after the live limits jump, for two jumps in a row at most. */
#define LIMIT_JUMP_SHARE 0.1 /* of the ratings */
#define EXCUSED_S 0.5
#define EXCUSES 2.0
#define RENEWAL_S 10.0 /* of one excuse */

static bool is_excused(gmpc_harm_check *check, const gmpc_tuning *tuning,
                       const gmpc_estimator *estimator, double latency_s)
{
    double limits_mw = 0.0;
    for (int s = 0; s < GMPC_STORES; s++) {
        limits_mw += estimator->stores[s].charge_mw + estimator->stores[s].discharge_mw;
    }
    check->excuses = gmpc_max(check->excuses - (tuning->tick_s / RENEWAL_S), 0.0);
    check->excused_s = gmpc_max(check->excused_s - tuning->tick_s, 0.0);
    if (check->started && (check->excuses <= (EXCUSES - 1.0)) &&
        (fabs(limits_mw - check->limits_mw) > (LIMIT_JUMP_SHARE * tuning->power_mw))) {
        check->excuses += 1.0;
        check->excused_s = EXCUSED_S + latency_s;
    }
    check->limits_mw = limits_mw;
    return check->excused_s > 0.0;
}

static void measure(gmpc_swing *swing, double value_mw, bool started, double tick_s,
                    double high_pass_s, double mean_s)
{
    double swing_mw;
    swing->mean_mw = started ? swing->mean_mw : value_mw;
    swing_mw = value_mw - gmpc_lag(&swing->mean_mw, value_mw, tick_s, high_pass_s);
    (void)gmpc_lag(&swing->square, swing_mw * swing_mw, tick_s, mean_s);
}

bool gmpc_check_harm(gmpc_harm_check *check, const gmpc_tuning *tuning,
                     const gmpc_estimator *estimator, double reference_mw, bool idle, bool fading)
{
    const double tick_s = tuning->tick_s;
    const double grid_mw = gmpc_grid_mw(estimator);
    const double floor_mw = FLOOR_SHARE * tuning->power_mw;
    const double unseen_mw = UNSEEN_SWING * tuning->power_mw;
    const double latency_s = tick_s * gmpc_latency_ticks(tuning, estimator->meter);
    const bool excused = is_excused(check, tuning, estimator, latency_s) || idle || fading;

    measure(&check->load, estimator->load_mw, check->started, tick_s, HIGH_PASS_S, MEAN_S);
    measure(&check->grid, grid_mw, check->started, tick_s, HIGH_PASS_S, MEAN_S);
    measure(&check->error, excused ? 0.0 : (grid_mw - reference_mw), check->started, tick_s,
            HIGH_PASS_S, MEAN_S);
    measure(&check->quick, grid_mw, check->started, tick_s, QUICK_S, QUICK_S);
    check->started = true;

    if (idle) {
        (void)gmpc_lag(&check->idle_square, check->quick.square, tick_s, MEAN_S);
        check->harmful_s = 0.0;
    } else {
        /* A planned move of grid power is no harm, so the tracking error must be large too. */
        const bool amplifies = gmpc_min(check->grid.square, check->error.square) >
                               ((HARM_RATIO * check->load.square) + (floor_mw * floor_mw));
        const bool unstable = (estimator->meter == GMPC_GRID_METER) &&
                              (check->quick.square >
                               (HARM_RATIO * gmpc_max(check->idle_square, unseen_mw * unseen_mw)));
        bool lasts;

        check->first_square = (check->harmful_s > 0.0) ? check->first_square : check->grid.square;
        lasts = check->grid.square > (DYING_SHARE * check->first_square);
        check->harmful_s = ((amplifies || unstable) && lasts)
                               ? (check->harmful_s + ((unstable ? UNSTABLE_HASTE : 1.0) * tick_s))
                               : 0.0;
        check->unstable_square = unstable ? check->quick.square : 0.0;
    }
    /* The slow means may outlast their cause, so grid power must also be swinging now. */
    return (check->harmful_s > (DEBOUNCE_S + (DEBOUNCE_LATENCIES * latency_s))) &&
           (check->quick.square > (floor_mw * floor_mw));
}

bool gmpc_loop_was_unstable(const gmpc_harm_check *check)
{
    return check->idle_square < (0.5 * check->unstable_square);
}
