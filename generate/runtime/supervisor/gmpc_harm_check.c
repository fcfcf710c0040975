#include "gmpc_harm_check.h"

#define HIGH_PASS_S 5.0
#define MEAN_S 2.0
#define DEBOUNCE_S 2.0
#define DEBOUNCE_LATENCIES 4.0

/* Harm is a grid mean square above this many times the load's, plus the floor's square. */
#define HARM_RATIO 1.3
#define FLOOR_SHARE 0.02 /* of the ratings */

/* With a grid meter alone, a wrong delay makes the stores' own power look like load. So a load that
 * swings by more than this share of the ratings (rms) is believed only once it has been seen with
 * the stores at rest. */
#define UNSEEN_SWING 0.35

static void measure(gmpc_swing *swing, double value_mw, bool started, double tick_s)
{
    double swing_mw;
    swing->mean_mw = started ? swing->mean_mw : value_mw;
    swing_mw = value_mw - gmpc_lag(&swing->mean_mw, value_mw, tick_s, HIGH_PASS_S);
    (void)gmpc_lag(&swing->square, swing_mw * swing_mw, tick_s, MEAN_S);
}

bool gmpc_check_harm(gmpc_harm_check *check, const gmpc_tuning *tuning,
                     const gmpc_estimator *estimator, double reference_mw, bool idle)
{
    const double grid_mw = gmpc_grid_mw(estimator);
    const double floor_mw = FLOOR_SHARE * tuning->power_mw;
    const double unseen_mw = UNSEEN_SWING * tuning->power_mw;
    double load_square;
    bool harmful;

    measure(&check->load, estimator->load_mw, check->started, tuning->tick_s);
    measure(&check->grid, grid_mw, check->started, tuning->tick_s);
    measure(&check->error, idle ? 0.0 : (grid_mw - reference_mw), check->started, tuning->tick_s);
    check->started = true;

    load_square = check->load.square;
    if (idle) {
        (void)gmpc_lag(&check->idle_square, load_square, tuning->tick_s, HIGH_PASS_S);
    } else if (estimator->meter == GMPC_GRID_METER) {
        load_square = gmpc_min(load_square, gmpc_max(check->idle_square, unseen_mw * unseen_mw));
    } else {
        /* The load meter shows the load itself. */
    }
    /* A planned move of grid power is no harm, so the error from the reference must be large too.
     */
    harmful = !idle && (gmpc_min(check->grid.square, check->error.square) >
                        ((HARM_RATIO * load_square) + (floor_mw * floor_mw)));
    check->harmful_s = harmful ? (check->harmful_s + tuning->tick_s) : 0.0;
    return check->harmful_s > (DEBOUNCE_S + (DEBOUNCE_LATENCIES * tuning->tick_s *
                                             gmpc_latency_ticks(tuning, estimator->meter)));
}
