#include "gmpc_planning_limits.h"

#include "gmpc_limits.h"
#include "gmpc_stages.h"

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

/* The price of the battery's energy is at most this many times its wear, so that it recharges, but
 * is not worth a breach of the envelope. */
#define MAX_PRICE 1.1

#define GAIN_ERROR 0.025

/* A store that is out keeps this share of its rating, since equal bounds have no interior. The trim
 * sends it nothing. */
#define MIN_RATING_SHARE 1e-3

/* Whether the battery is done with hiding a load above the envelope, or below it. */
static bool is_spent(const gmpc_store *battery, double energy_mwh, bool above)
{
    const double window_mwh = battery->max_mwh - battery->min_mwh;
    const double used_mwh = (above ? 1.0 : -1.0) * (gmpc_target_mwh(battery) - energy_mwh);
    const double spare_mwh =
        above ? (energy_mwh - battery->min_mwh) : (battery->max_mwh - energy_mwh);
    return (used_mwh > (HIDDEN_SHARE * window_mwh)) || (spare_mwh < (SPARE_SHARE * window_mwh));
}

double gmpc_envelope_margin_mw(const gmpc_grid_limits *limits, double level_mw)
{
    return gmpc_min(GAIN_ERROR * fabs(level_mw), 0.25 * (limits->max_mw - limits->min_mw));
}

/* How far from the site's the envelope should be. `usable` is the battery as it is planned. One
 * that is out may be back at any moment, so that starts no lasting change. An envelope that follows
 * puts the load's mean two margins inside its edge. */
static double wanted_shift_mw(gmpc_planning_limits *planning, const gmpc_site *site,
                              const gmpc_store *usable, double energy_mwh)
{
    const gmpc_grid_limits *limits = &site->grid_limits;
    const double outside_mw = gmpc_outside(planning->mean_mw, limits->min_mw, limits->max_mw);
    const bool above = outside_mw > 0.0;
    const double edge_mw = above ? limits->max_mw : limits->min_mw;
    const double margin_mw = gmpc_envelope_margin_mw(limits, edge_mw);
    const bool may_follow = (site->controller.envelope == GMPC_ENVELOPE_FOLLOW) &&
                            (fabs(outside_mw) > (planning->following ? 0.0 : margin_mw));
    const double rating_mw = above ? site->battery.discharge_mw : site->battery.charge_mw;
    const bool is_out =
        (above ? usable->discharge_mw : usable->charge_mw) < (SPARE_SHARE * rating_mw);

    planning->following = may_follow && (planning->following || (fabs(outside_mw) > rating_mw) ||
                                         is_spent(&site->battery, energy_mwh, above));
    return (planning->following || (may_follow && is_out))
               ? (outside_mw + ((above ? 2.0 : -2.0) * margin_mw))
               : 0.0;
}

double gmpc_envelope_reach_mw(double limit_mw_per_s, double power_mw, double step_s)
{
    return step_s * ((limit_mw_per_s > 0.0) ? (FOLLOW_RAMP_SHARE * limit_mw_per_s)
                                            : (power_mw / SLOWEST_MOVE_S));
}

/* Each edge slides, so neither a change of load nor a retune puts a step in the envelope. For
 * bumpless transfer, it reaches out to grid power until control is engaged. */
static void move_envelope(gmpc_planning_limits *planning, const gmpc_site *site, double shift_mw,
                          double power_mw, const double *start_mw)
{
    const gmpc_grid_limits *limits = &site->grid_limits;
    const double step_s = site->controller.step_s;
    const double down_mw = gmpc_envelope_reach_mw(limits->ramp_down_mw_per_s, power_mw, step_s);
    const double up_mw = gmpc_envelope_reach_mw(limits->ramp_up_mw_per_s, power_mw, step_s);
    const double min_mw = limits->min_mw + shift_mw;
    const double max_mw = limits->max_mw + shift_mw;

    if (start_mw != NULL) {
        /* A plan settles this far outside an edge, where the breach costs as much as the wear. */
        const double beyond_mw =
            (limits->envelope_cost > 0.0)
                ? (0.5 * site->battery.degradation_cost / limits->envelope_cost)
                : 0.0;
        planning->min_mw = gmpc_min(min_mw, *start_mw + beyond_mw);
        planning->max_mw = gmpc_max(max_mw, *start_mw - beyond_mw);
    } else {
        planning->min_mw += gmpc_limit(min_mw - planning->min_mw, -down_mw, up_mw);
        planning->max_mw += gmpc_limit(max_mw - planning->max_mw, -down_mw, up_mw);
    }
}

/* rho, such that the slope of rho (E - target)^2 is `price` at `band` of the window. */
static double terminal_cost(const gmpc_store *store, double price, double band)
{
    return price / (2.0 * band * (store->max_mwh - store->min_mwh));
}

/* A graded plan is many times longer than the forecast, and the same power moves that much more
 * energy by its end. So the target is put that many times as far away, or as far as the window
 * allows, at the same price now. Otherwise the plan would put off its return. */
