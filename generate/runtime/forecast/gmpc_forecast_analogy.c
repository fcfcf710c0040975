/* The forecast by analogy (nearest neighbours). A steady sinusoid (tone) at each grid mode is first
 * subtracted, and extrapolated separately. It has no fixed phase relative to the job's own cycle,
 * so it would disturb every match. */
#include "gmpc_forecast.h"

#include <string.h>

#define MATCHED_STEPS 24
#define MATCH_FADE 0.8     /* the weight of each older step in a match */
#define READING_WEIGHT 2.0 /* the weight of the latest reading, newer than any mean */
#define NEIGHBOURS 12

/* Steps with no measurement hold forecast values. A match just before such steps is a last resort,
 * so its minimum distance is multiplied by this factor. */
#define FILLED_STEP_PENALTY 1e4

/* This fraction of the offset between the latest reading and the matched readings is added to the
 * forecast. It decays by OFFSET_FADE per step. */
#define OFFSET_SHARE 0.8
#define OFFSET_FADE 0.9

/* Least-squares fit of re cos(angle) + im sin(angle), with angle = 0 at the newest step. Ridge
 * regularisation keeps the amplitude small while there are few samples. */
static gmpc_phasor fit_tone(const double *series, int first, gmpc_phasor turn)
{
    gmpc_phasor angle = {1.0, 0.0};
    gmpc_phasor sum = {0.0, 0.0};
    double cc = 1.0;
    double ss = 1.0;
    double cs = 0.0;
    gmpc_phasor tone;

    for (int i = GMPC_HISTORY - 1; i >= first; i--) {
        sum.re += series[i] * angle.re;
        sum.im += series[i] * angle.im;
        cc += angle.re * angle.re;
        ss += angle.im * angle.im;
        cs += angle.re * angle.im;
        angle = gmpc_times(angle, gmpc_conjugate(turn));
    }
    tone.re = ((ss * sum.re) - (cs * sum.im)) / ((cc * ss) - (cs * cs));
    tone.im = ((cc * sum.im) - (cs * sum.re)) / ((cc * ss) - (cs * cs));
    return tone;
}

/* Subtracts the tone from the step means, and from the readings at the ends of the steps. */
static void remove_tone(double *means, double *readings, int first, gmpc_phasor tone,
                        const gmpc_mode_tuning *mode)
{
    const gmpc_phasor half_turn = gmpc_rotation(0.5 * mode->cycles);
    const gmpc_phasor later = gmpc_times(tone, gmpc_conjugate(half_turn));
    const double gain = GMPC_PI * mode->cycles / half_turn.im; /* undoes the mean's attenuation */
    gmpc_phasor angle = {1.0, 0.0};
    for (int i = GMPC_HISTORY - 1; i >= first; i--) {
        means[i] -= (tone.re * angle.re) + (tone.im * angle.im);
        readings[i] -= gain * ((later.re * angle.re) + (later.im * angle.im));
        angle = gmpc_times(angle, gmpc_conjugate(mode->turn));
    }
}

static void add_tone(double *ahead, gmpc_phasor tone, gmpc_phasor turn)
{
    gmpc_phasor angle = {1.0, 0.0};
    for (int k = 0; k < GMPC_HORIZON; k++) {
        angle = gmpc_times(angle, turn);
        ahead[k] += (tone.re * angle.re) + (tone.im * angle.im);
    }
}

typedef struct {
    int lag[NEIGHBOURS];
    double distance[NEIGHBOURS]; /* ascending */
    int count;
} matches;

static void insert_if_nearer(matches *best, int lag, double distance)
{
    if ((best->count < NEIGHBOURS) || (distance < best->distance[NEIGHBOURS - 1])) {
        int at = (best->count < NEIGHBOURS) ? best->count : (NEIGHBOURS - 1);
        best->count += (best->count < NEIGHBOURS) ? 1 : 0;
        for (; (at > 0) && (distance < best->distance[at - 1]); at--) {
            best->lag[at] = best->lag[at - 1];
            best->distance[at] = best->distance[at - 1];
        }
        best->lag[at] = lag;
        best->distance[at] = distance;
    }
}

