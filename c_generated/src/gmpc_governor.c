#include "gmpc_governor.h"

#include <string.h>

#define QUICK_S 3.0
#define MEAN_S 20.0

/* With no reserve in the site, headroom is kept for the extremes of load that have been seen. Since
 * the next may be further out, the gap to them is kept to a share of what the stores cover. */
#define SEEN_S 3600.0
#define SEEN_SHARE 0.75

/* Short of headroom, the battery returns to its target with this time constant, and with at most
 * this share of the ratings. */
#define RETURN_S 1800.0
#define MAX_RETURN_SHARE 0.02

/* The level closes in on a bound with this time constant, and brakes with this share of its
 * acceleration. */
#define APPROACH_S 1.0
#define BRAKING_SHARE 0.5

/* The level keeps its gap to this share of what the stores' energy covers. */
#define COVER_SHARE 0.9

/* The level goes this share of the way to a notice's load, at this share of its rate. It is over a
 * half, since a load's peaks are beyond its mean. */
#define NOTICE_SHARE 0.6
#define NOTICE_RATE_SHARE 0.8

/* Once a rule is broken, the level gives way to stores at their limits, with this time constant. */
#define YIELD_S 2.0

/* A change of load may yet end, so the rule is kept for as long as possible. When the energy needs
 * a ramp this many times too fast, and shorter than this, the level takes that ramp. An empty store
 * would give the grid a step. */
#define LANDING_RATES 2.0
#define LANDING_S 12.0

#define ALERT_S 1.0

typedef struct {
    gmpc_budget budget;
    gmpc_cover up, down;
    double level_mw;
    double landing_mw_per_s; /* 0 unless the energy is about to run out */
} situation;

/* The rate that takes the level `distance_mw` with no overshoot. */
static double approach_mw_per_s(const gmpc_budget *budget, double distance_mw)
{
    const double braked_mw_per_s =
        sqrt(2.0 * BRAKING_SHARE * budget->acceleration_mw_per_s2 * fabs(distance_mw));
    return gmpc_limit(distance_mw / APPROACH_S, -braked_mw_per_s, braked_mw_per_s);
}

/* Limits a rate so that the level comes between two bounds, or to their middle if they cross. */
static double steered(double rate_mw_per_s, const situation *now, double low_mw, double high_mw)
{
    const double middle_mw = 0.5 * (low_mw + high_mw);
    return gmpc_limit(
        rate_mw_per_s, approach_mw_per_s(&now->budget, gmpc_min(low_mw, middle_mw) - now->level_mw),
        approach_mw_per_s(&now->budget, gmpc_max(high_mw, middle_mw) - now->level_mw));
}

static double sudden_mw(const situation *now, const gmpc_cover *cover)
{
    return gmpc_min(cover->power_mw + now->budget.step_mw, cover->relay_mw);
}

/* A level off the load's mean charges or discharges the battery, so it cannot make up for a lack of
 * power for long. It may stay off the mean only to bring the battery's energy back. */
static double for_headroom(double rate_mw_per_s, const gmpc_governor *self, const situation *now,
                           const gmpc_governor_inputs *in)
{
    const gmpc_expected_load *load = &in->tuning->rules.load;
    const double short_mwh =
        gmpc_target_mwh(&in->tuning->stores[0].site) - in->estimator->stores[0].energy.value_mwh;
    const double max_return_mw = MAX_RETURN_SHARE * in->tuning->power_mw;
    const double steady_mw =
        self->mean_mw +
        gmpc_limit(short_mwh * GMPC_SECONDS_PER_HOUR / RETURN_S, -max_return_mw, max_return_mw);
    const double low_mw = (load->max_mw > 0.0)
                              ? (load->max_mw - (COVER_SHARE * sudden_mw(now, &now->up)))
                              : (self->seen_mw.high - (SEEN_SHARE * sudden_mw(now, &now->up)));
    const double high_mw = (load->min_mw > 0.0)
                               ? (load->min_mw + (COVER_SHARE * sudden_mw(now, &now->down)))
                               : (self->seen_mw.low + (SEEN_SHARE * sudden_mw(now, &now->down)));
    return steered(rate_mw_per_s, now, gmpc_min(low_mw, steady_mw), gmpc_max(high_mw, steady_mw));
}

/* Where the battery lacks the energy, or the room, these bounds are past the load, and mend that.
 */
static double for_reserve(double rate_mw_per_s, const situation *now,
                          const gmpc_expected_load *load)
{
    const double low_mw = load->max_mw - (COVER_SHARE * now->up.energy_mw);
    const double high_mw = load->min_mw + (COVER_SHARE * now->down.energy_mw);
    return steered(rate_mw_per_s, now, (load->max_mw > 0.0) ? low_mw : -GMPC_MAX_MW,
                   (load->min_mw > 0.0) ? high_mw : GMPC_MAX_MW);
}

