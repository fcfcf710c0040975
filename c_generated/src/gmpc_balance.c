#include "gmpc_balance.h"

/* The meters' gain errors together may be this large. */
#define GAIN_ERROR 0.05
#define BIAS_S 5.0
#define RANGE_S 30.0
#define RANGE_MARGIN 0.25 /* of that range, since a slow meter misses the peaks */

double gmpc_max_bias_mw(const gmpc_tuning *tuning, double load_mw)
{
    return gmpc_max(GAIN_ERROR * fabs(load_mw), tuning->thresholds.meter_tolerance_mw);
}

static void start(gmpc_balance *balance, const gmpc_tuning *tuning, const double *loads_mw)
{
    const double max_mw = gmpc_max_bias_mw(tuning, loads_mw[GMPC_LOAD_METER]);
    for (int m = 0; m < 2; m++) {
        gmpc_line_fill(&balance->loads[m], loads_mw[m]);
        balance->moves_mw[m] = 0.0;
    }
    balance->bias_mw =
        gmpc_limit(loads_mw[GMPC_GRID_METER] - loads_mw[GMPC_LOAD_METER], -max_mw, max_mw);
    balance->mean_mw = loads_mw[GMPC_LOAD_METER];
    balance->min_mw = loads_mw[GMPC_GRID_METER];
    balance->max_mw = loads_mw[GMPC_GRID_METER];
    balance->started = true;
}

/* tolerance = meter_tolerance_mw + GAIN_ERROR |load - mean| + min(move of each load)
 *
 * Only a move that both meters show counts, so a wrong meter cannot widen the tolerance. */
static double tolerance_mw(gmpc_balance *balance, const gmpc_tuning *tuning, const double *loads_mw)
{
    const gmpc_meter_tuning *meters = tuning->meters;
    const double skew_ticks =
        gmpc_max(meters[0].update_ticks, meters[1].update_ticks) +
        (GMPC_TIMING_ERROR * gmpc_max(meters[0].age_ticks, meters[1].age_ticks));

    for (int m = 0; m < 2; m++) {
        const double move_mw = fabs(loads_mw[m] - gmpc_line_at(&balance->loads[m], skew_ticks));
        balance->moves_mw[m] =
            gmpc_max(move_mw, balance->moves_mw[m] * skew_ticks / (skew_ticks + 1.0));
    }
    return tuning->thresholds.meter_tolerance_mw +
           (GAIN_ERROR * gmpc_min(fabs(loads_mw[0] - balance->mean_mw), fabs(balance->mean_mw))) +
           gmpc_min(balance->moves_mw[0], balance->moves_mw[1]);
}

/* A slower grid meter cannot yet confirm the newest load reading. That must then be within the
 * range that the grid meter has lately shown. Returns how far it is outside. */
static double outside_range_mw(gmpc_balance *balance, double tick_s, double load_mw,
                               double by_grid_mw, double store_error_mw)
{
    const double low_mw = by_grid_mw + gmpc_min(store_error_mw, 0.0);
    const double high_mw = by_grid_mw + gmpc_max(store_error_mw, 0.0);
    balance->min_mw = gmpc_min(gmpc_lag(&balance->min_mw, by_grid_mw, tick_s, RANGE_S), by_grid_mw);
    balance->max_mw = gmpc_max(gmpc_lag(&balance->max_mw, by_grid_mw, tick_s, RANGE_S), by_grid_mw);
    return gmpc_outside(load_mw, gmpc_min(balance->min_mw, low_mw),
                        gmpc_max(balance->max_mw, high_mw));
}

gmpc_balance_result gmpc_balance_check(gmpc_balance *balance, const gmpc_tuning *tuning,
                                       double load_mw, double by_grid_mw, double store_error_mw,
                                       double reference_mw)
{
    const double loads_mw[2] = {load_mw, by_grid_mw};
    const double older_ticks = gmpc_mean_age_ticks(&tuning->meters[GMPC_GRID_METER]) -
                               gmpc_mean_age_ticks(&tuning->meters[GMPC_LOAD_METER]);
    gmpc_balance_result result;
    double gap_mw;
    double beyond_mw;
    double allowed_mw;

    if (!balance->started) {
        start(balance, tuning, loads_mw);
    }
    gmpc_line_push(&balance->loads[GMPC_LOAD_METER], load_mw, tuning->line_stride);
    gmpc_line_push(&balance->loads[GMPC_GRID_METER], by_grid_mw, tuning->line_stride);

    /* The quicker meter is delayed to the time of the slower. Either the stores' models or their
     * meters may explain a gap: if those two differ, the follow check deals with it. */
    gap_mw = gmpc_line_at(&balance->loads[GMPC_GRID_METER], -older_ticks) -
             gmpc_line_at(&balance->loads[GMPC_LOAD_METER], older_ticks) - balance->bias_mw;
    result.load_mw = load_mw + balance->bias_mw;
    beyond_mw =
        outside_range_mw(balance, tuning->tick_s, result.load_mw, by_grid_mw, store_error_mw);
    allowed_mw = tolerance_mw(balance, tuning, loads_mw);
    result.agree =
        (fabs(gmpc_outside(-gap_mw, 0.0, store_error_mw)) <= allowed_mw) &&
        (fabs(beyond_mw) <= (allowed_mw + (RANGE_MARGIN * (balance->max_mw - balance->min_mw))));
    result.unmodelled_mw = result.agree ? gap_mw : 0.0;
    if (result.agree) {
        const double max_mw = gmpc_max_bias_mw(tuning, load_mw);
        const double bias_mw = balance->bias_mw + gmpc_outside(gap_mw, 0.0, -store_error_mw);
        (void)gmpc_lag(&balance->bias_mw, gmpc_limit(bias_mw, -max_mw, max_mw), tuning->tick_s,
                       BIAS_S);
        (void)gmpc_lag(&balance->mean_mw, load_mw, tuning->tick_s, BIAS_S);
    } else {
        result.load_mw -= gmpc_outside(result.load_mw, reference_mw, by_grid_mw);
    }
    return result;
}
