/* A program for the release that uses all of gmpc.h, with an export of paper.toml.
 * It takes the solver's name, and prints paper mode's numbers: a name and its values on a line. */
#include <string.h>

#include "gmpc.h"
#include "plant.h"

#if GMPC_HORIZON != 20 || GMPC_MODES != 2 || GMPC_STORES != 2 || GMPC_MAX_MODES < 8
#error "The structure is not that of paper.toml"
#endif

static gmpc_controller controller;
static double load_mw[GMPC_HORIZON];

/* Both are paper.toml. */
static const gmpc_site positional_site = {
    {GMPC_MODE_PAPER, 120, GMPC_ENVELOPE_FIXED, 0.25, 0.05, 90.0, 0.0002, 0.0003, 0.0004},
    {119.0, 131.0, 1.5, 1.25, 12.0, 4.0},
    {{0.5, 0.12, 0.05, 600.0}, {1.1, 0.08, 0.1, 200.0}},
    {38.0, 42.0, 5.0, 35.0, 21.0, 0.96, 0.95, 18.0, 1.5, 0.07, 0.02},
    {19.0, 22.0, 0.04, 0.28, 0.17, 0.985, 0.975, 4.0, 0.25, 0.04, 0.01},
    {GMPC_KIND_SOFT, GMPC_TARGET_INITIAL, 60.0, 900.0},
};

static const gmpc_site designated_site = {
    .controller = {.mode = GMPC_MODE_PAPER,
                   .max_iterations = 120,
                   .envelope = GMPC_ENVELOPE_FIXED,
                   .step_s = 0.25,
                   .trim_s = 0.05,
                   .follow_s = 90.0,
                   .simultaneous_mw = 0.0002,
                   .fix_energy_mw = 0.0003,
                   .fix_power_mw = 0.0004},
    .grid_limits = {.min_mw = 119.0,
                    .max_mw = 131.0,
                    .ramp_up_mw_per_s = 1.5,
                    .ramp_down_mw_per_s = 1.25,
                    .envelope_cost = 12.0,
                    .ramp_cost = 4.0},
    .modes = {{.frequency_hz = 0.5, .bandwidth_zeta = 0.12, .limit_mw = 0.05, .cost = 600.0},
              {.frequency_hz = 1.1, .bandwidth_zeta = 0.08, .limit_mw = 0.1, .cost = 200.0}},
    .battery = {.charge_mw = 38.0,
                .discharge_mw = 42.0,
                .min_mwh = 5.0,
                .max_mwh = 35.0,
                .initial_mwh = 21.0,
                .charge_efficiency = 0.96,
                .discharge_efficiency = 0.95,
                .degradation_cost = 18.0,
                .ramp_cost = 1.5,
                .time_constant_s = 0.07,
                .delay_s = 0.02},
    .supercap = {.charge_mw = 19.0,
                 .discharge_mw = 22.0,
                 .min_mwh = 0.04,
                 .max_mwh = 0.28,
                 .initial_mwh = 0.17,
                 .charge_efficiency = 0.985,
                 .discharge_efficiency = 0.975,
                 .degradation_cost = 4.0,
                 .ramp_cost = 0.25,
                 .time_constant_s = 0.04,
                 .delay_s = 0.01},
    .terminal = {.kind = GMPC_KIND_SOFT,
                 .target = GMPC_TARGET_INITIAL,
                 .battery_cost = 60.0,
                 .supercap_cost = 900.0},
};

