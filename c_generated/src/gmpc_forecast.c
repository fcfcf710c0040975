#include "gmpc_forecast.h"

#include <string.h>

#define STEPS_BEFORE_GAP 12

#define FORGETTING_FACTOR 0.99

/* Bumpless transfer: after the caller's forecast ends, its offset from the internal forecast decays
 * by this factor per step. */
#define SPLICE_FADE 0.9

static void append(gmpc_history *history, double mean_mw, double last_reading_mw)
{
    const size_t kept = sizeof history->mean_mw - sizeof(float);
    (void)memmove(history->mean_mw, &history->mean_mw[1], kept);
    (void)memmove(history->last_reading_mw, &history->last_reading_mw[1], kept);
    (void)memmove(history->before_gap, &history->before_gap[1],
                  sizeof history->before_gap - sizeof(bool));
    history->before_gap[GMPC_HISTORY - 1] = false;
    history->mean_mw[GMPC_HISTORY - 1] = (float)mean_mw;
    history->last_reading_mw[GMPC_HISTORY - 1] = (float)last_reading_mw;
    history->count += (history->count < GMPC_HISTORY) ? 1 : 0;
}

/* Updates the least-squares blend weight, with exponential forgetting:
 *
 *     w = cross / square = sum((analog - burg) (load - burg)) / sum((analog - burg)^2) */
void gmpc_forecaster_learn(gmpc_forecaster *self, double mean_mw, double last_reading_mw)
{
    if (self->forecasts == GMPC_SCORED_STEPS) {
        const double difference_mw = self->analog_sum_mw[0] - self->burg_sum_mw[0];
        const double burg_error_mw = ((double)self->forecasts * mean_mw) - self->burg_sum_mw[0];
        self->cross = (FORGETTING_FACTOR * self->cross) + (difference_mw * burg_error_mw);
        self->square = (FORGETTING_FACTOR * self->square) + (difference_mw * difference_mw);
    }
    append(&self->history, mean_mw, last_reading_mw);
    self->unseen_steps = 0;
}

void gmpc_forecaster_skip(gmpc_forecaster *self)
{
    self->forecasts = 0;
    if ((self->history.count > 0) && (self->unseen_steps < GMPC_MAX_UNSEEN_STEPS)) {
        append(&self->history, self->load_mw[0], 0.5 * (self->load_mw[0] + self->load_mw[1]));
        (void)memmove(self->load_mw, &self->load_mw[1], sizeof self->load_mw - sizeof(double));
        for (int i = GMPC_HISTORY - STEPS_BEFORE_GAP; i < GMPC_HISTORY; i++) {
            self->history.before_gap[i] = true;
        }
        self->unseen_steps++;
    } else {
        self->history.count = 0;
    }
}

/* Copies the history's step means, minus their overall mean, to the end of series[0 ..
 * GMPC_HISTORY). Returns the overall mean. */
static double centre(const gmpc_forecaster *self, gmpc_forecast_room *room)
{
    const gmpc_history *history = &self->history;
    double mean_mw = 0.0;
    for (int i = GMPC_HISTORY - (int)history->count; i < GMPC_HISTORY; i++) {
        mean_mw += (double)history->mean_mw[i];
    }
    mean_mw /= (double)history->count;
    for (int i = GMPC_HISTORY - (int)history->count; i < GMPC_HISTORY; i++) {
        room->series[i] = (double)history->mean_mw[i] - mean_mw;
    }
    return mean_mw;
}

static void accumulate_predictions(double *sums_mw, const double *forecast_mw)
{
    for (int k = 0; k < GMPC_SCORED_STEPS; k++) {
        sums_mw[k] = forecast_mw[k] + (((k + 1) < GMPC_SCORED_STEPS) ? sums_mw[k + 1] : 0.0);
    }
}

/* A forecast may exceed the range of the history by this fraction of that range. */
#define RANGE_MARGIN 0.25

static void clip_to_history_range(gmpc_forecast_room *room, const gmpc_history *history)
{
    double min_mw = (double)history->last_reading_mw[GMPC_HISTORY - 1];
    double max_mw = min_mw;
    double margin_mw;
    for (int i = GMPC_HISTORY - (int)history->count; i < GMPC_HISTORY; i++) {
        min_mw = gmpc_min((double)history->mean_mw[i], min_mw);
        max_mw = gmpc_max((double)history->mean_mw[i], max_mw);
    }
    margin_mw = RANGE_MARGIN * (max_mw - min_mw);
    for (int k = 0; k < GMPC_HORIZON; k++) {
        room->load_mw[k] = gmpc_clip(room->load_mw[k], min_mw - margin_mw, max_mw + margin_mw);
    }
}

/* load = burg + w (analog - burg), with the blend weight w clipped to [0, 1]. */
void gmpc_forecaster_predict(gmpc_forecaster *self, gmpc_forecast_room *room,
                             const gmpc_tuning *per_step)
{
    const double *ahead_mw = &room->series[GMPC_HISTORY];
    const double analog_share =
        (self->square > 0.0) ? gmpc_clip(self->cross / self->square, 0.0, 1.0) : 1.0;

    self->mean_mw = centre(self, room);
    gmpc_forecast_by_burg(self, room);
    accumulate_predictions(self->burg_sum_mw, ahead_mw);
    (void)memcpy(room->load_mw, ahead_mw, sizeof room->load_mw);

    gmpc_forecast_by_analogy(self, room, per_step);
    accumulate_predictions(self->analog_sum_mw, ahead_mw);
    for (int k = 0; k < GMPC_HORIZON; k++) {
        room->load_mw[k] += analog_share * (ahead_mw[k] - room->load_mw[k]);
    }
    self->forecasts += (self->forecasts < GMPC_SCORED_STEPS) ? 1 : 0;
    clip_to_history_range(room, &self->history);
}

gmpc_range gmpc_forecast_range(const gmpc_forecast_room *room)
{
    gmpc_range range = {room->load_mw[0], room->load_mw[0]};
    for (int k = 1; k < GMPC_HORIZON; k++) {
        range.min_mw = gmpc_min(room->load_mw[k], range.min_mw);
        range.max_mw = gmpc_max(room->load_mw[k], range.max_mw);
    }
    return range;
}

double gmpc_forecast_later_mw(const gmpc_forecaster *self, gmpc_range range)
{
    return gmpc_clip(self->mean_mw, range.min_mw, range.max_mw);
}

void gmpc_forecaster_splice(gmpc_forecaster *self, gmpc_forecast_room *room, const double *given_mw,
                            int first, int count)
{
    double offset_mw = 0.0;
    for (int k = first; k < GMPC_HORIZON; k++) {
        offset_mw = ((k - first) < count) ? (given_mw[k - first] - room->load_mw[k])
                                          : (SPLICE_FADE * offset_mw);
        room->load_mw[k] += offset_mw;
    }
    (void)memcpy(self->load_mw, room->load_mw, sizeof self->load_mw);
}
