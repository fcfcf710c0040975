#include "gmpc_outlook.h"

/* A change of load is lasting once the battery has spent this share of its window on hiding it. */
#define HIDDEN_SHARE 0.05

/* The envelope moves at this share of the ramp limit, which leaves the rest to the plan. */
#define FOLLOW_RAMP_SHARE 0.8

/* A store's energy is worth its wear when it is this share of its window from its target. */
#define BATTERY_BAND 0.03
#define SUPERCAP_BAND 0.5

/* A store that is out keeps this share of its rating, since equal bounds have no interior. The trim
 * sends it nothing. */
#define LEAST_RATING_SHARE 1e-3

static void follow(gmpc_outlook *outlook, gmpc_site *site, double battery_mwh, double load_mw)
{
    const gmpc_settings *settings = &site->controller;
    const gmpc_store *battery = &site->battery;
    gmpc_grid_limits *limits = &site->grid_limits;
    const double spent =
        (battery->initial_mwh - battery_mwh) / (battery->max_mwh - battery->min_mwh);
    const double reach_s = FOLLOW_RAMP_SHARE * settings->step_s;
    double wanted_mw;

    outlook->seen_s = gmpc_min(outlook->seen_s + settings->step_s,
                               gmpc_max(settings->follow_s, settings->step_s));
    outlook->mean_mw += (load_mw - outlook->mean_mw) * settings->step_s / outlook->seen_s;

    if (settings->envelope == GMPC_ENVELOPE_FIXED) {
        outlook->following = false;
    } else if (outlook->mean_mw > limits->max_mw) {
        outlook->following = outlook->following || (spent > HIDDEN_SHARE);
    } else if (outlook->mean_mw < limits->min_mw) {
        outlook->following = outlook->following || (spent < -HIDDEN_SHARE);
    } else {
        outlook->following = false;
    }
    wanted_mw =
        outlook->following ? (outlook->mean_mw - (0.5 * (limits->min_mw + limits->max_mw))) : 0.0;
    outlook->shift_mw +=
        gmpc_clip(wanted_mw - outlook->shift_mw, -reach_s * limits->ramp_down_mw_per_s,
                  reach_s * limits->ramp_up_mw_per_s);
    limits->min_mw += outlook->shift_mw;
    limits->max_mw += outlook->shift_mw;
}

/* rho, such that the slope of rho (E - target)^2 is `price` at `band` of the window. */
static double terminal_cost(const gmpc_store *store, double price, double band)
{
    return price / (2.0 * band * (store->max_mwh - store->min_mwh));
}

static void price_energy(gmpc_site *site, double power_mw)
{
    /* Where wear is free, it is priced as a breach of the envelope by 0.1 % of the ratings. */
    const double least = gmpc_max(2e-3 * power_mw * site->grid_limits.envelope_cost, 1e-3);
    const double price = gmpc_max(site->battery.degradation_cost, least);
    site->terminal.kind = GMPC_KIND_SOFT;
    site->terminal.target = GMPC_TARGET_INITIAL;
    site->terminal.battery_cost = terminal_cost(&site->battery, price, BATTERY_BAND);
    if (GMPC_STORES > 1) {
        site->terminal.supercap_cost = terminal_cost(
            &site->supercap, gmpc_max(site->supercap.degradation_cost, price), SUPERCAP_BAND);
    }
}

/* The plan stays clear of the ends of the window, where the trim tapers power. It is never forced
 * back from there, as the paper's would be at full power: the price of energy does that. */
static void confine(gmpc_store *store, const gmpc_store_view *view, const gmpc_store_tuning *tuning)
{
    const bool usable = view->energy.known && (view->energy.missing_s <= GMPC_ENERGY_PATIENCE_S);
    const double least_mw = LEAST_RATING_SHARE * tuning->rating_mw;
    const double margin_mwh = gmpc_min(tuning->rating_mw * tuning->taper_s / GMPC_SECONDS_PER_HOUR,
                                       0.1 * (store->max_mwh - store->min_mwh));

    store->charge_mw = gmpc_max(usable ? view->charge_limit_mw : 0.0, least_mw);
    store->discharge_mw = gmpc_max(usable ? view->discharge_limit_mw : 0.0, least_mw);
    store->min_mwh = gmpc_min(store->min_mwh + margin_mwh, view->energy.value);
    store->max_mwh = gmpc_max(store->max_mwh - margin_mwh, view->energy.value);
}

void gmpc_outlook_update(gmpc_outlook *outlook, gmpc_site *site, const gmpc_observer *observer,
                         const gmpc_tuning *tuning, double load_mw)
{
    follow(outlook, site, observer->stores[0].energy.value, load_mw);
    if (site->terminal.kind == GMPC_KIND_NONE) {
        price_energy(site, tuning->power_mw);
    }
    for (int s = 0; s < GMPC_STORES; s++) {
        confine((s == 0) ? &site->battery : &site->supercap, &observer->stores[s],
                &tuning->stores[s]);
    }
}
