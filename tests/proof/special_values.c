/* Runs the compiled guard on combinations of special values, and prints how many are wrong. */
#include <float.h>
#include <math.h>
#include <stdio.h>

#include "gmpc_guard.h"

enum { COUNT = 8, INPUTS = 7 };
static const double VALUES[COUNT] = {NAN, INFINITY, -INFINITY, -DBL_MAX, -30.0, 0.0, 5.0, 30.0};

static double expected_mw(double power_mw, double charge_mw, double discharge_mw, double rating_mw)
{
    const double limit_mw = (power_mw < 0.0) ? charge_mw : discharge_mw;
    const int usable = (limit_mw > 0.0) && (rating_mw > 0.0);
    return usable ? copysign(fmin(fabs(power_mw), fmin(limit_mw, rating_mw)), power_mw) : 0.0;
}

/* `v` is two set points, four live limits and the battery's rating. */
static int is_right(const double v[INPUTS], int hold)
{
    const gmpc_store battery = {.charge_mw = v[6], .discharge_mw = v[6]};
    const gmpc_store supercap = {.charge_mw = 20.0, .discharge_mw = 20.0};
    const gmpc_measurement now = {.battery_charge_limit_mw = v[2],
                                  .battery_discharge_limit_mw = v[3],
                                  .supercap_charge_limit_mw = v[4],
                                  .supercap_discharge_limit_mw = v[5],
                                  .has_limits = 1,
                                  .hold = hold};
    const int finite = isfinite(v[0]) && isfinite(v[1]);
    const int on = finite && !hold;
    gmpc_command command = {v[0], v[1], GMPC_STATUS_SOLVED, GMPC_SOURCE_PLAN, GMPC_FAULT_LOAD};
    int faults = GMPC_FAULT_LOAD | (finite ? 0 : GMPC_FAULT_STATE);

    for (int i = 2; i < 6; i++) {
        faults |= (isnan(v[i]) || (v[i] < 0.0)) ? GMPC_FAULT_LIMITS : 0;
    }
    gmpc_guard(&command, &now, &battery, &supercap);
    return (command.faults == faults) &&
           (command.source == (hold ? GMPC_SOURCE_HOLD : GMPC_SOURCE_PLAN)) &&
           (command.battery_mw == (on ? expected_mw(v[0], v[2], v[3], v[6]) : 0.0)) &&
           (command.supercap_mw == (on ? expected_mw(v[1], v[4], v[5], 20.0) : 0.0));
}

int main(void)
{
    const long cases = 2L * lround(pow(COUNT, INPUTS));
    long wrong = 0;
    for (long number = 0; number < cases; number++) {
        double v[INPUTS];
        long digits = number;
        for (int i = 0; i < INPUTS; i++) {
            v[i] = VALUES[digits % COUNT];
            digits /= COUNT;
        }
        wrong += !is_right(v, (int)digits);
    }
    printf("%ld of %ld are wrong\n", wrong, cases);
    return 0;
}