static double for_notice(double rate_mw_per_s, const gmpc_governor *self, const situation *now,
                         double error_s)
{
    const gmpc_span recent_mw = self->recent.whole;
    const double change_mw = self->notice.load_mw - self->mean_mw;
    const double goal_mw = self->mean_mw + (NOTICE_SHARE * change_mw);
    const double left_s = gmpc_max(self->notice.in_s - error_s - gmpc_wait_s(&now->budget), 0.0);
    const double left_mw = NOTICE_RATE_SHARE * now->budget.rate_mw_per_s * left_s;
    double low_mw = -GMPC_MAX_MW;
    double high_mw = GMPC_MAX_MW;

    if (change_mw > 0.0) {
        low_mw = gmpc_min(goal_mw, recent_mw.low + now->down.power_mw) - left_mw;
    } else {
        high_mw = gmpc_max(goal_mw, recent_mw.high - now->up.power_mw) + left_mw;
    }
    return steered(rate_mw_per_s, now, low_mw, high_mw);
}

static double for_power(double rate_mw_per_s, const gmpc_governor *self, const situation *now)
{
    const gmpc_span recent_mw = self->recent.whole;
    const double step_mw = 0.5 * now->budget.step_mw;
    return steered(rate_mw_per_s, now, recent_mw.high - now->up.power_mw - step_mw,
                   recent_mw.low + now->down.power_mw + step_mw);
}

static double for_energy(double rate_mw_per_s, const gmpc_governor *self, const situation *now)
{
    const double rate =
        steered(rate_mw_per_s, now, self->quick_mw - (COVER_SHARE * now->up.energy_mw),
                self->quick_mw + (COVER_SHARE * now->down.energy_mw));
    return gmpc_limit(rate, -now->budget.burst_mw_per_s, now->budget.burst_mw_per_s);
}

static double steered_rate(const gmpc_governor *self, const gmpc_governor_inputs *in,
                           const situation *now)
{
    const gmpc_expected_load *load = &in->tuning->rules.load;
    const double max_mw_per_s = now->budget.rate_mw_per_s;
    double rate = for_reserve(for_headroom(in->wanted_mw_per_s, self, now, in), now, load);

    if (self->notice.load_mw > 0.0) {
        rate = for_notice(rate, self, now, load->notice_error_s);
    }
    return for_energy(gmpc_limit(for_power(rate, self, now), -max_mw_per_s, max_mw_per_s), self,
                      now);
}

/* The corridor only stops the level. It never pushes it. */
static void move_level(gmpc_governor *self, const gmpc_governor_inputs *in, const situation *now)
{
    const gmpc_budget *budget = &now->budget;
    const double tick_s = in->tuning->tick_s;
    const double change_mw_per_s = budget->acceleration_mw_per_s2 * tick_s;
    double move_mw;

    self->rate_mw_per_s += gmpc_limit(steered_rate(self, in, now) - self->rate_mw_per_s,
                                      -change_mw_per_s, change_mw_per_s);
    move_mw = gmpc_limit(self->rate_mw_per_s * tick_s,
                         gmpc_min(budget->corridor_mw.low - now->level_mw, 0.0),
                         gmpc_max(budget->corridor_mw.high - now->level_mw, 0.0));
    if (now->landing_mw_per_s != 0.0) {
        move_mw = now->landing_mw_per_s * tick_s;
    }
    if (budget->broken) {
        move_mw += gmpc_outside(in->unmet_mw, -budget->step_mw, budget->step_mw) * tick_s /
                   (tick_s + YIELD_S);
    }
    self->report.level_mw += move_mw;
}

static bool is_covered(const gmpc_cover *cover, double gap_mw, double allowed_mw)
{
    return (gap_mw <= gmpc_min(cover->energy_mw, cover->relay_mw + gmpc_max(allowed_mw, 0.0))) &&
           (gap_mw <= (cover->power_mw + gmpc_max(allowed_mw, 0.0)));
}

static bool holds_reserve(const situation *now, const gmpc_expected_load *load)
{
    const gmpc_span corridor_mw = now->budget.corridor_mw;
    return ((load->max_mw == 0.0) ||
            is_covered(&now->up, load->max_mw - now->level_mw, corridor_mw.high - now->level_mw)) &&
           ((load->min_mw == 0.0) ||
            is_covered(&now->down, now->level_mw - load->min_mw, now->level_mw - corridor_mw.low));
}

/* An alert is held, so that a step sees one that lasts a single trim. */
static bool held(double *left_ticks, bool raised, const gmpc_tuning *tuning)
{
    *left_ticks = raised ? (ceil((ALERT_S / tuning->tick_s) - 0.5) + (double)tuning->ticks_per_step)
                         : gmpc_max(*left_ticks - 1.0, 0.0);
    return *left_ticks > 0.0;
}

