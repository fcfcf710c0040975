/* The load forecast, learned from the meter in fixed memory and bounded time.
 *
 * It blends two forecasts, weighted by their recent errors. The forecast by analogy (nearest
 * neighbours) averages what followed the most similar past moments. It suits the sharp, irregularly
 * timed phases of a training job. The autoregressive forecast learns a smooth oscillation within a
 * few cycles. */
#ifndef GMPC_FORECAST_H
#define GMPC_FORECAST_H

#include "gmpc_tuning.h"

#define GMPC_HISTORY 480 /* steps */
#define GMPC_SCORED_STEPS ((GMPC_HORIZON < 4) ? GMPC_HORIZON : 4)

/* A gap up to this long is filled from the last forecast, which keeps the history in phase. After
 * a longer one the history starts again. */
#define GMPC_MAX_UNSEEN_STEPS ((GMPC_HORIZON < 40) ? GMPC_HORIZON : 40)

/* So many steps of a forecast outlive the step: enough to fill a gap, and for the trim's plan. */
#define GMPC_KEPT_STEPS ((GMPC_HORIZON < 42) ? GMPC_HORIZON : 42)

/* The last `count` steps, at the ends of the arrays. */
typedef struct {
    float mean_mw[GMPC_HISTORY], last_reading_mw[GMPC_HISTORY];
    bool before_gap[GMPC_HISTORY]; /* the step, or one soon after it, was filled in */
    int32_t count;
} gmpc_history;

typedef struct {
    gmpc_history history;
    double load_mw[GMPC_KEPT_STEPS]; /* the start of the latest forecast */
    double mean_mw;                  /* of the history, at that forecast */
    int32_t unseen_steps;

    /* Each method's predictions of the next steps, summed over the forecasts that covered them. */
    double analog_sum_mw[GMPC_SCORED_STEPS], burg_sum_mw[GMPC_SCORED_STEPS];
    int32_t forecasts;    /* in a row, up to GMPC_SCORED_STEPS */
    double cross, square; /* running sums for the least-squares blend weight */
} gmpc_forecaster;

/* Workspace. It keeps no state between forecasts. */
typedef struct {
    double series[GMPC_HISTORY + GMPC_HORIZON], spare[GMPC_HISTORY];
    double load_mw[GMPC_HORIZON]; /* the whole forecast */
} gmpc_forecast_room;

/* Call one of these once a step: `learn` with the step's mean load and last reading, or `skip` if
 * the step has no measurement. */
void gmpc_forecaster_learn(gmpc_forecaster *self, double mean_mw, double last_reading_mw);
void gmpc_forecaster_skip(gmpc_forecaster *self);

/* Fills room->load_mw, after `learn`. `per_step` is the tuning for a sample time of one step. */
void gmpc_forecaster_predict(gmpc_forecaster *self, gmpc_forecast_room *room,
                             const gmpc_tuning *per_step);

typedef struct {
    double min_mw, max_mw;
} gmpc_range;

gmpc_range gmpc_forecast_range(const gmpc_forecast_room *room);

/* The load after the forecast's end: the mean of the history, within the range of the forecast. So
 * a passing dip moves it little, and a lasting change moves it as soon as that is foreseen. */
double gmpc_forecast_later_mw(const gmpc_forecaster *self, gmpc_range range);

/* Ends a forecast. It puts in the caller's `count` loads from step `first` on, and keeps the start.
 */
void gmpc_forecaster_splice(gmpc_forecaster *self, gmpc_forecast_room *room, const double *given_mw,
                            int first, int count);

/* The two methods. Each reads the step means less `mean_mw` before series[GMPC_HISTORY], and leaves
 * GMPC_HORIZON loads from there on. The analogy also changes those means. */
void gmpc_forecast_by_analogy(const gmpc_forecaster *self, gmpc_forecast_room *room,
                              const gmpc_tuning *per_step);
void gmpc_forecast_by_burg(const gmpc_forecaster *self, gmpc_forecast_room *room);

#endif