static void stretch_target(gmpc_site *planned, double battery_mwh)
{
    gmpc_store *battery = &planned->battery;
    const double short_mwh = battery->initial_mwh - battery_mwh;
    const double room_mwh = ((short_mwh > 0.0) ? battery->max_mwh : battery->min_mwh) - battery_mwh;
    const double most = (double)gmpc_total_steps(planned) / (double)GMPC_HORIZON;
    const double stretch =
        (fabs(most * short_mwh) > fabs(room_mwh)) ? gmpc_max(room_mwh / short_mwh, 1.0) : most;

    battery->initial_mwh =
        gmpc_clip(battery_mwh + (stretch * short_mwh), battery->min_mwh, battery->max_mwh);
    planned->terminal.battery_cost /= stretch;
}

/* The cap on the price is a cap on the distance to the target. A mean load outside the envelope
 * raises it, to the price at which grid power would go to that mean. */
static void price_energy(gmpc_site *planned, const gmpc_site *site, double power_mw,
                         double outside_mw, double battery_mwh)
{
    /* Where wear is free, it is priced as a breach of the envelope by 0.1 % of the ratings. */
    const double least = gmpc_max(2e-3 * power_mw * site->grid_limits.envelope_cost, 1e-3);
    const double price = gmpc_max(site->battery.degradation_cost, least);
    const double rho = terminal_cost(&site->battery, price, BATTERY_BAND);
    const double breach = 2.0 * site->grid_limits.envelope_cost * outside_mw;
    const double below_mwh = ((MAX_PRICE * price) + gmpc_max(-breach, 0.0)) / (2.0 * rho);
    const double above_mwh = ((MAX_PRICE * price) + gmpc_max(breach, 0.0)) / (2.0 * rho);

    planned->terminal.kind = GMPC_KIND_SOFT;
    planned->terminal.target = GMPC_TARGET_INITIAL;
    planned->terminal.battery_cost = rho;
    planned->battery.initial_mwh =
        gmpc_clip(planned->battery.initial_mwh, battery_mwh - below_mwh, battery_mwh + above_mwh);
    if (GMPC_GRADED) {
        stretch_target(planned, battery_mwh);
    }
    if (GMPC_STORES > 1) {
        planned->terminal.supercap_cost = terminal_cost(
            &site->supercap, gmpc_max(site->supercap.degradation_cost, price), SUPERCAP_BAND);
    }
}

/* The plan stays clear of the ends of the window, where the trim tapers power. It is never forced
 * back from there, as the paper's would be at full power: the price of energy does that. */
static void confine(gmpc_store *store, const gmpc_store_tuning *tuning,
                    const gmpc_store_reading *live, double share, double energy_mwh)
{
    const double min_mw = MIN_RATING_SHARE * tuning->rating_mw;
    const double margin_mwh = gmpc_min(tuning->rating_mw * tuning->taper_s / GMPC_SECONDS_PER_HOUR,
                                       0.1 * (store->max_mwh - store->min_mwh));

    store->charge_mw = gmpc_max(share * live->charge_limit_mw, min_mw);
    store->discharge_mw = gmpc_max(share * live->discharge_limit_mw, min_mw);
    store->min_mwh = gmpc_min(store->min_mwh + margin_mwh, energy_mwh);
    store->max_mwh = gmpc_max(store->max_mwh - margin_mwh, energy_mwh);
    store->initial_mwh = gmpc_clip(gmpc_target_mwh(store), store->min_mwh, store->max_mwh);
    store->target_mwh = 0.0;
}

/* The slew limit is ahead of the lag, so at a mode w the power can change only
 * 1 / sqrt(1 + (w tau)^2) as fast. The quickest mode counts. */
static double slew_at_modes(const gmpc_site *site, const gmpc_store *store)
{
    const double lag = gmpc_quickest_mode_rad_per_s(site) * store->time_constant_s;
    return store->slew_mw_per_s / sqrt(1.0 + (lag * lag));
}

void gmpc_plan_site(gmpc_planning_limits *planning, gmpc_site *planned, const gmpc_site *site,
                    const gmpc_tuning *tuning, const gmpc_report *report,
                    const gmpc_measurement *now, const gmpc_state *state, double load_mw)
{
    const double step_s = site->controller.step_s;
    const bool starts = !report->engaged || (planning->seen_s == 0.0);

    *planned = *site;
    for (int s = 0; s < GMPC_STORES; s++) {
        gmpc_store *store = (s == 0) ? &planned->battery : &planned->supercap;
        const gmpc_store_reading live = gmpc_reading_of(now, s, store);
        confine(store, &tuning->stores[s], &live, report->shares[s], report->energies_mwh[s]);
        store->slew_mw_per_s = slew_at_modes(site, store);
    }
    planning->seen_s =
        gmpc_min(planning->seen_s + step_s, gmpc_max(site->controller.follow_s, step_s));
    planning->mean_mw += (load_mw - planning->mean_mw) * step_s / planning->seen_s;
    move_envelope(planning, site,
                  wanted_shift_mw(planning, site, &planned->battery, state->battery_mwh),
                  tuning->power_mw, starts ? &state->grid_mw : NULL);
    planned->grid_limits.min_mw = planning->min_mw;
    planned->grid_limits.max_mw = planning->max_mw;

    if (site->terminal.kind == GMPC_KIND_NONE) {
        price_energy(planned, site, tuning->power_mw,
                     gmpc_outside(planning->mean_mw, planning->min_mw, planning->max_mw),
                     state->battery_mwh);
    }
}
