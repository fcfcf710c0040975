#include "gmpc_governor.h"

#include <string.h>

/* Short of headroom, the battery returns to its target with this time constant, and with at most
 * this share of the ratings. */
#define RETURN_S 1800.0
#define MAX_RETURN_SHARE 0.02

/* Stores at their limits leave grid power off the level. The level joins it with this time
 * constant, and so ramps on from there. */
#define YIELD_S 0.5

/* A change of load may yet end, so the rules are kept for as long as possible. But an empty store
 * would give the grid a step. So when the energy calls for a ramp that is this many times too fast,
 * and that lasts between these times, the level takes that ramp. */
#define LANDING_RATES 2.0
#define LONGEST_LANDING_S 12.0
#define SHORTEST_LANDING_S 2.0

#define ALERT_STEPS 4

/* With no good reading, grid power is taken to be as it was aimed. */
static void record_flow(gmpc_governor *self, const gmpc_governor_inputs *in)
{
    const bool seen = in->estimator->quality == (int32_t)GMPC_LOAD_GOOD;
    const bool tracks = self->report.governs && (in->supervisor->authority == 1.0) &&
                        (in->estimator->bridging_s <= 0.0);
    gmpc_flow flow;

    flow.level_mw = self->report.level_mw;
    flow.grid_mw = seen ? (gmpc_grid_mw(in->estimator) + in->estimator->transient_mw)
                        : (flow.level_mw + in->unmet_mw);
    flow.error_mw = (seen && tracks) ? (flow.grid_mw - in->aimed_mw) : 0.0;
    flow.unmet_mw = in->unmet_mw;
    gmpc_record_flow(&self->history, &in->tuning->rules, in->tuning->tick_s, &flow);
}

static double return_mw(const gmpc_governor_inputs *in)
{
    const double short_mwh =
        gmpc_target_mwh(&in->tuning->stores[0].site) - in->estimator->stores[0].energy.value_mwh;
    const double max_mw = MAX_RETURN_SHARE * in->tuning->power_mw;
    return gmpc_limit(short_mwh * GMPC_SECONDS_PER_HOUR / RETURN_S, -max_mw, max_mw);
}

static double needed_mw_per_s(const gmpc_available *up, const gmpc_available *down, double gap_mw)
{
    return gmpc_needed_mw_per_s((gap_mw > 0.0) ? up : down, gap_mw);
}

/* Fills in `now`. Returns the rate of a landing, or 0 if there is none. A gap is lasting as far as
 * both means of the load show it. */
static double assess(gmpc_situation *now, const gmpc_governor *self, const gmpc_governor_inputs *in)
{
    const gmpc_tuning *tuning = in->tuning;
    const gmpc_available up = gmpc_available_now(tuning, in->estimator, in->supervisor, true);
    const gmpc_available down = gmpc_available_now(tuning, in->estimator, in->supervisor, false);
    const double level_mw = self->report.level_mw;
    const double lasting_mw = -gmpc_outside(level_mw, self->load.quick_mw, self->load.mean_mw);
    const double gap_mw = self->load.quick_mw - level_mw;
    const double size_mw = fabs(gap_mw);
    const double needed = needed_mw_per_s(&up, &down, gap_mw);
    bool lands;

    now->expected = &tuning->rules.load;
    now->load = &self->load;
    now->notice = &self->notice;
    now->level_mw = level_mw;
    now->return_mw = return_mw(in);
    now->budget = gmpc_budget_left(&self->history, &tuning->rules, tuning->tick_s, level_mw,
                                   needed_mw_per_s(&up, &down, lasting_mw) / GMPC_COVER_SHARE);
    now->up = gmpc_cover_of(&up, &now->budget);
    now->down = gmpc_cover_of(&down, &now->budget);
    lands =
        (size_mw > now->budget.step_mw) &&
        (needed > gmpc_max(LANDING_RATES * now->budget.rate_mw_per_s, size_mw / LONGEST_LANDING_S));
    return lands ? (gap_mw * gmpc_min(needed / size_mw, 1.0 / SHORTEST_LANDING_S)) : 0.0;
}

static double yield_mw(const gmpc_governor_inputs *in)
{
    return in->unmet_mw * in->tuning->tick_s / (in->tuning->tick_s + YIELD_S);
}

