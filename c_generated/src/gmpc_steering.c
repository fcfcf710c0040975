#include "gmpc_steering.h"

/* The level closes in on a bound with this time constant, and brakes with this share of its
 * acceleration. */
#define APPROACH_S 1.0
#define BRAKING_SHARE 0.5

/* With no reserve in the site, headroom is kept for the extremes of load that have been seen. The
 * next may be further out, so the gap to them is kept to this share of what the stores cover. */
#define SEEN_SHARE 0.75

/* The level goes this share of the way to a notice's load, at this share of its rate. The first is
 * over a half, since a load's peaks are beyond its mean. */
#define NOTICE_SHARE 0.6
#define NOTICE_RATE_SHARE 0.8

/* The rate that takes the level `distance_mw` with no overshoot. */
static double approach_mw_per_s(const gmpc_budget *budget, double distance_mw)
{
    const double rate = distance_mw / APPROACH_S;
    const double braked_square =
        2.0 * BRAKING_SHARE * budget->acceleration_mw_per_s2 * fabs(distance_mw);
    return ((rate * rate) > braked_square) ? copysign(sqrt(braked_square), rate) : rate;
}

/* Limits a rate so that the level comes between two bounds, or to their middle if they cross. */
static double between(double rate, const gmpc_situation *now, double low_mw, double high_mw)
{
    const double middle_mw = 0.5 * (low_mw + high_mw);
    return gmpc_limit(
        rate, approach_mw_per_s(&now->budget, gmpc_min(low_mw, middle_mw) - now->level_mw),
        approach_mw_per_s(&now->budget, gmpc_max(high_mw, middle_mw) - now->level_mw));
}

static double sudden_mw(const gmpc_cover *cover, double step_mw)
{
    return gmpc_min(cover->power_mw, cover->relay_mw) + step_mw;
}

/* A level off the load's mean charges or discharges the battery, so it cannot make up for a lack of
 * power for long. It may stay off the mean only to bring the battery's energy back. */
static double for_headroom(double rate, const gmpc_situation *now)
{
    const gmpc_expected_load *expected = now->expected;
    const double steady_mw = now->load->mean_mw + now->return_mw;
    const double up_mw = sudden_mw(&now->up, now->budget.step_mw);
    const double down_mw = sudden_mw(&now->down, now->budget.step_mw);
    const double low_mw = (expected->max_mw > 0.0)
                              ? (expected->max_mw - (GMPC_COVER_SHARE * up_mw))
                              : (now->load->seen_mw.high - (SEEN_SHARE * up_mw));
    const double high_mw = (expected->min_mw > 0.0)
                               ? (expected->min_mw + (GMPC_COVER_SHARE * down_mw))
                               : (now->load->seen_mw.low + (SEEN_SHARE * down_mw));
    return between(rate, now, gmpc_min(low_mw, steady_mw), gmpc_max(high_mw, steady_mw));
}

/* Where the battery lacks the energy, or the room, these bounds are past the load, and mend that.
 */
static double for_reserve(double rate, const gmpc_situation *now)
{
    const gmpc_expected_load *expected = now->expected;
    const double low_mw = expected->max_mw - (GMPC_COVER_SHARE * now->up.energy_mw);
    const double high_mw = expected->min_mw + (GMPC_COVER_SHARE * now->down.energy_mw);
    return between(rate, now, (expected->max_mw > 0.0) ? low_mw : -GMPC_MAX_MW,
                   (expected->min_mw > 0.0) ? high_mw : GMPC_MAX_MW);
}

static double for_notice(double rate, const gmpc_situation *now)
{
    const gmpc_span recent_mw = now->load->recent.whole;
    const double change_mw = now->notice->load_mw - now->load->mean_mw;
    const double goal_mw = now->load->mean_mw + (NOTICE_SHARE * change_mw);
    const double left_s =
        now->notice->in_s - now->expected->notice_error_s - gmpc_wait_s(&now->budget);
    const double left_mw = NOTICE_RATE_SHARE * now->budget.rate_mw_per_s * gmpc_max(left_s, 0.0);

    return (change_mw > 0.0)
               ? between(rate, now, gmpc_min(goal_mw, recent_mw.low + now->down.power_mw) - left_mw,
                         GMPC_MAX_MW)
               : between(rate, now, -GMPC_MAX_MW,
                         gmpc_max(goal_mw, recent_mw.high - now->up.power_mw) + left_mw);
}

static double for_power(double rate, const gmpc_situation *now)
{
    const gmpc_span recent_mw = now->load->recent.whole;
    const double step_mw = 0.5 * now->budget.step_mw;
    return between(rate, now, recent_mw.high - now->up.power_mw - step_mw,
                   recent_mw.low + now->down.power_mw + step_mw);
}

static double for_energy(double rate, const gmpc_situation *now)
{
    const double load_mw = now->load->quick_mw;
    return between(
        rate, now, load_mw - (GMPC_COVER_SHARE * gmpc_min(now->up.energy_mw, now->up.relay_mw)),
        load_mw + (GMPC_COVER_SHARE * gmpc_min(now->down.energy_mw, now->down.relay_mw)));
}

double gmpc_steered_mw_per_s(const gmpc_situation *now, double wanted_mw_per_s)
{
    const gmpc_budget *budget = &now->budget;
    double rate = for_reserve(for_headroom(wanted_mw_per_s, now), now);

    if (now->notice->load_mw > 0.0) {
        rate = for_notice(rate, now);
    }
    rate = gmpc_limit(for_power(rate, now), -budget->rate_mw_per_s, budget->rate_mw_per_s);
    return gmpc_limit(for_energy(rate, now), -budget->burst_mw_per_s, budget->burst_mw_per_s);
}

static bool covers(const gmpc_cover *cover, double gap_mw, double step_mw)
{
    return gap_mw <= gmpc_min(cover->energy_mw, sudden_mw(cover, gmpc_max(step_mw, 0.0)));
}

bool gmpc_holds_reserve(const gmpc_situation *now)
{
    const gmpc_expected_load *expected = now->expected;
    const gmpc_span corridor_mw = now->budget.corridor_mw;
    const double level_mw = now->level_mw;
    return ((expected->max_mw == 0.0) ||
            covers(&now->up, expected->max_mw - level_mw, corridor_mw.high - level_mw)) &&
           ((expected->min_mw == 0.0) ||
            covers(&now->down, level_mw - expected->min_mw, level_mw - corridor_mw.low));
}