/* Finds the NEIGHBOURS lags with the smallest distance, for readings r and step means m:
 *
 *     min_distance + READING_WEIGHT (r[now] - r[now - lag])^2
 *                  + sum_j MATCH_FADE^j (m[now - j] - m[now - lag - j])^2 */
static void find_matches(matches *best, const double *means, const double *readings,
                         const gmpc_history *history, double min_distance)
{
    const int count = (int)history->count;
    const int now = GMPC_HISTORY - 1;
    const int length = ((count / 2) < MATCHED_STEPS) ? (count / 2) : MATCHED_STEPS;
    double fades[MATCHED_STEPS];

    for (int j = 0; j < length; j++) {
        fades[j] = (j == 0) ? 1.0 : (MATCH_FADE * fades[j - 1]);
    }
    best->count = 0;
    for (int lag = 1; (lag < count) && (lag <= (count - length)); lag++) {
        const double cutoff =
            (best->count < NEIGHBOURS) ? HUGE_VAL : best->distance[NEIGHBOURS - 1];
        const double offset = readings[now] - readings[now - lag];
        double distance =
            (min_distance * (history->before_gap[now - lag] ? FILLED_STEP_PENALTY : 1.0)) +
            (READING_WEIGHT * offset * offset);
        for (int j = 0; (j < length) && (distance < cutoff); j++) {
            const double difference = means[now - j] - means[now - lag - j];
            distance += fades[j] * difference * difference;
        }
        insert_if_nearer(best, lag, distance);
    }
}

/* mean[k] = sum_n w_n mean[k - lag_n], with w_n proportional to 1 / distance_n^2. Where k - lag_n
 * is in the future, the value already forecast is used. A neighbour that was not found has no
 * weight, which gives the sum a fixed length to unroll. */
static void continue_matches(const matches *best, double *means, const double *readings)
{
    double weights[NEIGHBOURS] = {0};
    double total = 0.0;
    double offset = readings[GMPC_HISTORY - 1];

    for (int n = 0; n < best->count; n++) {
        const double nearness = best->distance[0] / best->distance[n];
        weights[n] = nearness * nearness;
        total += weights[n];
    }
    for (int n = 0; n < best->count; n++) {
        weights[n] /= total;
        offset -= weights[n] * readings[GMPC_HISTORY - 1 - best->lag[n]];
    }
    for (int k = GMPC_HISTORY; k < (GMPC_HISTORY + GMPC_HORIZON); k++) {
        double sum = 0.0;
        for (int n = 0; n < NEIGHBOURS; n++) {
            sum += weights[n] * means[k - best->lag[n]];
        }
        means[k] = sum;
    }
    offset *= OFFSET_SHARE;
    for (int k = GMPC_HISTORY; k < (GMPC_HISTORY + GMPC_HORIZON); k++) {
        means[k] += offset;
        offset *= OFFSET_FADE;
    }
}

void gmpc_forecast_by_analogy(const gmpc_forecaster *self, gmpc_forecast_room *room,
                              const gmpc_tuning *per_step)
{
    const int count = (int)self->history.count;
    const int first = GMPC_HISTORY - count;
    const double mean_mw = self->mean_mw;
    const double resolution_mw = 0.005 * per_step->power_mw; /* closer matches count as equal */
    double *means = room->series;
    double *readings = room->spare;
    gmpc_phasor tones[GMPC_MODE_SLOTS];
    matches best;

    (void)memset(&best, 0, sizeof best);
    for (int i = first; i < GMPC_HISTORY; i++) {
        readings[i] = (double)self->history.last_reading_mw[i] - mean_mw;
    }
    for (int m = 0; m < GMPC_MODES; m++) {
        tones[m] = fit_tone(means, first, per_step->modes[m].turn);
        remove_tone(means, readings, first, tones[m], &per_step->modes[m]);
    }
    find_matches(&best, means, readings, &self->history, resolution_mw * resolution_mw);
    continue_matches(&best, means, readings);
    for (int m = 0; m < GMPC_MODES; m++) {
        add_tone(&means[GMPC_HISTORY], tones[m], per_step->modes[m].turn);
    }
    for (int k = GMPC_HISTORY; k < (GMPC_HISTORY + GMPC_HORIZON); k++) {
        means[k] += mean_mw;
    }
}
