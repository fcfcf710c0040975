#include "gmpc_predictor.h"

#define MEMORY_S 30.0
#define RIDGE 1e-3         /* of each trend's own mean square */
#define RIDGE_RATINGS 1e-4 /* and a floor, as an rms share of the ratings */

/* A trend is the rest less a lag of it. The three time constants are from short to long. */
static void trends_of(double *lags_mw, double rest_mw, double ahead_ticks, double update_ticks,
                      double *trends_mw)
{
    const double ticks[GMPC_TRENDS] = {(0.1 * ahead_ticks) + (0.5 * (update_ticks - 1.0)),
                                       (0.5 * ahead_ticks) + update_ticks + 1.0,
                                       (2.0 * (ahead_ticks + update_ticks)) + 8.0};
    for (int i = 0; i < GMPC_TRENDS; i++) {
        trends_mw[i] = rest_mw - lags_mw[i];
        (void)gmpc_lag(&lags_mw[i], rest_mw, 1.0, ticks[i]);
    }
}

/* Returns trends . weights, where (moments + ridge) weights = right side. With the matrix written
 * as L D L', that is (L^-1 trends)' D^-1 (L^-1 right side). */
static double fitted_mw(const gmpc_predictor *self, double floor_mw, const double *trends_mw)
{
    const double *row0 = self->moments[0];
    const double *row1 = self->moments[1];
    const double *row2 = self->moments[2];
    const double floor_square = floor_mw * floor_mw;
    const double d0 = ((1.0 + RIDGE) * row0[0]) + floor_square;
    const double l10 = row0[1] / d0;
    const double l20 = row0[2] / d0;
    const double d1 = ((1.0 + RIDGE) * row1[1]) + floor_square - (l10 * row0[1]);
    const double l21 = (row1[2] - (l20 * row0[1])) / d1;
    const double d2 = ((1.0 + RIDGE) * row2[2]) + floor_square - (l20 * row0[2]) - (l21 * l21 * d1);
    const double trend1 = trends_mw[1] - (l10 * trends_mw[0]);
    const double trend2 = trends_mw[2] - (l20 * trends_mw[0]) - (l21 * trend1);
    const double side1 = row1[3] - (l10 * row0[3]);
    const double side2 = row2[3] - (l20 * row0[3]) - (l21 * side1);
    return (trends_mw[0] * row0[3] / d0) + (trend1 * side1 / d1) + (trend2 * side2 / d2);
}

/* The fit is only as good as the past, so its result is limited. It may go back as far as the
 * longest lag. It may go on only if the rest has moved that way twice in a row, which a step has
 * not. */
static double limited_mw(const gmpc_delay_line *rest, double fit_mw, double long_trend_mw,
                         double ahead_ticks, double span_ticks)
{
    const double middle_mw = gmpc_line_at(rest, span_ticks);
    const double newer_mw = rest->latest_mw - middle_mw;
    const double older_mw = middle_mw - gmpc_line_at(rest, 2.0 * span_ticks);
    const double move_mw = newer_mw - gmpc_outside(newer_mw, 0.0, 2.0 * older_mw);
    const double onward_mw = move_mw * ahead_ticks / span_ticks;
    return gmpc_limit(fit_mw, gmpc_min(gmpc_min(onward_mw, -long_trend_mw), 0.0),
                      gmpc_max(gmpc_max(onward_mw, -long_trend_mw), 0.0));
}

static double extrapolate(gmpc_predictor *self, const gmpc_tuning *tuning, int32_t meter)
{
    const gmpc_meter_tuning *own = &tuning->meters[meter];
    const double ahead_ticks =
        gmpc_latency_ticks(tuning, meter) + (0.5 * (own->update_ticks - 1.0));
    const double span_ticks =
        gmpc_max(gmpc_max(own->update_ticks, own->window_ticks), 0.25 * ahead_ticks);
    const double then_mw = gmpc_line_at(&self->rest, ahead_ticks);
    const double rate = tuning->tick_s / (tuning->tick_s + MEMORY_S);
    double now_mw[GMPC_TRENDS];
    double sample_mw[GMPC_TRENDS + 1]; /* the trends one latency ago, and what followed them */

    trends_of(self->lags_mw[0], self->rest.latest_mw, ahead_ticks, own->update_ticks, now_mw);
    trends_of(self->lags_mw[1], then_mw, ahead_ticks, own->update_ticks, sample_mw);
    sample_mw[GMPC_TRENDS] = self->rest.latest_mw - then_mw;
    for (int i = 0; i < GMPC_TRENDS; i++) {
        for (int j = i; j <= GMPC_TRENDS; j++) {
            self->moments[i][j] += rate * ((sample_mw[i] * sample_mw[j]) - self->moments[i][j]);
        }
    }
    return limited_mw(&self->rest, fitted_mw(self, RIDGE_RATINGS * tuning->power_mw, now_mw),
                      now_mw[GMPC_TRENDS - 1], ahead_ticks, span_ticks);
}

/* A change into or out of a doubted load is not the load's own, so it must start no trend. The line
 * still counts the tick, or its samples would fall elsewhere among the meter's updates for ever. */
static void restart_trends(gmpc_predictor *self, double rest_mw)
{
    gmpc_line_push(&self->rest, rest_mw, self->rest.stride);
    gmpc_line_fill(&self->rest, rest_mw);
    for (int i = 0; i < GMPC_TRENDS; i++) {
        self->lags_mw[0][i] = rest_mw;
        self->lags_mw[1][i] = rest_mw;
    }
}

void gmpc_predict_load(gmpc_predictor *predictor, const gmpc_tuning *tuning,
                       const gmpc_estimator *estimator, const gmpc_span *reach_mw)
{
    const bool good = estimator->quality == (int32_t)GMPC_LOAD_GOOD;
    const bool doubted = estimator->quality == (int32_t)GMPC_LOAD_DOUBTED;
    const gmpc_tone_sums tones = gmpc_tones_update(&predictor->tones, tuning, estimator);
    const bool renewed = doubted || (good && (estimator->is_new || !predictor->was_good));
    const double rest_mw =
        renewed ? (estimator->load_mw - tones.reading_mw) : predictor->rest.latest_mw;
    double ahead_mw = rest_mw;

    predictor->load_mw = rest_mw + tones.cancelled_mw;
    predictor->slow_mw = rest_mw + tones.modes_mw;
    if (good && predictor->was_good) {
        double change_mw;
        gmpc_line_push(&predictor->rest, rest_mw, tuning->line_stride);
        change_mw = extrapolate(predictor, tuning, estimator->meter);
        ahead_mw +=
            (reach_mw != NULL) ? gmpc_limit(change_mw, reach_mw->low, reach_mw->high) : change_mw;
    } else {
        restart_trends(predictor, rest_mw);
    }
    /* This lag keeps the gain of the loop through a grid meter below 1. */
    if ((estimator->meter == GMPC_GRID_METER) && predictor->was_good) {
        ahead_mw = gmpc_lag(&predictor->calm_mw, ahead_mw, tuning->tick_s, GMPC_SKEW_S);
    }
    predictor->calm_mw = ahead_mw;
    predictor->ahead_mw = ahead_mw + tones.ahead_mw;
    predictor->was_good = good;
}