static void check_constants(const char *solver)
{
    const gmpc_error errors[] = {
        GMPC_OK,           GMPC_ERROR_NULL,   GMPC_ERROR_SITE,  GMPC_ERROR_NOT_STARTED,
        GMPC_ERROR_LENGTH, GMPC_ERROR_SOLVER, GMPC_ERROR_RETUNE};
    const gmpc_status statuses[] = {
        GMPC_STATUS_NONE,           GMPC_STATUS_SOLVED,          GMPC_STATUS_RECOVERING,
        GMPC_STATUS_BAD_INPUT,      GMPC_STATUS_ITERATION_LIMIT, GMPC_STATUS_INFEASIBLE,
        GMPC_STATUS_NUMERICAL_ERROR};
    const char *const names[] = {"none",           "solved",          "recovering",
                                 "bad_input",      "iteration_limit", "infeasible",
                                 "numerical_error"};
    const gmpc_source sources[] = {GMPC_SOURCE_NONE,      GMPC_SOURCE_PLAN,
                                   GMPC_SOURCE_OLD_PLAN,  GMPC_SOURCE_FALLBACK,
                                   GMPC_SOURCE_RAMP_DOWN, GMPC_SOURCE_HOLD};
    const int faults[] = {
        GMPC_FAULT_LOAD,           GMPC_FAULT_BATTERY_POWER,   GMPC_FAULT_SUPERCAP_POWER,
        GMPC_FAULT_BATTERY_ENERGY, GMPC_FAULT_SUPERCAP_ENERGY, GMPC_FAULT_LIMITS,
        GMPC_FAULT_FORECAST};

    for (int k = 0; k < 7; k++) {
        CHECK((int)errors[k] == k && (int)statuses[k] == k && faults[k] == 1 << k);
        CHECK(strcmp(gmpc_status_name(k), names[k]) == 0);
    }
    for (int k = 0; k < 6; k++) {
        CHECK((int)sources[k] == k);
    }
    CHECK(GMPC_MODE_PAPER == 0 && GMPC_MODE_FIELD == 1);
    CHECK(GMPC_ENVELOPE_FOLLOW == 0 && GMPC_ENVELOPE_FIXED == 1);
    CHECK(GMPC_KIND_NONE == 0 && GMPC_KIND_SOFT == 1 && GMPC_KIND_HARD == 2);
    CHECK(GMPC_TARGET_CURRENT == 0 && GMPC_TARGET_INITIAL == 1);
    CHECK(gmpc_memory_bytes() == GMPC_MEMORY_BYTES &&
          sizeof controller.opaque == GMPC_MEMORY_BYTES);
    CHECK(strcmp(gmpc_solver_name(), solver) == 0);
}

/* Positional initialisers fill the members that they filled in the release. */
static void check_member_order(void)
{
    const gmpc_settings *settings = &positional_site.controller;
    const gmpc_grid_limits *limits = &positional_site.grid_limits;
    const gmpc_mode *mode = &positional_site.modes[1];
    const gmpc_store *store = &positional_site.supercap;
    const gmpc_terminal *terminal = &positional_site.terminal;
    const gmpc_plan plan = {1, 2, 3, 4, 5, 6, 7, 8};
    const gmpc_plan_step step = {1, 2, 3, 4, 5, 6, 7, 8, 9};
    const gmpc_command command = {1, 2, 3, 4, 5};
    const gmpc_measurement now = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};

    CHECK(memcmp(&positional_site, &designated_site, sizeof(gmpc_site)) == 0);
    CHECK(settings->follow_s == 90.0 && limits->ramp_cost == 4.0 && mode->cost == 200.0);
    CHECK(store->delay_s == 0.01 && terminal->supercap_cost == 900.0);
    CHECK(plan.battery_mw == 1 && plan.supercap_mw == 2 && plan.cost_usd == 3);
    CHECK(plan.relaxed_usd == 4 && plan.gap_usd == 5 && plan.status == 6);
    CHECK(plan.reoptimized == 7 && plan.iterations == 8);
    CHECK(step.grid_mw == 1 && step.battery_mw == 2 && step.supercap_mw == 3);
    CHECK(step.battery_mwh == 4 && step.supercap_mwh == 5);
    CHECK(step.battery_charge_mw == 6 && step.battery_discharge_mw == 7);
    CHECK(step.supercap_charge_mw == 8 && step.supercap_discharge_mw == 9);
    CHECK(command.battery_mw == 1 && command.supercap_mw == 2 && command.status == 3);
    CHECK(command.source == 4 && command.faults == 5);
    CHECK(now.load_mw == 1 && now.battery_mw == 2 && now.supercap_mw == 3);
    CHECK(now.battery_mwh == 4 && now.supercap_mwh == 5);
    CHECK(now.battery_charge_limit_mw == 6 && now.battery_discharge_limit_mw == 7);
    CHECK(now.supercap_charge_limit_mw == 8 && now.supercap_discharge_limit_mw == 9);
    CHECK(now.has_limits == 10 && now.hold == 11);
}

