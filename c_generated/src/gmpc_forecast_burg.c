/* The autoregressive forecast. Each call refits it by Burg's method, which gives a stable model. */
#include "gmpc_forecast.h"

#define MAX_ORDER 32
#define STEPS_PER_WEIGHT 3

/* Reflection coefficient r = 2 f.b / (f.f + b.b). Two independent sums let the processor pipeline
 * the additions. */
static double reflection(const double *forward, const double *backward, int length)
{
    double cross[2] = {0.0, 0.0};
    double square[2] = {1e-12, 0.0};
    for (int i = length % 2; i < length; i += 2) {
        for (int j = 0; j < 2; j++) {
            cross[j] += forward[i + j] * backward[i + j];
            square[j] += (forward[i + j] * forward[i + j]) + (backward[i + j] * backward[i + j]);
        }
    }
    return 2.0 * (cross[0] + cross[1]) / (square[0] + square[1]);
}

static void reflect(double *restrict forward, double *restrict backward, int length, double r)
{
    for (int i = 0; i < length; i++) {
        const double before = forward[i];
        forward[i] -= r * backward[i];
        backward[i] -= r * before;
    }
}

/* Levinson's recursion, from order `m` to m + 1. */
static void raise_order(double *weights, int m, double r)
{
    for (int i = 0; i < ((m + 1) / 2); i++) {
        const double near = weights[i];
        const double far = weights[m - 1 - i];
        weights[i] = near - (r * far);
        weights[m - 1 - i] = far - (r * near);
    }
    weights[m] = r;
}

void gmpc_forecast_by_burg(const gmpc_forecaster *self, gmpc_forecast_room *room)
{
    const int count = (int)self->history.count;
    const int order =
        ((count / STEPS_PER_WEIGHT) < MAX_ORDER) ? (count / STEPS_PER_WEIGHT) : MAX_ORDER;
    double *past = &room->series[GMPC_HISTORY - count];
    double weights[MAX_ORDER];
    double mean_mw;

    for (int i = 0; i < count; i++) {
        room->spare[i] = past[i];
    }
    for (int m = 0; m < order; m++) {
        const double r = reflection(&past[m + 1], room->spare, count - m - 1);
        reflect(&past[m + 1], room->spare, count - m - 1, r);
        raise_order(weights, m, r);
    }

    mean_mw = gmpc_forecast_centre(self, room);
    for (int k = GMPC_HISTORY; k < (GMPC_HISTORY + GMPC_HORIZON); k++) {
        double sum = 0.0;
        for (int lag = order; lag > 0; lag--) {
            sum += weights[lag - 1] * room->series[k - lag];
        }
        room->series[k] = sum;
    }
    for (int k = GMPC_HISTORY; k < (GMPC_HISTORY + GMPC_HORIZON); k++) {
        room->series[k] += mean_mw;
    }
}
