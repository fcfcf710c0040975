#include "plant.h"

#include <math.h>
#include <string.h>

#define SLACK 1e-6 /* of a tick or a period, against rounding */

void plant_spec_of(plant_spec *spec, const gmpc_site *site, int32_t store_count, double tick_s)
{
    const gmpc_meters *meters = &site->meters;
    const gmpc_meter timings[PLANT_METERS] = {meters->load, meters->stores, meters->stores,
                                              meters->grid};
    (void)memset(spec, 0, sizeof *spec);
    spec->tick_s = tick_s;
    spec->store_count = store_count;
    for (int32_t s = 0; s < store_count; s++) {
        spec->stores[s].ratings = (s == 0) ? site->battery : site->supercap;
        spec->stores[s].gain = 1.0;
    }
    for (int32_t m = 0; m < PLANT_METERS; m++) {
        spec->meters[m].timing = timings[m];
        spec->meters[m].gain = 1.0;
    }
}

void plant_init(plant *self, const plant_spec *spec)
{
    const double tick_s = spec->tick_s;
    (void)memset(self, 0, sizeof *self);
    self->spec = *spec;
    self->load_ticks = -PLANT_HISTORY;
    for (int32_t m = 0; m < PLANT_METERS; m++) {
        self->readings[m].number = -HUGE_VAL;
    }
    for (int32_t s = 0; s < spec->store_count; s++) {
        plant_store *store = &self->stores[s];
        const gmpc_store *ratings = &spec->stores[s].ratings;
        const double ticks = floor((ratings->delay_s / tick_s) + 1e-9);
        const double rest_s = ratings->delay_s - (ticks * tick_s);
        store->spec = spec->stores[s];
        store->set_point.number = -HUGE_VAL;
        store->reported_energy.number = -HUGE_VAL;
        store->energy_mwh = ratings->initial_mwh;
        store->delay_ticks = (int32_t)ticks;
        store->span_s[0] = (rest_s > (1e-9 * tick_s)) ? rest_s : 0.0;
        store->span_s[1] = tick_s - store->span_s[0];
        for (int part = 0; part < 2; part++) {
            const double lag_s = ratings->time_constant_s;
            store->decay[part] = (lag_s > 0.0) ? exp(-store->span_s[part] / lag_s) : 0.0;
        }
    }
}

static void draw(plant_store *store, double delivered_mj)
{
    const double stored_mj = (delivered_mj > 0.0)
                                 ? (delivered_mj / store->spec.ratings.discharge_efficiency)
                                 : (delivered_mj * store->spec.ratings.charge_efficiency);
    store->energy_mwh -= stored_mj / 3600.0;
}

static double slewed(plant_store *store, double input_mw, double span_s)
{
    const double reach_mw = store->spec.ratings.slew_mw_per_s * span_s;
    const double from_mw = store->slewed_mw;
    store->slewed_mw =
        (reach_mw > 0.0) ? fmin(fmax(input_mw, from_mw - reach_mw), from_mw + reach_mw) : input_mw;
    return store->slewed_mw;
}

/* tau p' = target - p, so the energy over any span is target * span - tau * (change of p). The
 * losses differ on each side of p = 0, so a span is cut there. */
static void follow(plant_store *store, double input_mw, int part)
{
    const double target_mw = slewed(store, input_mw, store->span_s[part]);
    const double lag_s = store->spec.ratings.time_constant_s;
    const double from_mw = store->power_mw;
    const double to_mw = target_mw + ((from_mw - target_mw) * store->decay[part]);
    double delivered_mj = (target_mw * store->span_s[part]) - (lag_s * (to_mw - from_mw));

    if ((lag_s > 0.0) && ((from_mw * to_mw) < 0.0)) {
        const double before_mj = lag_s * (from_mw + (target_mw * log1p(-from_mw / target_mw)));
        draw(store, before_mj);
        delivered_mj -= before_mj;
    }
    draw(store, delivered_mj);
    store->power_mw = to_mw;

    /* The window is the controller's to keep, but an empty store has nothing to give. */
    if (store->energy_mwh < 0.0) {
        store->energy_mwh = 0.0;
        store->power_mw = fmin(to_mw, 0.0);
    }
}