static void learn_load(gmpc_governor *self, const gmpc_tuning *tuning, double load_mw)
{
    const double memory_s = (self->seen_s > 0.0) ? SEEN_S : 0.0;
    (void)gmpc_lag(&self->quick_mw, load_mw, tuning->tick_s, gmpc_min(self->seen_s, QUICK_S));
    (void)gmpc_lag(&self->mean_mw, load_mw, tuning->tick_s, self->seen_s);
    self->seen_mw.low =
        gmpc_min(gmpc_lag(&self->seen_mw.low, load_mw, tuning->tick_s, memory_s), load_mw);
    self->seen_mw.high =
        gmpc_max(gmpc_lag(&self->seen_mw.high, load_mw, tuning->tick_s, memory_s), load_mw);
    self->seen_s = gmpc_min(self->seen_s + tuning->tick_s, MEAN_S);
    gmpc_window_add(&self->recent, tuning->rules.recent, load_mw);
}

/* With no good reading, grid power is taken to be as it was aimed. */
static void record_flow(gmpc_governor *self, const gmpc_governor_inputs *in)
{
    const bool seen = in->estimator->quality == (int32_t)GMPC_LOAD_GOOD;
    const bool tracks = self->report.governs && (in->supervisor->authority == 1.0);
    gmpc_flow flow;

    flow.grid_mw = seen ? gmpc_grid_mw(in->estimator) : (self->report.level_mw + in->unmet_mw);
    flow.error_mw = (seen && tracks) ? (flow.grid_mw - in->aimed_mw) : 0.0;
    flow.unmet_mw = in->unmet_mw;
    gmpc_record_flow(&self->history, &in->tuning->rules, in->tuning->tick_s, &flow);
}

static double needed_mw_per_s(const gmpc_available *up, const gmpc_available *down, double gap_mw)
{
    return gmpc_needed_mw_per_s((gap_mw > 0.0) ? up : down, gap_mw);
}

static double landing_mw_per_s(const gmpc_budget *budget, double gap_mw, double needed)
{
    const double size_mw = fabs(gap_mw);
    const bool lands =
        (size_mw > budget->step_mw) &&
        (needed > gmpc_max(LANDING_RATES * budget->rate_mw_per_s, size_mw / LANDING_S));
    return lands ? (gap_mw * gmpc_min(needed / size_mw, 1.0 / YIELD_S)) : 0.0;
}

/* A gap is lasting as far as both means of the load show it. */
static void assess(situation *now, const gmpc_governor *self, const gmpc_governor_inputs *in)
{
    const gmpc_tuning *tuning = in->tuning;
    const gmpc_available up = gmpc_available_now(tuning, in->estimator, in->supervisor, true);
    const gmpc_available down = gmpc_available_now(tuning, in->estimator, in->supervisor, false);
    const double level_mw = self->report.level_mw;
    const double lasting_mw = -gmpc_outside(level_mw, self->quick_mw, self->mean_mw);
    const double gap_mw = self->quick_mw - level_mw;

    now->level_mw = level_mw;
    now->budget = gmpc_budget_left(&self->history, &tuning->rules, tuning->tick_s, level_mw,
                                   needed_mw_per_s(&up, &down, lasting_mw) / COVER_SHARE);
    now->up = gmpc_cover_of(&up, &now->budget);
    now->down = gmpc_cover_of(&down, &now->budget);
    now->landing_mw_per_s =
        landing_mw_per_s(&now->budget, gap_mw, needed_mw_per_s(&up, &down, gap_mw));
}

static void run(gmpc_governor *self, const gmpc_governor_inputs *in)
{
    const gmpc_tuning *tuning = in->tuning;
    gmpc_rule_report *report = &self->report;
    const bool running = in->supervisor->authority > 0.0;
    situation now;

    if (!(running && report->governs)) {
        report->level_mw = gmpc_grid_mw(in->estimator);
        self->rate_mw_per_s = 0.0;
    }
    record_flow(self, in);
    learn_load(self, tuning, in->estimator->load_mw);
    assess(&now, self, in);
    if (running) {
        move_level(self, in, &now);
    }
    self->reach_mw.low = -now.budget.errors_mw.high;
    self->reach_mw.high = -now.budget.errors_mw.low;
    report->governs = true;
    report->max_rate_mw_per_s = now.budget.rate_mw_per_s;
    gmpc_raise(
        &report->alerts, GMPC_ALERT_RULE,
        held(&self->alert_ticks[0], now.budget.broken || (now.landing_mw_per_s != 0.0), tuning));
    gmpc_raise(&report->alerts, GMPC_ALERT_RESERVE,
               held(&self->alert_ticks[1], !holds_reserve(&now, &tuning->rules.load), tuning));
}

void gmpc_govern(gmpc_governor *governor, const gmpc_governor_inputs *in)
{
    gmpc_rule_report *report = &governor->report;
    report->alerts = 0;
    if (in->tuning->rules.enforced) {
        gmpc_read_notice(&governor->notice, in->tuning, in->now);
        report->notice_mw = governor->notice.load_mw;
        report->notice_in_s = governor->notice.in_s;
        gmpc_raise(&report->alerts, GMPC_ALERT_NOTICE, governor->notice.refused);
        if (in->estimator->known) {
            run(governor, in);
        }
    } else if (report->governs) {
        (void)memset(governor, 0, sizeof *governor);
    } else {
        /* The site enforces no rule. */
    }
}
