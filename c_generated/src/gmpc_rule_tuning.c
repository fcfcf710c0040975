#include "gmpc_rule_tuning.h"

#define RECENT_S 30.0
#define ERRORS_S 300.0 /* long enough to span the time between a job's checkpoints */
#define UNLIMITED 1e12

/* Behind the band-pass of `gmpc check`, power that changes at up to r has a peak to peak of at most
 * r times the lesser of these: cycles of the band's lower edge, and windows. */
#define FILTER_CYCLES 0.41
#define FILTER_WINDOWS 2.25

static gmpc_allowance allowance_of(const gmpc_rule_limit *limit, double factor)
{
    const gmpc_allowance allowance = {factor * limit->limit_mw, (limit->limit_share > 0.0)
                                                                    ? (factor * limit->limit_share)
                                                                    : UNLIMITED};
    return allowance;
}

static void tighten(gmpc_allowance *allowance, const gmpc_rule_limit *limit, double factor)
{
    const gmpc_allowance other = allowance_of(limit, factor);
    allowance->fixed = gmpc_min(allowance->fixed, other.fixed);
    allowance->per_mw = gmpc_min(allowance->per_mw, other.per_mw);
}

/* At the band's lower edge w, a square wave of rate r has the amplitude 4 r / (pi w), and one of
 * acceleration a has 4 a / (pi w^2). A step s in the middle of a Hann window T has 4 s / (w T). */
static void add_amplitude(gmpc_rule_tuning *tuning, const gmpc_rule_limit *limit)
{
    const double w = 2.0 * GMPC_PI * limit->low_hz;
    tighten(&tuning->amplitude_mw, limit, 1.0);
    tighten(&tuning->rate_mw_per_s, limit, 0.25 * GMPC_PI * w);
    tighten(&tuning->acceleration_mw_per_s2, limit, 0.25 * GMPC_PI * w * w);
    tighten(&tuning->step_mw, limit, 0.25 * w * limit->window_s);
}

static void add_change(gmpc_rule_tuning *tuning, const gmpc_rule_limit *limit, double tick_s)
{
    gmpc_change_limit *change = &tuning->changes[tuning->change_count];
    const double window_s =
        (limit->shape == GMPC_SHAPE_CHANGE)
            ? limit->window_s
            : gmpc_min(FILTER_CYCLES / limit->low_hz, FILTER_WINDOWS * limit->window_s);
    change->filtered = limit->shape != GMPC_SHAPE_CHANGE;
    change->change_mw = allowance_of(limit, 1.0);
    change->size = gmpc_window_size_for(window_s, tick_s);
    tuning->change_count++;
}

void gmpc_tune_rules(gmpc_rule_tuning *tuning, const gmpc_site *site, double tick_s)
{
    const gmpc_allowance unlimited = {UNLIMITED, UNLIMITED};

    tuning->enforced = site->rules.count > 0;
    tuning->load = site->load;
    tuning->margin = site->controller.rule_margin;
    tuning->recent = gmpc_window_size_for(RECENT_S, tick_s);
    tuning->errors = gmpc_window_size_for(ERRORS_S, tick_s);
    tuning->amplitude_mw = unlimited;
    tuning->rate_mw_per_s = unlimited;
    tuning->acceleration_mw_per_s2 = unlimited;
    tuning->step_mw = unlimited;
    tuning->change_count = 0;
    for (int32_t i = 0; i < site->rules.count; i++) {
        if (site->rules.limits[i].shape == GMPC_SHAPE_AMPLITUDE) {
            add_amplitude(tuning, &site->rules.limits[i]);
        } else {
            add_change(tuning, &site->rules.limits[i], tick_s);
        }
    }
}