static int32_t slot_of(int64_t tick)
{
    return (int32_t)((uint64_t)tick % PLANT_HISTORY);
}

/* Whether a new period has begun by `time_s`. With no period, each tick is one. */
static int renews(plant_sample *sample, double time_s, double period_s, double tick_s)
{
    const double number = floor((time_s / fmax(period_s, tick_s)) + SLACK);
    const int is_new = number != sample->number;
    sample->number = number;
    return is_new;
}

static double rounded(double value, double step)
{
    return (step > 0.0) ? (step * round(value / step)) : value;
}

static void advance(plant_store *store, int64_t tick, double tick_s, double command_mw)
{
    const gmpc_store *ratings = &store->spec.ratings;
    const double time_s = ((double)tick * tick_s) - store->spec.phase_s;
    const int64_t due = tick - store->delay_ticks;

    if (renews(&store->set_point, time_s, ratings->command_s, tick_s)) {
        store->set_point.value = (fabs(command_mw) >= ratings->deadband_mw) ? command_mw : 0.0;
    }
    store->queue_mw[slot_of(tick)] =
        fmin(fmax(store->spec.gain * store->set_point.value, -ratings->charge_mw),
             ratings->discharge_mw);
    if (store->span_s[0] > 0.0) {
        follow(store, store->queue_mw[slot_of(due - 1)], 0);
    }
    follow(store, store->queue_mw[slot_of(due)], 1);
}

static void run_tick(plant *self, const gmpc_command *command, plant_row *row)
{
    for (int32_t s = 0; s < self->spec.store_count; s++) {
        advance(&self->stores[s], self->ticks, self->spec.tick_s,
                (s == 0) ? command->battery_mw : command->supercap_mw);
        self->history_mw[PLANT_BATTERY + s][slot_of(self->ticks)] = self->stores[s].power_mw;
    }
    self->ticks++;
    row->battery_mw = self->stores[0].power_mw;
    row->supercap_mw = self->stores[1].power_mw;
    row->battery_mwh = self->stores[0].energy_mwh;
    row->supercap_mwh = self->stores[1].energy_mwh;
}

/* The load of the last `count` ticks. Before the first of all, the load was steady. */
static void record_load(plant *self, const double *load_mw, int32_t count)
{
    const int64_t first = self->ticks - count;
    const int64_t oldest = self->ticks - PLANT_HISTORY;
    for (int64_t tick = (self->load_ticks > oldest) ? self->load_ticks : oldest; tick < self->ticks;
         tick++) {
        self->history_mw[PLANT_LOAD][slot_of(tick)] = load_mw[(tick > first) ? (tick - first) : 0];
    }
    self->load_ticks = self->ticks;
}

static double true_mw(const plant *self, int32_t meter, int64_t tick)
{
    const int32_t at = slot_of(tick);
    const double(*history_mw)[PLANT_HISTORY] = self->history_mw;
    return (meter == PLANT_GRID) ? (history_mw[PLANT_LOAD][at] - history_mw[PLANT_BATTERY][at] -
                                    history_mw[PLANT_SUPERCAP][at])
                                 : history_mw[meter][at];
}

/* Over `length` ticks up to the time `end`, in ticks. A steady power gives exactly that power. */
static double mean_mw(const plant *self, int32_t meter, double end, double length)
{
    const int64_t last = (int64_t)ceil(end - SLACK) - 1;
    const double last_mw = true_mw(self, meter, last);
    double sum_mw = 0.0;
    for (int64_t tick = last - 1; ((double)tick + 1.0) > (end - length + SLACK); tick--) {
        const double share = fmin((double)tick + 1.0 - (end - length), 1.0);
        sum_mw += share * (true_mw(self, meter, tick) - last_mw);
    }
    return last_mw + (sum_mw / length);
}

