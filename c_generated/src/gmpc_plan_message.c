#include "gmpc_plan_message.h"

#include "gmpc_planning_limits.h"

/* A plan leaves a little of a swinging load on the grid. To cut that on one side only would make
 * grid power creep, so a step may always move by this share of the load's range. */
#define SWING_SHARE 0.1

/* The plan's limits are soft, so it would pay to break them for the sake of stored energy, or of a
 * wrong forecast from the caller. Beyond the load's own range, grid power must therefore keep to
 * the envelope and the ramp limit. */
static double bounded_mw(double grid_mw, double before_mw, const gmpc_site *site, gmpc_range load,
                         double power_mw)
{
    const gmpc_grid_limits *limits = &site->grid_limits;
    const double step_s = site->controller.step_s;
    const double down_mw = gmpc_envelope_reach_mw(limits->ramp_down_mw_per_s, power_mw, step_s);
    const double up_mw = gmpc_envelope_reach_mw(limits->ramp_up_mw_per_s, power_mw, step_s);
    const double swing_mw = SWING_SHARE * (load.max_mw - load.min_mw);
    const double margin_mw = gmpc_envelope_margin_mw(limits, before_mw);
    const double min_mw =
        gmpc_clip(limits->min_mw + margin_mw, before_mw - gmpc_max(down_mw, swing_mw), before_mw);
    const double max_mw =
        gmpc_clip(limits->max_mw - margin_mw, before_mw, before_mw + gmpc_max(up_mw, swing_mw));
    return gmpc_limit(grid_mw, gmpc_min(load.min_mw, min_mw), gmpc_max(load.max_mw, max_mw));
}

static double stage_grid_mw(const gmpc_planner *planner, int stage)
{
    double grid_mw = gmpc_planner_load_mw(planner, stage);
    for (int s = 0; s < GMPC_STORES; s++) {
        grid_mw -= gmpc_planner_power_mw(planner, stage, s);
    }
    return grid_mw;
}

/* Grid power in step `i` of a stage. It runs straight from the middle of a stage to the next. */
static double step_grid_mw(const gmpc_planner *planner, int stage, int i)
{
    const gmpc_site *site = &planner->problem.setup.site;
    const int length = gmpc_length(site, stage);
    const int half_steps = ((2 * i) + 1) - length; /* from the middle */
    const int other = (half_steps < 0) ? (stage - 1) : (stage + 1);
    double grid_mw = stage_grid_mw(planner, stage);

    if ((half_steps != 0) && (other >= 0) && (other < GMPC_STAGES)) {
        const int span = length + gmpc_length(site, other);
        grid_mw +=
            (stage_grid_mw(planner, other) - grid_mw) * fabs((double)half_steps) / (double)span;
    }
    return grid_mw;
}

/* The battery takes what the plan leaves open: the forecast's swing within a long stage, and what
 * grid power may not take. */
void gmpc_take_plan(gmpc_plan_message *message, const gmpc_planner *planner,
                    const double *forecast_mw, gmpc_range load, uint32_t tick)
{
    const gmpc_setup *setup = &planner->problem.setup;
    double grid_mw = setup->state.grid_mw;
    int stage = 0;
    int in_stage = 0;

    message->has_plan = true;
    message->first_tick = tick;
    message->grid_mw[0] = (float)grid_mw;
    for (int s = 0; s < GMPC_STORES; s++) {
        message->stores_mw[s][0] =
            (float)((s == 0) ? setup->state.battery_mw : setup->state.supercap_mw);
    }
    for (int k = 0; k < GMPC_MESSAGE_STEPS; k++) {
        const double supercap_mw = gmpc_planner_power_mw(planner, stage, 1);
        grid_mw = bounded_mw(step_grid_mw(planner, stage, in_stage), grid_mw, &setup->site, load,
                             message->tuning.power_mw);
        message->grid_mw[k + 1] = (float)grid_mw;
        message->stores_mw[GMPC_STORES - 1][k + 1] = (float)supercap_mw;
        message->stores_mw[0][k + 1] = (float)(forecast_mw[k] - grid_mw - supercap_mw);
        in_stage++;
        if (in_stage == gmpc_length(&setup->site, stage)) {
            stage++;
            in_stage = 0;
        }
    }
}
