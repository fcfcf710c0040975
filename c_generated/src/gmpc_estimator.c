#include "gmpc_estimator.h"

#include "gmpc_limits.h"

/* The converter's clock adds up to half a command period to the error of the stated timing. */
static double timing_error_ticks(const gmpc_tuning *tuning, int s)
{
    const gmpc_store_tuning *store = &tuning->stores[s];
    const double stated_s = store->site.delay_s + store->site.time_constant_s;
    return (GMPC_TIMING_ERROR *
            ((stated_s / tuning->tick_s) + tuning->meters[GMPC_STORE_METERS].age_ticks)) +
           (0.5 * (store->hold_ticks - 1.0));
}

static void expect(gmpc_store_estimate *store, const gmpc_tuning *tuning, int s)
{
    const gmpc_converter *model = &store->converter;
    const double error_ticks = timing_error_ticks(tuning, s);
    const double ticks =
        tuning->stores[s].delay_ticks + tuning->meters[GMPC_STORE_METERS].age_ticks;
    store->expected_mw = gmpc_converter_seen(model, tuning, s, GMPC_STORE_METERS);
    store->early_mw = gmpc_line_at(&model->power, ticks - error_ticks);
    store->late_mw = gmpc_line_at(&model->power, ticks + error_ticks);
}

/* Bumpless transfer: after a restart the converters may be running, and are taken over where they
 * are. A wrong reading must not become a set point, so the two meters have to confirm it. */
static void start(gmpc_estimator *self, const gmpc_tuning *tuning, const gmpc_measurement *now)
{
    const bool cross_checked = tuning->fitted[GMPC_LOAD_METER] && tuning->fitted[GMPC_GRID_METER] &&
                               !gmpc_has(self->faults, GMPC_FAULT_LOAD + GMPC_FAULT_GRID);
    double powers_mw[2] = {now->battery_mw, now->supercap_mw};
    double gap_mw = now->load_mw - now->grid_mw;
    bool confirmed;

    for (int s = 0; s < GMPC_STORES; s++) {
        if (gmpc_has(self->faults, gmpc_store_fault(GMPC_FAULT_BATTERY_POWER, s))) {
            powers_mw[s] = 0.0;
        }
        gap_mw -= powers_mw[s];
    }
    confirmed = !cross_checked || (fabs(gap_mw) <= gmpc_max_bias_mw(tuning, now->load_mw));
    for (int s = 0; s < GMPC_STORES; s++) {
        gmpc_converter_start(&self->stores[s].converter, confirmed ? powers_mw[s] : 0.0);
    }
    self->started = true;
}

/* Returns the store error. */
static double estimate_store(gmpc_estimator *self, const gmpc_tuning *tuning, int s,
                             const gmpc_measurement *now, bool dropped)
{
    const gmpc_store_tuning *own = &tuning->stores[s];
    const gmpc_store_reading reading = gmpc_reading_of(now, s, &own->site);
    const int32_t energy_fault = gmpc_store_fault(GMPC_FAULT_BATTERY_ENERGY, s);
    const bool valid = !gmpc_has(self->faults, gmpc_store_fault(GMPC_FAULT_BATTERY_POWER, s));
    gmpc_store_estimate *store = &self->stores[s];
    double error_mw;
    double power_mw;
    bool good;

    gmpc_channel_read(&store->power, &tuning->meters[GMPC_STORE_METERS], reading.power_mw, valid);
    if (store->power.is_new) {
        expect(store, tuning, s);
    }
    error_mw = (valid && !dropped) ? (store->power.value_mw - store->expected_mw) : 0.0;
    /* The smaller of the model and the reading is counted, so that neither a meter's offset nor a
     * converter that is off makes a still energy look frozen. */
    power_mw = gmpc_line_at(&store->converter.power, own->delay_ticks);
    power_mw -= gmpc_outside(power_mw, 0.0, power_mw + error_mw);

    const double missing_s = store->energy.missing_s;
    good = gmpc_energy_update(&store->energy, own, tuning->tick_s, reading.energy_mwh,
                              !gmpc_has(self->faults, energy_fault), power_mw);
    if (self->bridging_s > 0.0) {
        store->energy.missing_s = gmpc_min(store->energy.missing_s, missing_s);
    }
    gmpc_raise(&self->faults, energy_fault, !good);
    store->charge_mw = reading.charge_limit_mw;
    store->discharge_mw = reading.discharge_limit_mw;
    gmpc_energy_limit(&store->energy, own, &store->charge_mw, &store->discharge_mw);
    return error_mw;
}

static int32_t fault_of(int32_t meter)
{
    return (meter == GMPC_LOAD_METER) ? GMPC_FAULT_LOAD : GMPC_FAULT_GRID;
}

