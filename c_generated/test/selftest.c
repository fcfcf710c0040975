/* Holds the controller against answers from the reference solver, and checks its guards. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "gmpc.h"

typedef struct {
    const char *name;
    double battery_mwh, supercap_mwh, grid_mw;
    double load_mw[GMPC_HORIZON];
    double battery_mw, supercap_mw, relaxed_usd, cost_usd;
    double action_tolerance_mw, relaxed_tolerance_usd, excess_tolerance_usd;
} test_case;

#include "gmpc_cases.h"

static gmpc_controller controller;
static int passed, failed;

static void expect(int holds, const char *subject, const char *claim)
{
    if (holds) {
        passed++;
    } else {
        failed++;
        (void)printf("FAILED: %s: %s\n", subject, claim);
    }
}

static gmpc_state state_of(const test_case *c)
{
    gmpc_state state;
    (void)memset(&state, 0, sizeof state);
    state.battery_mwh = c->battery_mwh;
    state.supercap_mwh = c->supercap_mwh;
    state.grid_mw = c->grid_mw;
    for (int m = 0; m < GMPC_MODES; m++) {
        state.modes[m].level_mw = c->grid_mw;
    }
    return state;
}

static void agrees_with_the_reference(const test_case *c)
{
    const gmpc_state state = state_of(c);
    gmpc_plan plan;
    expect(gmpc_solve(&controller, &state, c->load_mw, NULL, &plan) == GMPC_OK, c->name, "call");
    (void)printf("%s: %s in %d iterations, battery %.4f MW (reference %.4f), $%.6f ($%.6f)\n",
                 c->name, gmpc_status_name(plan.status), (int)plan.iterations, plan.battery_mw,
                 c->battery_mw, plan.cost_usd, c->cost_usd);
    expect((plan.status == GMPC_STATUS_SOLVED) || (plan.status == GMPC_STATUS_RECOVERING), c->name,
           "status");
    expect(fabs(plan.battery_mw - c->battery_mw) <= c->action_tolerance_mw, c->name, "battery");
    expect(fabs(plan.supercap_mw - c->supercap_mw) <= c->action_tolerance_mw, c->name, "supercap");
    expect(fabs(plan.relaxed_usd - c->relaxed_usd) <= c->relaxed_tolerance_usd, c->name, "bound");
    expect(plan.cost_usd <= (c->cost_usd + c->excess_tolerance_usd), c->name, "cost");
}

static void refuses_nan(void)
{
    gmpc_state state = state_of(&cases[0]);
    gmpc_plan plan;
    state.battery_mwh = (double)NAN;
    (void)gmpc_solve(&controller, &state, cases[0].load_mw, NULL, &plan);
    expect(plan.status == GMPC_STATUS_BAD_INPUT, "NaN", "status");
    expect((plan.battery_mw == 0.0) && (plan.supercap_mw == 0.0), "NaN", "safe command");
}

static void refuses_wrong_calls(gmpc_site site)
{
    gmpc_measurement now;
    gmpc_command command;
    (void)memset(&now, 0, sizeof now);
    expect(gmpc_step(&controller, NULL, NULL, 0, &command) == GMPC_ERROR_NULL, "null", "error");
    expect(gmpc_step(&controller, &now, cases[0].load_mw, GMPC_HORIZON + 1, &command) ==
               GMPC_ERROR_LENGTH,
           "long forecast", "error");

    site.battery.charge_efficiency = 1.5;
    expect(gmpc_retune(&controller, &site) == GMPC_ERROR_SITE, "wrong site", "error");
    expect(strcmp(gmpc_check_site(&site), "battery.charge_efficiency") == 0, "wrong site", "key");
}

/* A copy at another address must give the same command, and a damaged state must be refused. */
static void saves_and_restores(const gmpc_site *site)
{
    static gmpc_controller copy;
    static uint8_t state[GMPC_MEMORY_BYTES];
    gmpc_measurement now;
    gmpc_command first, second;
    int32_t size, start;

    (void)memset(&now, 0, sizeof now);
    now.load_mw = cases[0].load_mw[0];
    now.grid_mw = now.load_mw;
    now.battery_mwh = site->battery.initial_mwh;
    now.supercap_mwh = site->supercap.initial_mwh;
    (void)gmpc_step(&controller, &now, NULL, 0, &first);
    expect(gmpc_save(&controller, state, GMPC_MEMORY_BYTES, &size) == GMPC_OK, "save", "error");
    (void)gmpc_init(&copy, site);
    (void)gmpc_restore(&copy, state, size, 0.0, &start);
    expect(start == GMPC_START_RESTORED, "restore", gmpc_start_name(start));

    now.load_mw = cases[0].load_mw[GMPC_HORIZON - 1];
    (void)gmpc_trim(&controller, &now, &first);
    (void)gmpc_trim(&copy, &now, &second);
    expect((first.battery_mw == second.battery_mw) && (first.source == second.source), "restore",
           "same command");
    state[size / 2] ^= 1U;
    (void)gmpc_restore(&copy, state, size, 0.0, &start);
    expect(start == GMPC_START_DAMAGED, "damaged state", gmpc_start_name(start));
    gmpc_release(&copy);
}

int main(void)
{
    gmpc_site site;
    gmpc_plan plan;

    gmpc_default_site(&site);
    expect(gmpc_init(&controller, &site) == GMPC_OK, gmpc_solver_name(), "init");
    for (int i = 0; i < CASE_COUNT; i++) {
        agrees_with_the_reference(&cases[i]);
    }
    saves_and_restores(&site);
    refuses_nan();
    refuses_wrong_calls(site);
    agrees_with_the_reference(&cases[0]);
    gmpc_release(&controller);
    expect(gmpc_last_plan(&controller, &plan, NULL, 0) == GMPC_ERROR_NOT_STARTED, "released",
           "error");

    (void)printf("%s: %d passed, %d failed\n", gmpc_solver_name(), passed, failed);
    return (failed == 0) ? 0 : 1;
}
