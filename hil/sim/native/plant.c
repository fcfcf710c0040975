#include "plant.h"

#include <math.h>
#include <string.h>

void plant_init(plant *self, const gmpc_site *site, int32_t store_count, double tick_s)
{
    (void)memset(self, 0, sizeof *self);
    self->store_count = store_count;
    for (int32_t s = 0; s < store_count; s++) {
        plant_store *store = &self->stores[s];
        const gmpc_store *ratings = (s == 0) ? &site->battery : &site->supercap;
        const double ticks = floor((ratings->delay_s / tick_s) + 1e-9);
        const double rest_s = ratings->delay_s - (ticks * tick_s);
        store->ratings = *ratings;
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
                                 ? (delivered_mj / store->ratings.discharge_efficiency)
                                 : (delivered_mj * store->ratings.charge_efficiency);
    store->energy_mwh -= stored_mj / 3600.0;
}

/* tau p' = target - p, so the energy over any span is target * span - tau * (change of p). The
 * losses differ on each side of p = 0, so a span is cut there. */
static void follow(plant_store *store, double target_mw, int part)
{
    const double lag_s = store->ratings.time_constant_s;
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

static void advance(plant_store *store, int32_t newest, double command_mw)
{
    const int32_t due = newest + PLANT_QUEUE - store->delay_ticks;
    const double held_mw =
        fmin(fmax(command_mw, -store->ratings.charge_mw), store->ratings.discharge_mw);

    store->queue_mw[newest] = isnan(command_mw) ? 0.0 : held_mw;
    if (store->span_s[0] > 0.0) {
        follow(store, store->queue_mw[(due - 1) % PLANT_QUEUE], 0);
    }
    follow(store, store->queue_mw[due % PLANT_QUEUE], 1);
}

static void tick(plant *self, const gmpc_command *command, plant_row *row)
{
    self->newest = (self->newest + 1) % PLANT_QUEUE;
    advance(&self->stores[0], self->newest, command->battery_mw);
    if (self->store_count > 1) {
        advance(&self->stores[1], self->newest, command->supercap_mw);
    }
    row->battery_mw = self->stores[0].power_mw;
    row->supercap_mw = self->stores[1].power_mw;
    row->battery_mwh = self->stores[0].energy_mwh;
    row->supercap_mwh = self->stores[1].energy_mwh;
}

void plant_measure(const plant *self, double load_mw, const double *noise_mw, gmpc_measurement *now)
{
    const double none_mw[3] = {0.0, 0.0, 0.0};
    const double *error_mw = (noise_mw != NULL) ? noise_mw : none_mw;
    now->load_mw = load_mw + error_mw[0];
    now->battery_mw = self->stores[0].power_mw + error_mw[1];
    now->supercap_mw = self->stores[1].power_mw + error_mw[2];
    now->battery_mwh = self->stores[0].energy_mwh;
    now->supercap_mwh = self->stores[1].energy_mwh;
}

void plant_limit(plant *self, int32_t index, double charge_mw, double discharge_mw)
{
    plant_store *store = &self->stores[index];
    store->ratings.charge_mw = charge_mw;
    store->ratings.discharge_mw = discharge_mw;
    store->power_mw = fmin(fmax(store->power_mw, -charge_mw), discharge_mw);
    for (int32_t i = 0; i < PLANT_QUEUE; i++) {
        store->queue_mw[i] = fmin(fmax(store->queue_mw[i], -charge_mw), discharge_mw);
    }
}

void plant_hold(plant *self, const gmpc_command *command, int32_t ticks, plant_row *rows)
{
    for (int32_t i = 0; i < ticks; i++) {
        tick(self, command, &rows[i]);
    }
}

void plant_trimmed(plant *self, plant_trim trim, gmpc_controller *controller,
                   int32_t ticks_per_trim, const double *load_mw, const double *noise_mw,
                   int32_t ticks, plant_row *rows)
{
    gmpc_measurement now = {0};
    for (int32_t i = 0; (i + ticks_per_trim) <= ticks; i += ticks_per_trim) {
        gmpc_command command;
        plant_measure(self, load_mw[i], (noise_mw != NULL) ? &noise_mw[3 * i] : NULL, &now);
        (void)trim(controller, &now, &command);
        plant_hold(self, &command, ticks_per_trim, &rows[i]);
    }
}
