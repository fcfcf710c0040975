#include "gmpc_notice.h"

#include "gmpc_checks.h"

/* A notice is refused if it is further than this share outside the site's expected load. */
#define MAX_OUTSIDE 0.2

static double within_expected(const gmpc_expected_load *expected, double load_mw)
{
    return gmpc_clip(load_mw, expected->min_mw,
                     (expected->max_mw > 0.0) ? expected->max_mw : GMPC_MAX_MW);
}

static bool is_number(double value)
{
    return gmpc_within(value, -HUGE_VAL, HUGE_VAL);
}

static void take(gmpc_notice *notice, const gmpc_tuning *tuning, double load_mw, double in_s)
{
    const bool given = load_mw != 0.0;
    const double nearest_mw = within_expected(&tuning->rules.load, load_mw);
    const bool possible = (load_mw > 0.0) && gmpc_is_possible_load(tuning, load_mw) &&
                          (fabs(load_mw - nearest_mw) <= (MAX_OUTSIDE * nearest_mw)) &&
                          (fabs(in_s) <= (double)GMPC_MAX_NOTICE_S);
    if (!possible || (load_mw != notice->given_mw) || (in_s != notice->given_s)) {
        notice->given_mw = possible ? load_mw : 0.0;
        notice->given_s = possible ? in_s : 0.0;
        notice->waited_ticks = 0.0;
    }
    notice->refused = given && !possible;
}

void gmpc_read_notice(gmpc_notice *notice, const gmpc_tuning *tuning, const gmpc_measurement *now)
{
    notice->waited_ticks += 1.0;
    if (is_number(now->notice_mw) || is_number(now->notice_in_s)) {
        take(notice, tuning, now->notice_mw, now->notice_in_s);
    }
    notice->in_s = notice->given_s - (notice->waited_ticks * tuning->tick_s);
    notice->load_mw =
        ((notice->given_mw > 0.0) && (notice->in_s >= -tuning->rules.load.notice_error_s))
            ? within_expected(&tuning->rules.load, notice->given_mw)
            : 0.0;
}
