#include "baseline_filter.h"

#include <math.h>
#include <string.h>

#define BATTERY_RECOVERY_S 3600.0
#define TAPER_S 0.5

void baseline_init(baseline_filter *self, const gmpc_site *site, int32_t store_count,
                   double period_s, const baseline_settings *settings, double first_target_mw)
{
    (void)memset(self, 0, sizeof *self);
    self->site = *site;
    self->settings = *settings;
    self->store_count = store_count;
    self->period_s = period_s;
    self->target_mw = first_target_mw;
}

static double low_pass(double *state, double input, double period_s, double time_constant_s)
{
    *state += (input - *state) * period_s / (period_s + time_constant_s);
    return *state;
}

/* The power that brings a store back to its first energy with the given time constant. */
static double recovery_mw(const gmpc_store *store, double energy_mwh, double time_constant_s)
{
    return (store->initial_mwh - energy_mwh) * 3600.0 / time_constant_s;
}

static double limited(const gmpc_store *store, double energy_mwh, double power_mw)
{
    const double room_mw = fmax(store->max_mwh - energy_mwh, 0.0) * 3600.0 / TAPER_S;
    const double left_mw = fmax(energy_mwh - store->min_mwh, 0.0) * 3600.0 / TAPER_S;
    return fmin(fmax(power_mw, -fmin(store->charge_mw, room_mw)),
                fmin(store->discharge_mw, left_mw));
}

/* 1 + lead s / (1 + filter s) */
static double with_lead(baseline_filter *self, int store, double power_mw, double lead_s)
{
    const double filter_s = self->settings.lead_filter_s;
    const double lagged_mw = low_pass(&self->lagged_mw[store], power_mw, self->period_s, filter_s);
    return power_mw + (lead_s * (power_mw - lagged_mw) / filter_s);
}

gmpc_error baseline_trim(gmpc_controller *controller, const gmpc_measurement *now,
                         gmpc_command *command)
{
    baseline_filter *self = (baseline_filter *)(void *)controller;
    const baseline_settings *settings = &self->settings;
    const gmpc_store *battery = &self->site.battery;
    const gmpc_store *supercap = &self->site.supercap;
    const double grid_mw =
        low_pass(&self->target_mw, now->load_mw, self->period_s, settings->target_s) +
        recovery_mw(battery, now->battery_mwh, BATTERY_RECOVERY_S);
    const double total_mw = now->load_mw - grid_mw;
    double supercap_mw = 0.0;

    (void)memset(command, 0, sizeof *command);
    if (self->store_count > 1) {
        const double fast_mw =
            total_mw - low_pass(&self->slow_mw, total_mw, self->period_s, settings->split_s);
        supercap_mw = limited(supercap, now->supercap_mwh,
                              ((1.0 - settings->battery_share) * fast_mw) -
                                  recovery_mw(supercap, now->supercap_mwh, settings->recovery_s));
        command->supercap_mw = limited(supercap, now->supercap_mwh,
                                       with_lead(self, 1, supercap_mw, settings->supercap_lead_s));
    }
    /* The battery also takes what the supercapacitor cannot. */
    command->battery_mw =
        limited(battery, now->battery_mwh,
                with_lead(self, 0, total_mw - supercap_mw, settings->battery_lead_s));
    return GMPC_OK;
}
