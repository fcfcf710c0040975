#include "baseline_filter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define BATTERY_RECOVERY_S 3600.0
#define TAPER_S 0.5

/* The mean age of what a meter's reading shows. */
static double age_s(const gmpc_meter *meter, double period_s)
{
    return meter->delay_s +
           ((fmax(meter->window_s, period_s) + fmax(meter->update_s, period_s)) / 2.0);
}

void baseline_init(baseline_filter *self, const gmpc_site *site, int32_t store_count,
                   double period_s, const baseline_settings *settings, double first_target_mw)
{
    (void)memset(self, 0, sizeof *self);
    self->site = *site;
    self->settings = *settings;
    self->store_count = store_count;
    self->period_s = period_s;
    self->target_mw = first_target_mw;
    self->stores_wait = (int32_t)lround(
        (age_s(&site->meters.grid, period_s) - age_s(&site->meters.stores, period_s)) / period_s);
}

static double waited(baseline_filter *self, double power_mw)
{
    const int64_t due = self->trims - abs(self->stores_wait);
    self->waiting_mw[self->trims % BASELINE_HISTORY] = power_mw;
    self->trims++;
    return self->waiting_mw[(due > 0) ? (due % BASELINE_HISTORY) : 0];
}

double baseline_load_mw(baseline_filter *self, const gmpc_measurement *now)
{
    const double stores_mw = now->battery_mw + now->supercap_mw;
    if (self->site.meters.fitted != GMPC_FITTED_GRID) {
        return now->load_mw;
    }
    return (self->stores_wait >= 0) ? (now->grid_mw + waited(self, stores_mw))
                                    : (waited(self, now->grid_mw) + stores_mw);
}

double baseline_low_pass(double *state, double input, double period_s, double time_constant_s)
{
    *state += (input - *state) * period_s / (period_s + time_constant_s);
    return *state;
}

double baseline_recovery_mw(const gmpc_store *store, double energy_mwh, double time_constant_s)
{
    const double target_mwh = (store->target_mwh > 0.0) ? store->target_mwh : store->initial_mwh;
    return (target_mwh - energy_mwh) * 3600.0 / time_constant_s;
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
    const double lagged_mw =
        baseline_low_pass(&self->lagged_mw[store], power_mw, self->period_s, filter_s);
    return power_mw + (lead_s * (power_mw - lagged_mw) / filter_s);
}

void baseline_share(baseline_filter *self, const gmpc_measurement *now, double total_mw,
                    gmpc_command *command)
{
    const baseline_settings *settings = &self->settings;
    const gmpc_store *battery = &self->site.battery;
    const gmpc_store *supercap = &self->site.supercap;
    double supercap_mw = 0.0;

    (void)memset(command, 0, sizeof *command);
    if (self->store_count > 1) {
        const double fast_mw = total_mw - baseline_low_pass(&self->slow_mw, total_mw,
                                                            self->period_s, settings->split_s);
        supercap_mw = ((1.0 - settings->battery_share) * fast_mw) -
                      baseline_recovery_mw(supercap, now->supercap_mwh, settings->recovery_s);
        if (self->supercap_helps) {
            supercap_mw = total_mw - limited(battery, now->battery_mwh, total_mw - supercap_mw);
        }
        supercap_mw = limited(supercap, now->supercap_mwh, supercap_mw);
        command->supercap_mw = limited(supercap, now->supercap_mwh,
                                       with_lead(self, 1, supercap_mw, settings->supercap_lead_s));
    }
    /* The battery also takes what the supercapacitor cannot. */
    command->battery_mw =
        limited(battery, now->battery_mwh,
                with_lead(self, 0, total_mw - supercap_mw, settings->battery_lead_s));
}

gmpc_error baseline_trim(gmpc_controller *controller, const gmpc_measurement *now,
                         gmpc_command *command)
{
    baseline_filter *self = (baseline_filter *)(void *)controller;
    const baseline_settings *settings = &self->settings;
    const double load_mw = baseline_load_mw(self, now);
    const double level_mw =
        baseline_low_pass(&self->target_mw, load_mw, self->period_s, settings->target_s);
    const double grid_mw =
        level_mw + ((1.0 - settings->gain) * (load_mw - level_mw)) +
        baseline_recovery_mw(&self->site.battery, now->battery_mwh, BATTERY_RECOVERY_S);

    baseline_share(self, now, load_mw - grid_mw, command);
    return GMPC_OK;
}
