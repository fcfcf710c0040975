/* The entry points of the IEEE/CIGRE interface. Nothing is kept outside the host's arrays, so any
 * number of instances may run, in any threads. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "gmpc_cycle_traps.h"
#include "gmpc_dll_ports.h"

#if defined(_WIN32)
#define VISIBLE __declspec(dllexport)
#else
#define VISIBLE __attribute__((visibility("default")))
#endif
#if defined(__cplusplus)
#define EXPORT extern "C" VISIBLE
#else
#define EXPORT VISIBLE
#endif

/* A host calls on the first of its own time steps after each period, which is this much jitter. */
#define MAX_JITTER 0.25

#define ALL_READINGS 0xFFFF

static int32_t refuse(cigre_instance *instance, const char *why)
{
    instance->error = why;
    return CIGRE_ERROR;
}

/* Each of the next three returns null, or what is wrong. */

static const char *put_parameter(gmpc_site *site, int index, double value)
{
    const site_member *member = &site_members[index];
    unsigned char *place = &((unsigned char *)site)[member->offset];

    if (!((value >= parameter_list[index].min) && (value <= parameter_list[index].max)) ||
        (!member->is_real && (value != floor(value)))) {
        return member->refusal;
    }
    if (member->is_real) {
        (void)memcpy(place, &value, sizeof value);
    } else {
        const int32_t whole = (int32_t)value;
        (void)memcpy(place, &whole, sizeof whole);
    }
    return NULL;
}

static const char *conflict_in(const gmpc_site *site)
{
    const char *key = gmpc_check_site(site);
    if (key != NULL) {
        for (int k = 0; k < GMPC_DLL_PARAMETERS; k++) {
            if (strcmp(key, site_members[k].key) == 0) {
                return site_members[k].refusal;
            }
        }
        return REFUSAL("set");
    }
    const double period_s = site->controller.step_s / (double)gmpc_trims_per_step(site);
    if (fabs(period_s - GMPC_DLL_PERIOD_S) > (1e-9 * period_s)) {
        return "gmpc: controller_step_s and controller_trim_s must give the model's sample time. "
               "For another, generate the DLL again";
    }
    return NULL;
}

static const char *read_site(const double *parameters, gmpc_site *site)
{
    const char *problem = NULL;
    gmpc_default_site(site);
    for (int k = 0; (k < GMPC_DLL_PARAMETERS) && (problem == NULL); k++) {
        problem = put_parameter(site, k, parameters[k]);
    }
    return (problem != NULL) ? problem : conflict_in(site);
}

static int32_t check_parameters(cigre_instance *instance)
{
    gmpc_site site;
    const char *problem = read_site(instance->parameters, &site);
    return (problem == NULL) ? CIGRE_OK : refuse(instance, problem);
}

static int32_t initialize(cigre_instance *instance)
{
    gmpc_site site;
    const char *problem = read_site(instance->parameters, &site);

    if (problem != NULL) {
        return refuse(instance, problem);
    }
    gmpc_dll_state *state = gmpc_dll_new_state(instance->int_states);
    (void)memcpy(state->parameters, instance->parameters, sizeof state->parameters);
    (void)gmpc_cycle_start(&state->cycle, &site);
    write_outputs(state, instance->outputs);
    return CIGRE_OK;
}

/* Returns null, or what is wrong. */
static const char *retune(gmpc_dll_state *state, const double *parameters)
{
    const char *problem = NULL;
    bool changed = false;
    gmpc_site site;

    for (int k = 0; k < GMPC_DLL_PARAMETERS; k++) {
        if (parameters[k] != state->parameters[k]) {
            changed = true;
            if (parameter_list[k].fixed != 0) {
                return "gmpc: a parameter that is fixed at the start has changed";
            }
        }
    }
    if (changed) {
        problem = read_site(parameters, &site);
        if (problem == NULL) {
            (void)gmpc_retune(&state->cycle.controller, &site);
            (void)memcpy(state->parameters, parameters, sizeof state->parameters);
        }
    }
    return problem;
}