static double read_meter(plant *self, int32_t meter, const double *noise_mw)
{
    const plant_meter_spec *spec = &self->spec.meters[meter];
    const gmpc_meter *timing = &spec->timing;
    const double tick_s = self->spec.tick_s;
    const double sampled_s = ((double)self->ticks * tick_s) - timing->delay_s;
    plant_sample *reading = &self->readings[meter];

    if (renews(reading, sampled_s - spec->phase_s, timing->update_s, tick_s)) {
        const double end = (timing->update_s > tick_s)
                               ? (((reading->number * timing->update_s) + spec->phase_s) / tick_s)
                               : ((double)self->ticks - (timing->delay_s / tick_s));
        const double length = fmax(timing->window_s / tick_s, 1.0);
        const double power_mw = mean_mw(self, meter, fmin(end, (double)self->ticks), length);
        reading->value =
            rounded((spec->gain * power_mw) + ((noise_mw != NULL) ? noise_mw[meter] : 0.0),
                    timing->resolution_mw);
    }
    return reading->value;
}

static double read_energy(plant *self, int32_t index)
{
    plant_store *store = &self->stores[index];
    const plant_store_spec *spec = &store->spec;
    const double time_s = (double)self->ticks * self->spec.tick_s;

    if (renews(&store->reported_energy, time_s, spec->energy_update_s, self->spec.tick_s)) {
        const double jump_mwh = (time_s >= spec->energy_jump_at_s) ? spec->energy_jump_mwh : 0.0;
        store->reported_energy.value =
            rounded(fmax(store->energy_mwh + jump_mwh, 0.0), spec->energy_step_mwh);
    }
    return store->reported_energy.value;
}

void plant_measure(plant *self, const double *load_mw, int32_t count, const double *noise_mw,
                   gmpc_measurement *now)
{
    record_load(self, load_mw, count);
    now->load_mw = read_meter(self, PLANT_LOAD, noise_mw);
    now->grid_mw = read_meter(self, PLANT_GRID, noise_mw);
    now->battery_mw = read_meter(self, PLANT_BATTERY, noise_mw);
    now->supercap_mw = read_meter(self, PLANT_SUPERCAP, noise_mw);
    now->battery_mwh = read_energy(self, 0);
    now->supercap_mwh = read_energy(self, 1);
    now->notice_mw = self->notice_mw;
    now->notice_in_s = self->notice_in_s;
}

void plant_limit(plant *self, int32_t index, double charge_mw, double discharge_mw)
{
    plant_store *store = &self->stores[index];
    store->spec.ratings.charge_mw = charge_mw;
    store->spec.ratings.discharge_mw = discharge_mw;
    store->power_mw = fmin(fmax(store->power_mw, -charge_mw), discharge_mw);
    store->slewed_mw = fmin(fmax(store->slewed_mw, -charge_mw), discharge_mw);
    for (int32_t i = 0; i < PLANT_HISTORY; i++) {
        store->queue_mw[i] = fmin(fmax(store->queue_mw[i], -charge_mw), discharge_mw);
    }
}

void plant_hold(plant *self, const gmpc_command *command, int32_t ticks, plant_row *rows)
{
    for (int32_t i = 0; i < ticks; i++) {
        run_tick(self, command, &rows[i]);
    }
}

int32_t plant_trimmed(plant *self, plant_trim trim, gmpc_controller *controller,
                      int32_t ticks_per_trim, const double *load_mw, const double *noise_mw,
                      int32_t ticks, plant_row *rows)
{
    gmpc_measurement now = {0};
    int32_t faults = 0;
    self->alerts = 0;
    for (int32_t i = 0; (i + ticks_per_trim) <= ticks; i += ticks_per_trim) {
        gmpc_command command;
        plant_measure(self, &load_mw[i], 1, (noise_mw != NULL) ? &noise_mw[PLANT_METERS * i] : NULL,
                      &now);
        (void)trim(controller, &now, &command);
        plant_hold(self, &command, ticks_per_trim, &rows[i]);
        record_load(self, &load_mw[i + 1], ticks_per_trim);
        faults |= command.faults;
        self->alerts |= command.alerts;
    }
    return faults;
}
