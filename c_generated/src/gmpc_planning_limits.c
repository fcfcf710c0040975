#include "gmpc_planning_limits.h"

/* A change of load is lasting once the battery has spent this share of its window on hiding it. It
 * cannot be hidden at all with less than SPARE_SHARE of the window, or of the rating, to spare. */
#define HIDDEN_SHARE 0.05
#define SPARE_SHARE 0.01

/* The envelope moves at this share of the ramp limit, which leaves the rest to the plan. Where the
 * limit is zero, it moves by the stores' ratings in SLOWEST_MOVE_S. */
#define FOLLOW_RAMP_SHARE 0.8
#define SLOWEST_MOVE_S 100.0

/* A store's energy is worth its wear when it is this share of its window from its target. */
#define BATTERY_BAND 0.03
#define SUPERCAP_BAND 0.2

/* A store that is out keeps this share of its rating, since equal bounds have no interior. The trim
 * sends it nothing. */
#define MIN_RATING_SHARE 1e-3

/* Whether the battery is done with hiding a load above the envelope, or below it. */
static bool is_spent(const gmpc_store *battery, const gmpc_store_view *view, bool above)
{
    const double energy_mwh = view->energy.value;
    const double window_mwh = battery->max_mwh - battery->min_mwh;
    const double used_mwh = (above ? 1.0 : -1.0) * (battery->initial_mwh - energy_mwh);
    const double spare_mwh =
        above ? (energy_mwh - battery->min_mwh) : (battery->max_mwh - energy_mwh);
    return (used_mwh > (HIDDEN_SHARE * window_mwh)) || (spare_mwh < (SPARE_SHARE * window_mwh));
}

static bool is_out(const gmpc_store *battery, const gmpc_store_view *view, bool above)
{
    return above ? (view->max_discharge_mw < (SPARE_SHARE * battery->discharge_mw))
                 : (view->max_charge_mw < (SPARE_SHARE * battery->charge_mw));
}

/* How far from the site's the envelope should be. A battery that is out may be back at any moment,
 * so that starts no lasting change. */
static double wanted_shift_mw(gmpc_planning_limits *planning, const gmpc_site *site,
                              const gmpc_store_view *battery)
{
    const gmpc_grid_limits *limits = &site->grid_limits;
    const bool above = planning->mean_mw > limits->max_mw;
    const bool may_follow = (site->controller.envelope == GMPC_ENVELOPE_FOLLOW) &&
                            (above || (planning->mean_mw < limits->min_mw));

    planning->following =
        may_follow && (planning->following || is_spent(&site->battery, battery, above));
    return (planning->following || (may_follow && is_out(&site->battery, battery, above)))
               ? (planning->mean_mw - (0.5 * (limits->min_mw + limits->max_mw)))
               : 0.0;
}

static double reach_mw(double limit_mw_per_s, double power_mw, double step_s)
{
    return step_s * ((limit_mw_per_s > 0.0) ? (FOLLOW_RAMP_SHARE * limit_mw_per_s)
                                            : (power_mw / SLOWEST_MOVE_S));
}

/* Each edge slides, so neither a change of load nor a retune puts a step in the envelope. */
static void move_envelope(gmpc_planning_limits *planning, gmpc_site *site,
                          const gmpc_store_view *battery, double power_mw, double load_mw)
{
    gmpc_grid_limits *limits = &site->grid_limits;
    const double step_s = site->controller.step_s;
    const double down_mw = reach_mw(limits->ramp_down_mw_per_s, power_mw, step_s);
    const double up_mw = reach_mw(limits->ramp_up_mw_per_s, power_mw, step_s);
    double shift_mw;

    if (planning->seen_s == 0.0) {
        planning->min_mw = limits->min_mw;
        planning->max_mw = limits->max_mw;
    }
    planning->seen_s =
        gmpc_min(planning->seen_s + step_s, gmpc_max(site->controller.follow_s, step_s));
    planning->mean_mw += (load_mw - planning->mean_mw) * step_s / planning->seen_s;
    shift_mw = wanted_shift_mw(planning, site, battery);

    planning->min_mw =
        gmpc_clip(limits->min_mw + shift_mw, planning->min_mw - down_mw, planning->min_mw + up_mw);
    planning->max_mw =
        gmpc_clip(limits->max_mw + shift_mw, planning->max_mw - down_mw, planning->max_mw + up_mw);
    limits->min_mw = planning->min_mw;
    limits->max_mw = planning->max_mw;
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
    const bool usable = !gmpc_energy_is_lost(view);
    const double min_mw = MIN_RATING_SHARE * tuning->rating_mw;
    const double margin_mwh = gmpc_min(tuning->rating_mw * tuning->taper_s / GMPC_SECONDS_PER_HOUR,
                                       0.1 * (store->max_mwh - store->min_mwh));

    store->charge_mw = gmpc_max(usable ? view->charge_limit_mw : 0.0, min_mw);
    store->discharge_mw = gmpc_max(usable ? view->discharge_limit_mw : 0.0, min_mw);
    store->min_mwh = gmpc_min(store->min_mwh + margin_mwh, view->energy.value);
    store->max_mwh = gmpc_max(store->max_mwh - margin_mwh, view->energy.value);
}

void gmpc_planning_limits_update(gmpc_planning_limits *planning, gmpc_site *site,
                                 const gmpc_observer *observer, const gmpc_tuning *tuning,
                                 double load_mw)
{
    move_envelope(planning, site, &observer->stores[0], tuning->power_mw, load_mw);
    if (site->terminal.kind == GMPC_KIND_NONE) {
        price_energy(site, tuning->power_mw);
    }
    for (int s = 0; s < GMPC_STORES; s++) {
        confine((s == 0) ? &site->battery : &site->supercap, &observer->stores[s],
                &tuning->stores[s]);
    }
}