static void read_meter(gmpc_estimator *self, const gmpc_tuning *tuning, int32_t meter,
                       double reading_mw)
{
    gmpc_channel *channel = &self->meters[meter];
    gmpc_channel_read(channel, &tuning->meters[meter], reading_mw,
                      tuning->fitted[meter] && !gmpc_has(self->faults, fault_of(meter)));
    if (channel->is_new) {
        self->storage_mw[meter] = 0.0;
        for (int s = 0; s < GMPC_STORES; s++) {
            self->storage_mw[meter] +=
                gmpc_converter_seen(&self->stores[s].converter, tuning, s, meter);
        }
    }
}

/* The load may truly be a staircase, but grid power is not while the stores act. So the grid meter
 * is the one that is watched, where there is one. Beside it, a slow load meter fails the balance.
 */
static void check_holds(gmpc_estimator *self, const gmpc_tuning *tuning)
{
    const int32_t meter = tuning->fitted[GMPC_GRID_METER] ? GMPC_GRID_METER : GMPC_LOAD_METER;
    const bool slow = gmpc_check_holds(&self->holds, tuning, meter, self->meters[meter].value_mw,
                                       self->storage_mw[meter]);
    gmpc_raise(&self->faults, GMPC_FAULT_SLOW_METER, slow);
}

static void use_one_meter(gmpc_estimator *self, const gmpc_tuning *tuning, double load_mw,
                          double store_error_mw)
{
    const gmpc_load_quality quality = gmpc_check_jump(&self->jumps, tuning, self->meter, load_mw);

    self->quality = (int32_t)quality;
    self->load_mw = self->jumps.believed_mw;
    self->unmodelled_mw = -store_error_mw;
    gmpc_raise(&self->faults, fault_of(self->meter),
               (quality == GMPC_LOAD_MISSING) || self->jumps.refuted);
}

static void estimate_load(gmpc_estimator *self, const gmpc_tuning *tuning, double store_error_mw,
                          double reference_mw)
{
    const gmpc_channel *load = &self->meters[GMPC_LOAD_METER];
    const gmpc_channel *grid = &self->meters[GMPC_GRID_METER];
    const double by_grid_mw = grid->value_mw + self->storage_mw[GMPC_GRID_METER];

    self->cross_checked = load->valid && grid->valid;
    if (load->valid) {
        self->meter = GMPC_LOAD_METER;
    } else if (grid->valid) {
        self->meter = GMPC_GRID_METER;
    } else {
        self->quality = (int32_t)GMPC_LOAD_MISSING;
    }
    self->is_new = self->meters[self->meter].is_new;

    if (self->cross_checked) {
        const gmpc_balance_result result =
            gmpc_balance_check(&self->balance, tuning, load->value_mw, by_grid_mw, store_error_mw,
                               self->known ? reference_mw : by_grid_mw);
        self->load_mw = result.load_mw;
        self->unmodelled_mw = result.unmodelled_mw;
        self->quality = (int32_t)(result.agree ? GMPC_LOAD_GOOD : GMPC_LOAD_DOUBTED);
        if (result.agree) {
            gmpc_believe_load(&self->jumps, result.load_mw);
        }
    } else if (load->valid) {
        use_one_meter(self, tuning, load->value_mw + self->balance.bias_mw, store_error_mw);
    } else if (grid->valid) {
        use_one_meter(self, tuning, by_grid_mw + store_error_mw, store_error_mw);
    } else {
        /* The last load stands. */
    }
}

void gmpc_estimate(gmpc_estimator *estimator, const gmpc_tuning *tuning,
                   const gmpc_measurement *now, double reference_mw, const bool *dropped)
{
    double store_error_mw = 0.0;
    bool missing;

    estimator->impossible = gmpc_impossible_readings(tuning, now);
    estimator->faults = estimator->impossible;
    if (!estimator->started) {
        start(estimator, tuning, now);
    }
    for (int s = 0; s < GMPC_STORES; s++) {
        store_error_mw += estimate_store(estimator, tuning, s, now, dropped[s]);
    }
    read_meter(estimator, tuning, GMPC_LOAD_METER, now->load_mw);
    read_meter(estimator, tuning, GMPC_GRID_METER, now->grid_mw);
    check_holds(estimator, tuning);
    estimate_load(estimator, tuning, store_error_mw, reference_mw);

    missing = estimator->quality == (int32_t)GMPC_LOAD_MISSING;
    estimator->known = estimator->known || !missing;
    if (estimator->bridging_s > 0.0) {
        estimator->bridging_s -= tuning->tick_s;
        estimator->missing_s = missing ? estimator->missing_s : 0.0;
        estimator->transient_mw = estimator->unmodelled_mw;
        estimator->unmodelled_mw = 0.0;
    } else {
        estimator->missing_s = missing ? (estimator->missing_s + tuning->tick_s) : 0.0;
        estimator->transient_mw = 0.0;
    }
}

void gmpc_estimator_sent(gmpc_estimator *estimator, const gmpc_tuning *tuning,
                         const gmpc_command *command)
{
    for (int s = 0; s < GMPC_STORES; s++) {
        gmpc_converter_send(&estimator->stores[s].converter, tuning, s,
                            (s == 0) ? command->battery_mw : command->supercap_mw);
    }
}