static gmpc_measurement measurement_of(const double *in)
{
    const bool has_mask = (in[IN_INVALID] >= 0.0) && (in[IN_INVALID] <= ALL_READINGS);
    gmpc_measurement now;

    now.load_mw = in[IN_LOAD_MW];
    now.grid_mw = in[IN_GRID_MW];
    now.battery_mw = in[IN_BATTERY_MW];
    now.supercap_mw = in[IN_SUPERCAP_MW];
    now.battery_mwh = in[IN_BATTERY_MWH];
    now.supercap_mwh = in[IN_SUPERCAP_MWH];
    now.battery_charge_limit_mw = in[IN_BATTERY_CHARGE_LIMIT_MW];
    now.battery_discharge_limit_mw = in[IN_BATTERY_DISCHARGE_LIMIT_MW];
    now.supercap_charge_limit_mw = in[IN_SUPERCAP_CHARGE_LIMIT_MW];
    now.supercap_discharge_limit_mw = in[IN_SUPERCAP_DISCHARGE_LIMIT_MW];
    now.has_limits = (in[IN_USE_LIMITS] != 0.0) ? 1 : 0;
    now.hold = (in[IN_HOLD] != 0.0) ? 1 : 0;
    now.notice_mw = in[IN_NOTICE_MW];
    now.notice_in_s = in[IN_NOTICE_IN_S];
    gmpc_mark_invalid(&now, has_mask ? (int32_t)in[IN_INVALID] : ALL_READINGS);
    return now;
}

/* The controller keeps time by counting calls. It says once if the host's time disagrees. */
static int32_t check_period(gmpc_dll_state *state, cigre_instance *instance)
{
    const double periods = (instance->time_s - state->last_s) / GMPC_DLL_PERIOD_S;
    const bool warns = state->has_scanned && !state->warned && (periods > 0.0) &&
                       (fabs(periods - 1.0) > MAX_JITTER);

    state->has_time = state->has_time || (state->has_scanned && (periods > 0.0));
    state->has_scanned = true;
    state->last_s = instance->time_s;
    if (warns) {
        state->warned = true;
        instance->message = "gmpc: the model is not called once in each of its sample times, so "
                            "its control is wrong. Use a time step that divides the sample time";
    }
    return warns ? CIGRE_MESSAGE : CIGRE_OK;
}

static int32_t scan(cigre_instance *instance)
{
    gmpc_dll_state *state = gmpc_dll_find_state(instance->int_states);
    const char *problem = (state == NULL) ? "gmpc: the model has not been initialized, or the "
                                            "snapshot is of another DLL"
                                          : retune(state, instance->parameters);
    if (problem != NULL) {
        (void)memset(instance->outputs, 0, OUTPUT_COUNT * sizeof(double));
        return refuse(instance, problem);
    }
    /* A host may call again at one time. One that never sets its time gets a scan in each call. */
    if (!state->has_time || (instance->time_s != state->last_s)) {
        const gmpc_measurement now = measurement_of(instance->inputs);
        gmpc_cycle_scan(&state->cycle, &now, 0);
    }
    write_outputs(state, instance->outputs);
    return check_period(state, instance);
}

/* A host may print either text after any call, and may not have set them. */
static int32_t clear_messages(cigre_instance *instance)
{
    if (instance == NULL) {
        return CIGRE_ERROR;
    }
    instance->error = "";
    instance->message = "";
    return CIGRE_OK;
}

/* A host that is written in Fortran often has floating-point traps on. */
static int32_t call(int32_t (*work)(cigre_instance *), cigre_instance *instance)
{
    gmpc_traps traps;
    int32_t result = clear_messages(instance);

    if (result != CIGRE_OK) {
        return result;
    }
    if ((instance->parameters == NULL) ||
        ((work != check_parameters) && ((instance->inputs == NULL) || (instance->outputs == NULL) ||
                                        (instance->int_states == NULL)))) {
        return refuse(instance, "gmpc: the host has not given one of the model's arrays");
    }
    gmpc_traps_off(&traps);
    result = work(instance);
    gmpc_traps_restore(&traps);
    return result;
}

EXPORT const cigre_model *Model_GetInfo(void)
{
    return &model;
}

EXPORT int32_t Model_PrintInfo(void)
{
    (void)printf("%s %s: %s\n", model.name, model.version, model.description);
    return CIGRE_OK;
}

/* This and the next also come before a run from a snapshot, so they leave the states alone. */
EXPORT int32_t Model_FirstCall(cigre_instance *instance)
{
    return clear_messages(instance);
}

EXPORT int32_t Model_CheckParameters(cigre_instance *instance)
{
    return call(check_parameters, instance);
}

EXPORT int32_t Model_Initialize(cigre_instance *instance)
{
    return call(initialize, instance);
}

EXPORT int32_t Model_Outputs(cigre_instance *instance)
{
    return call(scan, instance);
}

/* The controller is sampled, so its outputs stand while a phasor tool iterates. */
EXPORT int32_t Model_Iterate(cigre_instance *instance)
{
    return clear_messages(instance);
}

EXPORT int32_t Model_Terminate(cigre_instance *instance)
{
    return clear_messages(instance);
}
