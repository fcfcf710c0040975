/* The control loop, with a made-up load and simple converters in place of your meters. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "gmpc.h"

static gmpc_controller controller;

/* The middle of the envelope, or else of the load's range. An edge that the site leaves out is at
 * 1e5 MW. */
static double typical_mw(const gmpc_site *site)
{
    const gmpc_grid_limits *limits = &site->grid_limits;
    if ((limits->min_mw > -1e5) && (limits->max_mw < 1e5)) {
        return 0.5 * (limits->min_mw + limits->max_mw);
    }
    if (site->load.max_mw > 0.0) {
        return 0.5 * (site->load.min_mw + site->load.max_mw);
    }
    if (site->supervisor.max_load_mw > 0.0) {
        return 0.5 * (fmax(site->supervisor.min_load_mw, 0.0) + site->supervisor.max_load_mw);
    }
    return fmax(limits->min_mw, fmin(limits->max_mw, 3.0 * site->battery.discharge_mw));
}

static double load_mw(const gmpc_site *site, double time_s)
{
    const double middle_mw = typical_mw(site);
    const double cycles =
        (GMPC_MODES > 0) ? (site->modes[0].frequency_hz * time_s) : (0.1 * time_s);
    const double swing_mw = fmin(0.4 * site->battery.discharge_mw, 0.1 * fabs(middle_mw));
    return middle_mw + (swing_mw * sin(6.283185307 * cycles));
}

static void follow(const gmpc_store *store, double command_mw, double tick_s, double *power_mw,
                   double *energy_mwh)
{
    *power_mw += (command_mw - *power_mw) * tick_s / (tick_s + store->time_constant_s);
    *energy_mwh -= *power_mw * tick_s / 3600.0;
}

int main(void)
{
    gmpc_site site;
    gmpc_measurement now;
    gmpc_command command;
    int trims;
    double tick_s;
    int failures = 0;

    gmpc_default_site(&site);
    if (gmpc_init(&controller, &site) != GMPC_OK) {
        return 1;
    }
    trims = (int)gmpc_trims_per_step(&site);
    tick_s = site.controller.step_s / (double)trims;
    (void)memset(&now, 0, sizeof now);
    now.battery_mwh = site.battery.initial_mwh;
    now.supercap_mwh = site.supercap.initial_mwh;

    (void)printf(" time_s   load_mw   grid_mw  status\n");
    for (int tick = 0; tick < (24 * trims); tick++) {
        const double time_s = (double)tick * tick_s;
        now.load_mw = load_mw(&site, time_s);
        now.grid_mw = now.load_mw - now.battery_mw - now.supercap_mw;

        /* On a real target this is a slow task, and gmpc_trim a fast one or an interrupt. */
        if ((tick % trims) == 0) {
            (void)gmpc_step(&controller, &now, NULL, 0, &command);
            failures += (command.status != GMPC_STATUS_SOLVED) &&
                        (command.status != GMPC_STATUS_RECOVERING);
            (void)printf("%7.2f %9.3f %9.3f  %s\n", time_s, now.load_mw, now.grid_mw,
                         gmpc_status_name(command.status));
        }

        /* The command is safe to send whatever its status. */
        (void)gmpc_trim(&controller, &now, &command);
        follow(&site.battery, command.battery_mw, tick_s, &now.battery_mw, &now.battery_mwh);
        follow(&site.supercap, command.supercap_mw, tick_s, &now.supercap_mw, &now.supercap_mwh);
    }
    gmpc_release(&controller);
    return (failures == 0) ? 0 : 1;
}
