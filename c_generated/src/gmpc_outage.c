#include "gmpc_outage.h"

#include <string.h>

/* After this, going back to the old level would be a second disturbance, and not the end of one. */
#define MAX_BRIDGE_S 5.0

/* After this, the converters have come to rest, and their models restart from their readings. */
#define MAX_MODELLED_S 1.5

#define SETTLING_LAGS 6.0
#define MAX_SETTLING_S 3.0

static void take_over_again(gmpc_supervisor *supervisor, gmpc_estimator *estimator)
{
    supervisor->authority = 0.0;
    supervisor->started = false;
    (void)memset(&supervisor->harm, 0, sizeof supervisor->harm);
    estimator->started = false;
}

static int32_t periods_in(double length_s, double period_s)
{
    const double periods = (length_s / period_s) + 0.5;
    return (int32_t)periods;
}

/* The time in which the converters come back to their models, and the meters show it. */
static double settling_s(const gmpc_tuning *tuning)
{
    double meter_ticks = 0.0;
    double store_s = 0.0;
    for (int m = 0; m < GMPC_METER_KINDS; m++) {
        const gmpc_meter_tuning *meter = &tuning->meters[m];
        meter_ticks =
            gmpc_max(meter->age_ticks + meter->window_ticks + meter->update_ticks, meter_ticks);
    }
    for (int s = 0; s < GMPC_STORES; s++) {
        const gmpc_store_tuning *store = &tuning->stores[s];
        const double slew_s = (store->site.slew_mw_per_s > 0.0)
                                  ? (store->rating_mw / store->site.slew_mw_per_s)
                                  : 0.0;
        store_s = gmpc_max(store->site.delay_s + store->site.command_s + slew_s +
                               (SETTLING_LAGS * store->site.time_constant_s),
                           store_s);
    }
    return gmpc_min(store_s + (meter_ticks * tuning->tick_s), MAX_SETTLING_S);
}

/* What the converters did meanwhile is not known. The rule windows take grid power to have kept its
 * level, and the first readings then show any step. */
static void pass_trims(gmpc_trimmer *trimmer, gmpc_exchange *exchange, const gmpc_tuning *tuning,
                       double length_s)
{
    const int32_t count = periods_in(length_s, tuning->tick_s);
    gmpc_estimator *estimator = &trimmer->state.estimator;

    if (count > 0) {
        estimator->bridging_s = length_s + settling_s(tuning);
    }
    for (int32_t k = 0; k < count; k++) {
        if ((k == (count - 1)) && (length_s > MAX_BRIDGE_S)) {
            trimmer->state.supervisor.authority = 0.0;
            estimator->bridging_s = 0.0;
        }
        gmpc_trimmer_run_blind(trimmer, exchange);
    }
    if (length_s > MAX_BRIDGE_S) {
        take_over_again(&trimmer->state.supervisor, estimator);
        /* The tones' phases are lost by now. */
        (void)memset(&trimmer->state.predictor, 0, sizeof trimmer->state.predictor);
    } else if (length_s > gmpc_max(settling_s(tuning), MAX_MODELLED_S)) {
        estimator->started = false;
    } else {
        /* The models stand. */
    }
}

/* For a caller that never trims. The step of any other counts the trims that it has missed. */
static void pass_steps(gmpc_field *field, int32_t count)
{
    for (int32_t k = 0; (k < count) && (k <= GMPC_MAX_UNSEEN_STEPS); k++) {
        gmpc_forecaster_skip(&field->state.forecaster);
        field->steps_since_plan = GMPC_MESSAGE_STEPS;
        take_over_again(&field->state.untrimmed.supervisor, &field->state.untrimmed.estimator);
    }
}

void gmpc_pass_outage(gmpc_field *field, gmpc_exchange *exchange, gmpc_trimmer *trimmer,
                      double length_s)
{
    if (field->trimmed || (trimmer->tick != field->reported_tick)) {
        pass_trims(trimmer, exchange, &exchange->plans[field->slot].tuning, length_s);
    } else {
        pass_steps(field, periods_in(length_s, field->per_step.tick_s));
    }
}