static void check_errors(void)
{
    gmpc_measurement now = {0};
    gmpc_command command;
    gmpc_site site = designated_site;

    CHECK(gmpc_step(&controller, &now, NULL, 0, &command) == GMPC_ERROR_NOT_STARTED);
    CHECK(gmpc_init(&controller, NULL) == GMPC_ERROR_NULL);
    site.battery.charge_mw = -1.0;
    CHECK(strcmp(gmpc_check_site(&site), "battery.charge_mw") == 0);
    CHECK(gmpc_init(&controller, &site) == GMPC_ERROR_SITE);

    site = designated_site;
    CHECK(gmpc_init(&controller, &site) == GMPC_OK);
    CHECK(gmpc_step(&controller, &now, load_mw, -1, &command) == GMPC_ERROR_LENGTH);
    site.controller.mode = GMPC_MODE_FIELD;
    CHECK(gmpc_retune(&controller, &site) == GMPC_ERROR_RETUNE);
    now.load_mw = NAN;
    CHECK(gmpc_step(&controller, &now, NULL, 0, &command) == GMPC_OK);
    CHECK(command.status == GMPC_STATUS_BAD_INPUT && command.battery_mw == 0.0);
    gmpc_release(&controller);
}

static void print_plan(const char *name, const gmpc_plan *plan)
{
    CHECK(plan->iterations > 0);
    printf("%s %.6f %.6f %.6f %.6f %.6f %d %d\n", name, plan->battery_mw, plan->supercap_mw,
           plan->cost_usd, plan->relaxed_usd, plan->gap_usd, (int)plan->status,
           (int)plan->reoptimized);
}

static void print_command(const char *name, const gmpc_command *command)
{
    printf("%s %.6f %.6f %d %d %d\n", name, command->battery_mw, command->supercap_mw,
           (int)command->status, (int)command->source, (int)command->faults);
}

static void solve_in_paper_mode(void)
{
    double envelope_cost[GMPC_HORIZON], ramp_cost[GMPC_HORIZON], mode_cost[GMPC_HORIZON];
    const gmpc_mode_state filter = {.level_mw = 125.5, .z_mw = 0.3};
    const gmpc_state designated = {.battery_mwh = 20.0,
                                   .supercap_mwh = 0.15,
                                   .battery_mw = 2.0,
                                   .supercap_mw = -1.0,
                                   .grid_mw = 126.0,
                                   .modes = {filter, {.level_mw = 126.2, .z_mw = -0.1}}};
    const gmpc_state positional = {20.0, 0.15, 2.0, -1.0, 126.0, {{125.5, 0.3}, {126.2, -0.1}}};
    const gmpc_weights designated_weights = {
        .envelope_cost = envelope_cost, .ramp_cost = ramp_cost, .mode_cost = {mode_cost, NULL}};
    const gmpc_weights positional_weights = {envelope_cost, ramp_cost, {mode_cost, NULL}};
    gmpc_plan plan;
    gmpc_plan_step steps[GMPC_HORIZON];
    const gmpc_plan_step *step = &steps[5];
    gmpc_site site;
    gmpc_state state;

    for (int k = 0; k < GMPC_HORIZON; k++) {
        envelope_cost[k] = 10.0 + 5.0 * k;
        ramp_cost[k] = 6.0;
        mode_cost[k] = 300.0;
    }
    gmpc_default_site(&site);
    CHECK(gmpc_check_site(&site) == NULL);
    CHECK(gmpc_init(&controller, &site) == GMPC_OK);
    CHECK(gmpc_solve(&controller, &designated, load_mw, NULL, &plan) == GMPC_OK);
    print_plan("default_site", &plan);
    CHECK(gmpc_retune(&controller, &designated_site) == GMPC_OK);
    CHECK(gmpc_solve(&controller, &designated, load_mw, &designated_weights, &plan) == GMPC_OK);
    print_plan("designated", &plan);
    CHECK(gmpc_retune(&controller, &positional_site) == GMPC_OK);
    CHECK(gmpc_solve(&controller, &positional, load_mw, &positional_weights, &plan) == GMPC_OK);
    print_plan("positional", &plan);

    CHECK(gmpc_last_plan(&controller, &plan, NULL, 0) == GMPC_OK);
    CHECK(gmpc_last_plan(&controller, &plan, steps, GMPC_HORIZON) == GMPC_OK);
    print_plan("last_plan", &plan);
    printf("plan_step %.6f %.6f %.6f %.6f %.6f %.6f %.6f %.6f %.6f\n", step->grid_mw,
           step->battery_mw, step->supercap_mw, step->battery_mwh, step->supercap_mwh,
           step->battery_charge_mw, step->battery_discharge_mw, step->supercap_charge_mw,
           step->supercap_discharge_mw);
    CHECK(gmpc_last_problem(&controller, &site, &state) == GMPC_OK);
    CHECK(site.grid_limits.max_mw == 131.0 && state.grid_mw == 126.0 && state.modes[0].z_mw == 0.3);
    gmpc_release(&controller);
}

