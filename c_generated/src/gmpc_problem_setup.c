#include "gmpc_problem_setup.h"

#include <stddef.h>

static bool state_is_valid(const gmpc_state *state)
{
    bool valid = gmpc_is_energy(state->battery_mwh) && gmpc_is_energy(state->supercap_mwh) &&
                 gmpc_is_power(state->battery_mw) && gmpc_is_power(state->supercap_mw) &&
                 gmpc_is_power(state->grid_mw);
    for (int m = 0; m < GMPC_MODES; m++) {
        valid =
            valid && gmpc_is_power(state->modes[m].level_mw) && gmpc_is_power(state->modes[m].z_mw);
    }
    return valid;
}

static bool loads_are_valid(const double *load_mw, int count)
{
    bool valid = true;
    for (int k = 0; k < count; k++) {
        valid = valid && gmpc_is_power(load_mw[k]);
    }
    return valid;
}

/* Range check of a weight that varies by step. Its maximum replaces the site's constant weight. */
static bool check_weights_and_store_max(const double *by_step, double *site_cost)
{
    bool valid = true;
    if (by_step != NULL) {
        *site_cost = 0.0;
        for (int k = 0; k < GMPC_STAGES; k++) {
            valid = valid && gmpc_within(by_step[k], 0.0, GMPC_MAX_COST);
            *site_cost = gmpc_max(by_step[k], *site_cost);
        }
    }
    return valid;
}

/* Copies one block of a series of `count` values, and holds the last value after its end. If
 * `series` is NULL, every lane is set to `otherwise`. */
static void fill(gmpc_lanes *lanes, int block, const double *series, int count, double otherwise)
{
    const int first = block * GMPC_LANES;
    if (series == NULL) {
        for (int lane = 0; lane < GMPC_LANES; lane++) {
            lanes->at[lane] = otherwise;
        }
    } else {
        for (int lane = 0; lane < GMPC_LANES; lane++) {
            lanes->at[lane] = series[((first + lane) < count) ? (first + lane) : (count - 1)];
        }
    }
}

/* The stage before the plan is one step long, and so is each lane of padding. */
static void fill_times(gmpc_problem *problem)
{
    double end = 0.0;
    double last_length = 1.0;
    for (int b = 0; b < GMPC_BLOCKS; b++) {
        gmpc_steps *steps = &problem->steps[b];
        for (int lane = 0; lane < GMPC_LANES; lane++) {
            const int k = (b * GMPC_LANES) + lane;
            const double length =
                (k < GMPC_STAGES) ? (double)gmpc_length(&problem->setup.site, k) : 1.0;
            end += length;
            steps->end.at[lane] = end;
#if GMPC_GRADED
            steps->length.at[lane] = length;
            steps->gap.at[lane] = 0.5 * (last_length + length);
            steps->per_gap.at[lane] = 1.0 / steps->gap.at[lane];
#endif
            last_length = length;
        }
    }
    (void)last_length;
    problem->setup.total_steps =
        problem->steps[GMPC_BLOCKS - 1].end.at[(GMPC_STAGES - 1) % GMPC_LANES];
}

static void fill_steps(gmpc_problem *problem, const double *load_mw, int count,
                       const gmpc_weights *weights)
{
    const gmpc_site *site = &problem->setup.site;
    const gmpc_state *state = &problem->setup.state;
    double last_mw = state->grid_mw + state->battery_mw + state->supercap_mw;

    for (int b = 0; b < GMPC_BLOCKS; b++) {
        gmpc_steps *steps = &problem->steps[b];
        fill(&steps->load_mw, b, load_mw, count, 0.0);
        fill(&steps->envelope_cost, b, weights->envelope_cost, GMPC_STAGES,
             site->grid_limits.envelope_cost);
        fill(&steps->ramp_cost, b, weights->ramp_cost, GMPC_STAGES, site->grid_limits.ramp_cost);
        for (int m = 0; m < GMPC_MODES; m++) {
            fill(&steps->mode_cost[m], b, weights->mode_cost[m], GMPC_STAGES, site->modes[m].cost);
        }
        for (int s = 0; s < GMPC_STORES; s++) {
            fill(&steps->allowed[s], b, NULL, 0, GMPC_EITHER);
        }
        for (int lane = 0; lane < GMPC_LANES; lane++) {
            steps->last_load_mw.at[lane] = last_mw;
            last_mw = steps->load_mw.at[lane];
        }
    }
}

bool gmpc_set_up_problem(gmpc_problem *problem, const gmpc_site *site, const gmpc_filter *filters,
                         const gmpc_state *state, const double *load_mw, int count,
                         const gmpc_weights *weights)
{
    const gmpc_weights constant = {NULL, NULL, {NULL}};
    const gmpc_weights *by_step = (weights != NULL) ? weights : &constant;
    gmpc_setup *setup = &problem->setup;
    bool valid;

    setup->site = *site;
    setup->state = *state;
    if (GMPC_STORES == 1) {
        setup->state.supercap_mw = 0.0;
        setup->state.supercap_mwh = 0.0;
    }
    valid = state_is_valid(&setup->state) && loads_are_valid(load_mw, count) &&
            check_weights_and_store_max(by_step->envelope_cost,
                                        &setup->site.grid_limits.envelope_cost) &&
            check_weights_and_store_max(by_step->ramp_cost, &setup->site.grid_limits.ramp_cost);
    for (int m = 0; m < GMPC_MODES; m++) {
        valid =
            valid && check_weights_and_store_max(by_step->mode_cost[m], &setup->site.modes[m].cost);
        setup->filters[m] = filters[m];
    }
    if (valid) {
        fill_times(problem);
        fill_steps(problem, load_mw, count, by_step);
        gmpc_model_prepare(setup, problem->c);
        gmpc_model_start(problem->c, &problem->start);
    }
    return valid;
}
