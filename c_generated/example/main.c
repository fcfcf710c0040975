/* The control loop, with a made-up load and ideal converters in place of your meters. */
#include <math.h>
#include <stdio.h>

#include "gmpc.h"

static gmpc_controller controller;

static double load_mw(const gmpc_site *site, int step)
{
    const double middle_mw = 0.5 * (site->grid_limits.min_mw + site->grid_limits.max_mw);
    return middle_mw + (0.5 * site->battery.discharge_mw * sin(0.785 * (double)step));
}

int main(void)
{
    static double forecast_mw[GMPC_HORIZON];
    gmpc_site site;
    gmpc_measurement now = {0};
    int failures = 0;

    gmpc_default_site(&site);
    if (gmpc_init(&controller, &site) != GMPC_OK) {
        return 1;
    }
    now.battery_mwh = site.battery.initial_mwh;
    now.supercap_mwh = site.supercap.initial_mwh;

    (void)printf("step   load_mw   grid_mw  status\n");
    for (int step = 0; step < 20; step++) {
        const double step_h = site.controller.step_s / 3600.0;
        gmpc_command command;

        now.load_mw = load_mw(&site, step);
        for (int k = 0; k < GMPC_HORIZON; k++) {
            forecast_mw[k] = load_mw(&site, step + k);
        }
        (void)gmpc_step(&controller, &now, forecast_mw, GMPC_HORIZON, &command);

        /* The command is safe to send whatever its status. */
        now.battery_mw = command.battery_mw;
        now.supercap_mw = command.supercap_mw;
        now.battery_mwh -= step_h * now.battery_mw;
        now.supercap_mwh -= step_h * now.supercap_mw;
        failures += (command.status != GMPC_STATUS_SOLVED) && (command.status != GMPC_STATUS_RECOVERING);
        (void)printf("%4d %9.3f %9.3f  %s\n", step, now.load_mw,
                     now.load_mw - now.battery_mw - now.supercap_mw,
                     gmpc_status_name(command.status));
    }
    gmpc_release(&controller);
    return (failures == 0) ? 0 : 1;
}
