#include "gmpc_trim.h"

#include "gmpc_guard.h"

static void expect(const gmpc_trimmer *trimmer, const gmpc_tuning *tuning, double *expected_mw)
{
    for (int s = 0; s < GMPC_STORES; s++) {
        expected_mw[s] = gmpc_line_at(&trimmer->converters[s].line, tuning->stores[s].delay_ticks);
    }
}

/* After a restart the converters may be running, and are taken over where they are. */
static void start(gmpc_trimmer *trimmer)
{
    for (int s = 0; s < GMPC_STORES; s++) {
        gmpc_converter_start(&trimmer->converters[s], trimmer->observer.stores[s].power.value);
    }
    trimmer->started = true;
}

static gmpc_source stand_down(gmpc_trimmer *trimmer, const gmpc_tuning *tuning)
{
    const gmpc_observer *observer = &trimmer->observer;
    for (int s = 0; s < GMPC_STORES; s++) {
        gmpc_converter *converter = &trimmer->converters[s];
        const double fall_mw = tuning->stores[s].rating_mw * tuning->tick_s / GMPC_RAMP_DOWN_S;
        /* From its power, since the last command may have been far ahead of that. */
        const double from_mw = trimmer->tracking ? converter->power_mw : converter->command_mw;
        gmpc_send_within(converter, &tuning->stores[s], &observer->stores[s],
                         observer->hold ? 0.0 : gmpc_toward(from_mw, 0.0, fall_mw));
    }
    trimmer->tracking = false;
    return observer->hold ? GMPC_SOURCE_HOLD : GMPC_SOURCE_RAMP_DOWN;
}

static gmpc_source track(gmpc_trimmer *trimmer, const gmpc_plan_message *message)
{
    const gmpc_tuning *tuning = &message->tuning;
    const gmpc_observer *observer = &trimmer->observer;
    gmpc_reference *reference = &trimmer->reference;
    gmpc_source source = GMPC_SOURCE_FALLBACK;

    if (!trimmer->tracking) {
        gmpc_tracker_start(&trimmer->tracker, observer, trimmer->converters);
        reference->grid_mw = observer->grid_mw;
        reference->stores_mw[0] = observer->stores[0].power.value;
        trimmer->tracking = true;
    }
    if (gmpc_reference_from_plan(reference, message, observer->tick, gmpc_ticks_ahead(tuning))) {
        /* A plan is followed into its second step while the next is being solved. */
        const bool fresh =
            (message->command.source != (int32_t)GMPC_SOURCE_OLD_PLAN) &&
            ((observer->tick - message->first_tick) < (2U * (uint32_t)tuning->ticks_per_step));
        source = fresh ? GMPC_SOURCE_PLAN : GMPC_SOURCE_OLD_PLAN;
    } else {
        gmpc_reference_fall_back(reference, tuning, observer, observer->load.value);
    }
    gmpc_tracker_run(&trimmer->tracker, tuning, observer, reference, trimmer->converters);
    return source;
}

static void run_field(gmpc_trimmer *trimmer, gmpc_exchange *exchange,
                      const gmpc_plan_message *message, const gmpc_measurement *now,
                      gmpc_command *command)
{
    const gmpc_tuning *tuning = &message->tuning;
    const int32_t slot = gmpc_mailbox_claim(&exchange->trim_box);
    gmpc_trim_message *report = &exchange->trims[slot];
    gmpc_observer *observer = &trimmer->observer;
    double expected_mw[GMPC_STORES];

    expect(trimmer, tuning, expected_mw);
    gmpc_observe(observer, tuning, now, expected_mw);
    if (!trimmer->started) {
        start(trimmer);
    }
    command->source =
        (int32_t)((observer->hold || gmpc_load_is_lost(observer)) ? stand_down(trimmer, tuning)
                                                                  : track(trimmer, message));
    command->battery_mw = trimmer->converters[0].command_mw;
    command->supercap_mw =
        (GMPC_STORES > 1) ? trimmer->converters[GMPC_STORES - 1].command_mw : 0.0;
    command->faults = observer->faults;
    command->status =
        (observer->faults != 0) ? (int32_t)GMPC_STATUS_BAD_INPUT : message->command.status;

    report->observer = *observer;
    expect(trimmer, tuning, report->expected_mw);
    gmpc_mailbox_post(&exchange->trim_box, slot);
}

void gmpc_trimmer_run(gmpc_trimmer *trimmer, gmpc_exchange *exchange, const gmpc_measurement *now,
                      gmpc_command *command)
{
    const gmpc_plan_message *message = &exchange->plans[gmpc_mailbox_read(&exchange->plan_box)];
    if (message->repeats) {
        *command = message->command;
        gmpc_guard(command, now, &message->tuning.stores[0].site,
                   &message->tuning.stores[GMPC_STORES - 1].site);
    } else {
        run_field(trimmer, exchange, message, now, command);
    }
}