/* The level's move in this tick. The corridor only stops it, and never pushes it. */
static double move_mw(gmpc_governor *self, const gmpc_governor_inputs *in,
                      const gmpc_situation *now)
{
    const gmpc_budget *budget = &now->budget;
    const double tick_s = in->tuning->tick_s;
    const double change = budget->acceleration_mw_per_s2 * tick_s;

    self->rate_mw_per_s += gmpc_limit(
        gmpc_steered_mw_per_s(now, in->wanted_mw_per_s) - self->rate_mw_per_s, -change, change);
    return gmpc_limit((self->rate_mw_per_s * tick_s) + yield_mw(in),
                      gmpc_min(budget->corridor_mw.low - now->level_mw, 0.0),
                      gmpc_max(budget->corridor_mw.high - now->level_mw, 0.0));
}

/* A fade hands part of the gap to the grid. To take that back would be a second step, so the gap
 * shrinks as the authority returns. */
static void follow_a_fade(gmpc_governor *self, const gmpc_governor_inputs *in)
{
    const gmpc_supervisor *supervisor = in->supervisor;
    const double authority = supervisor->authority;
    double gap_mw = in->estimator->load_mw - self->report.level_mw;

    for (int s = 0; s < GMPC_STORES; s++) {
        gap_mw -= supervisor->rest_mw[s];
    }
    if ((self->authority > 0.0) && (authority > self->authority)) {
        const double given_mw = gap_mw * (1.0 - (self->authority / authority));
        self->report.level_mw += given_mw;
        gap_mw -= given_mw;
    }
    self->authority = authority;
    self->short_mw = (authority > 0.0) ? (((1.0 - authority) * gap_mw) + in->unmet_mw) : 0.0;
}

/* An alert is held, so that a step sees one that lasts a single trim. */
static bool held(int32_t *left_ticks, bool raised, const gmpc_tuning *tuning)
{
    if (raised) {
        *left_ticks = ALERT_STEPS * tuning->ticks_per_step;
    } else {
        *left_ticks -= (*left_ticks > 0) ? 1 : 0;
    }
    return *left_ticks > 0;
}

static void run(gmpc_governor *self, const gmpc_governor_inputs *in)
{
    const gmpc_tuning *tuning = in->tuning;
    const bool running = in->supervisor->authority > 0.0;
    const bool had_authority = self->authority > 0.0;
    gmpc_rule_report *report = &self->report;
    gmpc_situation now;
    double landing_mw_per_s;

    if (!(running && had_authority && report->governs)) {
        report->level_mw = gmpc_grid_mw(in->estimator);
        self->rate_mw_per_s = 0.0;
    }
    record_flow(self, in);
    gmpc_remember_load(&self->load, &tuning->rules, tuning->tick_s, in->estimator->load_mw);
    if (!had_authority) {
        /* Control starts from the load as it is, however that has moved meanwhile. */
        self->load.quick_mw = in->estimator->load_mw;
    }
    follow_a_fade(self, in);
    landing_mw_per_s = assess(&now, self, in);
    if (running) {
        report->level_mw += (landing_mw_per_s != 0.0)
                                ? ((landing_mw_per_s * tuning->tick_s) + yield_mw(in))
                                : move_mw(self, in, &now);
    }
    self->reach_mw.low = -now.budget.errors_mw.high;
    self->reach_mw.high = -now.budget.errors_mw.low;
    report->governs = true;
    report->max_rate_mw_per_s = now.budget.rate_mw_per_s;
    gmpc_raise(&report->alerts, GMPC_ALERT_RULE,
               held(&self->alert_ticks[0], now.budget.broken || (landing_mw_per_s != 0.0), tuning));
    gmpc_raise(&report->alerts, GMPC_ALERT_RESERVE,
               held(&self->alert_ticks[1], !gmpc_holds_reserve(&now), tuning));
}

void gmpc_govern(gmpc_governor *governor, const gmpc_governor_inputs *in)
{
    gmpc_rule_report *report = &governor->report;
    report->alerts = 0;
    if (in->tuning->rules.enforced) {
        gmpc_read_notice(&governor->notice, in->tuning, in->now);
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
