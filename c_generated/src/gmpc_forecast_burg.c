/* The autoregressive forecast. Each call refits it by Burg's method, which gives a stable model.
 *
 * The errors of prediction are never formed. For a filter a = (1, a1, ..., am, 0), with J reversing
 * a vector, their forward and backward sum of squares is a'R a, and the next reflection is
 *
 *     k = -a'J g / a'g,        g = R a
 *
 * R is twice the autocorrelation, less the products that would reach past either end. Each order
 * then takes one pass over the history (K. Vos, "A Fast Implementation of Burg's Method", 2013). */
#include "gmpc_forecast.h"

#define MAX_ORDER 32
#define STEPS_PER_WEIGHT 3

/* This share of white noise keeps R well conditioned for a load that is a pure tone. More biases
 * the frequency of that tone, and 1e-14 is lost in rounding. */
#define NOISE_SHARE 1e-10
#define MIN_SQUARES 1e-20

/* Four independent sums let the processor pipeline the additions. */
static double dot(const double *a, const double *b, int length)
{
    double sums[4] = {0.0, 0.0, 0.0, 0.0};
    int i = 0;
    for (; (i + 4) <= length; i += 4) {
        sums[0] += a[i] * b[i];
        sums[1] += a[i + 1] * b[i + 1];
        sums[2] += a[i + 2] * b[i + 2];
        sums[3] += a[i + 3] * b[i + 3];
    }
    for (; i < length; i++) {
        sums[0] += a[i] * b[i];
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* (J a)'b */
static double reversed_dot(const double *a, const double *b, int length)
{
    double sum = 0.0;
    for (int i = 0; i < length; i++) {
        sum += a[length - 1 - i] * b[i];
    }
    return sum;
}

/* v = v + k J v */
static void reflect(double *v, int length, double k)
{
    for (int i = 0; i < ((length + 1) / 2); i++) {
        const double first = v[i];
        const double last = v[length - 1 - i];
        v[i] = first + (k * last);
        v[length - 1 - i] = last + (k * first);
    }
}

/* Writes a[0 .. order]. `work` has room for 2 (MAX_ORDER + 2) numbers. */
static void fit(const double *x, int count, int order, double *a, double *work)
{
    const double squares = ((1.0 + NOISE_SHARE) * dot(x, x, count)) + MIN_SQUARES;
    double *g = work;
    double *row = &work[MAX_ORDER + 2]; /* R's last row, by its distance from the diagonal */

    a[0] = 1.0;
    g[0] = 2.0 * squares;
    for (int m = 0; m < order; m++) {
        /* From order m to m + 1, the errors at each end of the history drop out. */
        const double *tail = &x[count - 1 - m];
        const double head_error = reversed_dot(x, a, m + 1);
        const double tail_error = dot(tail, a, m + 1);
        double k;
        for (int i = 0; i <= m; i++) {
            g[i] -= (x[m - i] * head_error) + (tail[i] * tail_error);
        }
        for (int i = 0; i < m; i++) {
            row[i] -= (x[m - 1 - i] * x[m]) + (tail[i + 1] * tail[0]);
        }
        row[m] = 2.0 * dot(x, &x[m + 1], count - m - 1);
        g[m + 1] = reversed_dot(row, a, m + 1);
        a[m + 1] = 0.0;

        k = gmpc_clip(-reversed_dot(a, g, m + 2) / gmpc_max(dot(a, g, m + 2), MIN_SQUARES), -1.0,
                      1.0);
        reflect(a, m + 2, k);
        reflect(g, m + 2, k);
    }
}

void gmpc_forecast_by_burg(const gmpc_forecaster *self, gmpc_forecast_room *room)
{
    const int count = (int)self->history.count;
    const int order =
        ((count / STEPS_PER_WEIGHT) < MAX_ORDER) ? (count / STEPS_PER_WEIGHT) : MAX_ORDER;
    double *a = room->spare;
    double *weights = &room->spare[MAX_ORDER + 1]; /* oldest first */

    fit(&room->series[GMPC_HISTORY - count], count, order, a, weights);
    for (int i = 0; i < order; i++) {
        weights[i] = -a[order - i];
    }
    for (int k = GMPC_HISTORY; k < (GMPC_HISTORY + GMPC_HORIZON); k++) {
        room->series[k] = dot(weights, &room->series[k - order], order);
    }
    for (int k = GMPC_HISTORY; k < (GMPC_HISTORY + GMPC_HORIZON); k++) {
        room->series[k] += self->mean_mw;
    }
}
