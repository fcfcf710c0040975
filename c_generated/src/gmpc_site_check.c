/* The rules that link one key of a site to another. */
#include "gmpc_site_check.h"

#include <stddef.h>

#include "gmpc_numbers.h"

static bool modes_are_below_nyquist(const gmpc_site *site)
{
    bool below = true;
    for (int m = 0; m < GMPC_MODES; m++) {
        below = below && (site->modes[m].frequency_hz < (0.5 / site->controller.step_s));
    }
    return below;
}

static bool starts_in_window(const gmpc_store *store)
{
    return gmpc_within(store->initial_mwh, store->min_mwh, store->max_mwh);
}

static bool aims_in_window(const gmpc_store *store)
{
    return (store->target_mwh == 0.0) ||
           gmpc_within(store->target_mwh, store->min_mwh, store->max_mwh);
}

static bool is_enforceable(const gmpc_rule_limit *limit)
{
    const double min_hz = (limit->shape == GMPC_SHAPE_CHANGE) ? 0.0 : 1e-3;
    return (limit->shape >= GMPC_SHAPE_CHANGE) && (limit->shape <= GMPC_SHAPE_AMPLITUDE) &&
           gmpc_within(limit->window_s, 1e-3, 86400.0) &&
           gmpc_within(limit->limit_mw, 1e-20, 1e5) && gmpc_within(limit->limit_share, 0.0, 1.0) &&
           gmpc_within(limit->low_hz, min_hz, 1e4);
}

static bool are_enforceable(const gmpc_rules *rules)
{
    bool valid = (rules->count >= 0) && (rules->count <= GMPC_MAX_LIMITS);
    for (int32_t i = 0; valid && (i < rules->count); i++) {
        valid = is_enforceable(&rules->limits[i]);
    }
    return valid;
}

static const char *key_in_conflict(const gmpc_site *site)
{
    const char *key = NULL;
    if (site->grid_limits.min_mw > site->grid_limits.max_mw) {
        key = "grid_limits.min_mw";
    } else if (!modes_are_below_nyquist(site)) {
        key = "modes.frequency_hz";
    } else if (site->battery.min_mwh >= site->battery.max_mwh) {
        key = "battery.min_mwh";
    } else if (!starts_in_window(&site->battery)) {
        key = "battery.initial_mwh";
    } else if ((GMPC_STORES > 1) && (site->supercap.min_mwh >= site->supercap.max_mwh)) {
        key = "supercap.min_mwh";
    } else if ((GMPC_STORES > 1) && !starts_in_window(&site->supercap)) {
        key = "supercap.initial_mwh";
    } else if (!aims_in_window(&site->battery)) {
        key = "battery.target_mwh";
    } else if ((GMPC_STORES > 1) && !aims_in_window(&site->supercap)) {
        key = "supercap.target_mwh";
    } else if ((site->supervisor.max_load_mw > 0.0) &&
               (site->supervisor.min_load_mw >= site->supervisor.max_load_mw)) {
        key = "supervisor.min_load_mw";
    } else if ((site->load.max_mw > 0.0) && (site->load.min_mw > site->load.max_mw)) {
        key = "load.min_mw";
    } else if (!are_enforceable(&site->rules)) {
        key = "rules";
    } else {
        /* No conflict. */
    }
    return key;
}

const char *gmpc_check_site(const gmpc_site *site)
{
    const char *key = (site == NULL) ? "site" : gmpc_key_out_of_range(site);
    return (key != NULL) ? key : key_in_conflict(site);
}

bool gmpc_is_same_site(const gmpc_site *site, const gmpc_site *other)
{
    bool same = gmpc_keys_are_equal(site, other) && (site->rules.count == other->rules.count);
    for (int32_t i = 0; same && (i < site->rules.count); i++) {
        const gmpc_rule_limit *a = &site->rules.limits[i];
        const gmpc_rule_limit *b = &other->rules.limits[i];
        same = (a->shape == b->shape) && (a->window_s == b->window_s) &&
               (a->limit_mw == b->limit_mw) && (a->limit_share == b->limit_share) &&
               (a->low_hz == b->low_hz);
    }
    return same;
}
