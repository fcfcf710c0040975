#include "gmpc_paper.h"

#include <stddef.h>

#include "gmpc_guard.h"

/* With a grid meter alone, load = grid + stores. */
static double measured_load_mw(const gmpc_site *site, const gmpc_measurement *now)
{
    const double supercap_mw = (GMPC_STORES > 1) ? now->supercap_mw : 0.0;
    return (site->meters.fitted == GMPC_FITTED_GRID)
               ? (now->grid_mw + now->battery_mw + supercap_mw)
               : now->load_mw;
}

static void start_at_rest(gmpc_state *state, const gmpc_measurement *now)
{
    state->battery_mw = now->battery_mw;
    state->supercap_mw = (GMPC_STORES > 1) ? now->supercap_mw : 0.0;
    state->grid_mw = now->load_mw - state->battery_mw - state->supercap_mw;
    for (int m = 0; m < GMPC_MODES; m++) {
        state->modes[m].level_mw = state->grid_mw;
        state->modes[m].z_mw = 0.0;
    }
}

static bool powers_are_sane(const gmpc_measurement *now)
{
    return gmpc_is_power(now->load_mw) && gmpc_is_power(now->battery_mw) &&
           ((GMPC_STORES == 1) || gmpc_is_power(now->supercap_mw));
}

void gmpc_paper_begin(gmpc_paper *paper, gmpc_planner *planner, const gmpc_site *site,
                      const gmpc_measurement *now, const double *forecast_mw, int count)
{
    gmpc_state *state = &paper->state;
    const double *load_mw = (count > 0) ? forecast_mw : &paper->now.load_mw;

    paper->now = *now;
    paper->now.load_mw = measured_load_mw(site, now);
    if (!paper->running) {
        start_at_rest(state, &paper->now);
    }
    state->battery_mwh = now->battery_mwh;
    state->supercap_mwh = now->supercap_mwh;
    if (powers_are_sane(&paper->now)) {
        gmpc_planner_begin(planner, site, state, load_mw, (count > 0) ? count : 1, NULL);
    } else {
        gmpc_planner_refuse(planner);
    }
}

void gmpc_paper_end(gmpc_paper *paper, const gmpc_planner *planner, const gmpc_site *site,
                    gmpc_command *command)
{
    gmpc_state *state = &paper->state;

    /* With no plan the stores are stood down, and the next step starts afresh from the meters. */
    paper->running = gmpc_is_plan(planner->plan.status);
    command->battery_mw = planner->plan.battery_mw;
    command->supercap_mw = planner->plan.supercap_mw;
    command->status = planner->plan.status;
    command->source = (int32_t)(paper->running ? GMPC_SOURCE_PLAN : GMPC_SOURCE_NONE);
    gmpc_guard(command, &paper->now, &site->battery, &site->supercap);

    if (paper->running) {
        state->battery_mw = command->battery_mw;
        state->supercap_mw = command->supercap_mw;
        state->grid_mw = gmpc_planner_load_mw(planner, 0) - state->battery_mw - state->supercap_mw;
        for (int m = 0; m < GMPC_MODES; m++) {
            gmpc_filter_advance(&planner->problem.setup.filters[m], &state->modes[m],
                                state->grid_mw);
        }
    }
}
