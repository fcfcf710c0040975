/* The plant of field.toml under a 0.5 Hz swing. It is scored, then derated, then held. */
#ifndef PLANT_H
#define PLANT_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)

#define PI 3.14159265358979323846
#define TRIM_S 0.01
#define SWING_MW 20.0

enum { TRIMS_PER_STEP = 25, SCORED_FROM = 2000, DERATED_FROM = 2600, HELD_FROM = 2800 };
enum { TICKS = 2850 };

typedef struct {
    double power_mw, energy_mwh;
    double charge_limit_mw, discharge_limit_mw;
    double lag_s, charge_efficiency, discharge_efficiency;
    int delay_ticks;
    double pending_mw[3];
} plant_store;

typedef struct {
    int tick, hold;
    double load_mw;
    plant_store battery, supercap;
    double cosine_mw, sine_mw; /* of grid power, at 0.5 Hz */
} plant;

static void check(int holds, const char *condition, const char *file, int line)
{
    if (!holds) {
        fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
        exit(EXIT_FAILURE);
    }
}

static plant plant_at_start(void)
{
    const plant self = {
        .load_mw = 125.0,
        .battery = {0.01, 21.0, 38.0, 42.0, 0.07, 0.96, 0.95, 2, {0.0}},
        .supercap = {0.01, 0.17, 19.0, 22.0, 0.04, 0.985, 0.975, 1, {0.0}},
    };
    return self;
}

static void advance_store(plant_store *self, double set_point_mw)
{
    double factor;

    CHECK(set_point_mw >= -self->charge_limit_mw - 1e-6);
    CHECK(set_point_mw <= self->discharge_limit_mw + 1e-6);
    self->pending_mw[2] = self->pending_mw[1];
    self->pending_mw[1] = self->pending_mw[0];
    self->pending_mw[0] = set_point_mw;
    self->power_mw +=
        (1.0 - exp(-TRIM_S / self->lag_s)) * (self->pending_mw[self->delay_ticks] - self->power_mw);
    factor = self->power_mw > 0.0 ? 1.0 / self->discharge_efficiency : self->charge_efficiency;
    self->energy_mwh -= factor * self->power_mw * TRIM_S / 3600.0;
}

static void plant_advance(plant *self, double battery_mw, double supercap_mw)
{
    const double angle = PI * TRIM_S * (self->tick + 1);

    CHECK(!self->hold || (battery_mw == 0.0 && supercap_mw == 0.0));
    advance_store(&self->battery, battery_mw);
    advance_store(&self->supercap, supercap_mw);
    self->load_mw = 125.0 + SWING_MW * sin(angle);
    if (self->tick >= SCORED_FROM && self->tick < DERATED_FROM) {
        const double grid_mw = self->load_mw - self->battery.power_mw - self->supercap.power_mw;
        self->cosine_mw += 2.0 * grid_mw * cos(angle) / (DERATED_FROM - SCORED_FROM);
        self->sine_mw += 2.0 * grid_mw * sin(angle) / (DERATED_FROM - SCORED_FROM);
    }
    self->tick++;
    self->hold = self->tick >= HELD_FROM;
    if (self->tick == DERATED_FROM) {
        CHECK(hypot(self->cosine_mw, self->sine_mw) < 0.2 * SWING_MW);
        self->battery.charge_limit_mw = 3.0;
        self->battery.discharge_limit_mw = 4.0;
        self->supercap.charge_limit_mw = 1.0;
        self->supercap.discharge_limit_mw = 2.0;
    }
}

#endif
