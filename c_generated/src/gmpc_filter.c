#include "gmpc_filter.h"

#include "gmpc_numbers.h"

#define HALVINGS 10
#define TWO_TO_THE_HALVINGS 1024.0
#define SERIES_TERMS 10

static gmpc_filter product(const gmpc_filter *left, const gmpc_filter *right)
{
    gmpc_filter result;
    for (int i = 0; i < 2; i++) {
        for (int j = 0; j < 2; j++) {
            result.a[i][j] = (left->a[i][0] * right->a[0][j]) + (left->a[i][1] * right->a[1][j]);
        }
    }
    return result;
}

/* A = exp(Ac dt), where d level / dt = w z / (2 zeta) and dz / dt = 2 zeta w (Pg - level - z).
 * Scaling and squaring covers the underdamped, critically damped and overdamped cases. */
void gmpc_filter_design(gmpc_filter *filter, const gmpc_mode *mode, double step_s)
{
    const double angle = 2.0 * GMPC_PI * mode->frequency_hz * step_s / TWO_TO_THE_HALVINGS;
    const double width = 2.0 * mode->bandwidth_zeta;
    const gmpc_filter rate = {{{0.0, angle / width}, {-width * angle, -width * angle}}};
    gmpc_filter sum = {{{1.0, 0.0}, {0.0, 1.0}}};

    for (int term = SERIES_TERMS; term > 0; term--) {
        sum = product(&rate, &sum);
        for (int i = 0; i < 2; i++) {
            sum.a[i][0] /= (double)term;
            sum.a[i][1] /= (double)term;
            sum.a[i][i] += 1.0;
        }
    }
    for (int halving = 0; halving < HALVINGS; halving++) {
        sum = product(&sum, &sum);
    }
    *filter = sum;
}

/* The steady state is x_ss = (Pg, 0), so x+ - x_ss = A (x - x_ss). */
void gmpc_filter_advance(const gmpc_filter *filter, gmpc_mode_state *state, double grid_mw)
{
    const double offset_mw = state->level_mw - grid_mw;
    state->level_mw = grid_mw + (filter->a[0][0] * offset_mw) + (filter->a[0][1] * state->z_mw);
    state->z_mw = (filter->a[1][0] * offset_mw) + (filter->a[1][1] * state->z_mw);
}