static void step_in_paper_mode(void)
{
    const gmpc_measurement limited = {130.0, 1.0, 0.5, 21.0, 0.17, 3.0, 2.0, 4.0, 1.0, 1, 0};
    gmpc_measurement now = {0};
    gmpc_command command = {0};

    now.load_mw = 130.0;
    now.battery_mw = 1.0;
    now.supercap_mw = 0.5;
    now.battery_mwh = 21.0;
    now.supercap_mwh = 0.17;
    CHECK(gmpc_init(&controller, &positional_site) == GMPC_OK);
    CHECK(gmpc_step_begin(&controller, &now, load_mw, GMPC_HORIZON) == GMPC_OK);
    for (int k = 0; k < 2 * 120 && command.status == GMPC_STATUS_NONE; k++) {
        CHECK(gmpc_step_continue(&controller, &command) == GMPC_OK);
    }
    print_command("sliced_step", &command);
    CHECK(gmpc_trim(&controller, &now, &command) == GMPC_OK);
    print_command("trim", &command);
    CHECK(gmpc_step(&controller, &now, load_mw, 3, &command) == GMPC_OK);
    print_command("short_forecast", &command);
    CHECK(gmpc_step(&controller, &now, NULL, 0, &command) == GMPC_OK);
    print_command("no_forecast", &command);
    CHECK(gmpc_step(&controller, &limited, load_mw, GMPC_HORIZON, &command) == GMPC_OK);
    print_command("limits", &command);
    now.hold = 1;
    CHECK(gmpc_step(&controller, &now, NULL, 0, &command) == GMPC_OK);
    print_command("hold", &command);
    gmpc_release(&controller);
}

static void control_in_field_mode(gmpc_site site)
{
    plant p = plant_at_start();

    site.controller.mode = GMPC_MODE_FIELD;
    site.controller.trim_s = TRIM_S;
    site.controller.envelope = GMPC_ENVELOPE_FOLLOW;
    site.terminal.kind = GMPC_KIND_NONE;
    site.terminal.target = GMPC_TARGET_CURRENT;
    CHECK(gmpc_init(&controller, &site) == GMPC_OK);
    while (p.tick < TICKS) {
        gmpc_measurement now = {.load_mw = p.load_mw,
                                .battery_mw = p.battery.power_mw,
                                .supercap_mw = p.supercap.power_mw,
                                .battery_mwh = p.battery.energy_mwh,
                                .supercap_mwh = p.supercap.energy_mwh,
                                .hold = p.hold};
        gmpc_command command;

        if (p.tick >= DERATED_FROM) {
            now.battery_charge_limit_mw = p.battery.charge_limit_mw;
            now.battery_discharge_limit_mw = p.battery.discharge_limit_mw;
            now.supercap_charge_limit_mw = p.supercap.charge_limit_mw;
            now.supercap_discharge_limit_mw = p.supercap.discharge_limit_mw;
            now.has_limits = 1;
        }
        if (p.tick % TRIMS_PER_STEP == 0) {
            CHECK(gmpc_step(&controller, &now, NULL, 0, &command) == GMPC_OK);
        }
        CHECK(gmpc_trim(&controller, &now, &command) == GMPC_OK);
        CHECK((command.source == GMPC_SOURCE_HOLD) == p.hold);
        if (p.tick == SCORED_FROM + 10) {
            CHECK(command.status == GMPC_STATUS_SOLVED && command.source == GMPC_SOURCE_PLAN);
            CHECK(command.faults == 0);
        }
        plant_advance(&p, command.battery_mw, command.supercap_mw);
    }
    gmpc_release(&controller);
}

int main(int count, char **words)
{
    gmpc_site site;

    CHECK(count == 2);
    for (int k = 0; k < GMPC_HORIZON; k++) {
        load_mw[k] = 125.0 + 20.0 * sin(PI * 0.25 * k + 0.4);
    }
    check_constants(words[1]);
    check_member_order();
    check_errors();
    solve_in_paper_mode();
    step_in_paper_mode();
    gmpc_default_site(&site);
    control_in_field_mode(site);
    control_in_field_mode(designated_site);
    return EXIT_SUCCESS;
}
