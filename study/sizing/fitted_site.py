"""A site that suits a load and its rules, from closed forms: what `gmpc init` writes."""

from __future__ import annotations

import math

import numpy as np

from ...model.site import MAX_MW, Site
from .closed_forms import ramp_mwh, ramp_s
from .design import Design, Market
from .edges import edges_of
from .reserve import reserve_for
from .trial import Case
from .tunings import NO_LIMITS

POWER_FACTOR, ENERGY_FACTOR = 1.1, 1.25
"""The margins on the battery's closed forms."""
MIN_RANGE_SHARE = 0.05
"""Of the load's peak. A steady load is sized as if it had this range."""
MIN_RATE_SHARE = 0.1
MIN_SUPERCAP_SHARE = 0.25
"""Of the load's range."""
POSSIBLE_SHARE = 0.5
"""A reading that is this share of an end of the load's range past that end is a failed meter."""

_DURATIONS = Market(
    battery_usd_per_kw=0.0,
    battery_usd_per_kwh=0.0,
    battery_least_s=900.0,
    supercap_usd_per_kw=0.0,
    supercap_usd_per_kwh=0.0,
    supercap_least_s=20.0,
)


def fitted_to(site: Site, case: Case) -> Site:
    """With no fixed band, and a reserve, meter checks and stores for the load's range R.

    The battery gives R. Its window holds a ramp across R each way, at the rate that the rules leave
    once the load's edges have taken their part. The supercapacitor undoes the battery's lag on the
    steepest edge.
    """
    load_mw = case.unsmoothed_mw
    low_mw, high_mw = float(load_mw.min()), float(load_mw.max())
    range_mw = max(high_mw - low_mw, MIN_RANGE_SHARE * abs(high_mw))
    rate_share = 1 - site.controller.rule_margin
    if case.rule_sets:
        rate_share = max(rate_share - edges_of(site, case).outcome.usage, MIN_RATE_SHARE)
    crossing_s = ramp_s(case.rule_sets, range_mw, float(load_mw.mean())) / rate_share
    window_share = 1 - site.battery.min_mwh / site.battery.max_mwh
    steepest_mw_per_s = float(np.abs(np.diff(load_mw)).max(initial=0)) / case.tick_s
    lead_mw = site.battery.time_constant_s * steepest_mw_per_s
    wanted = Design(
        battery_mw=_rounded_up(POWER_FACTOR * range_mw),
        battery_mwh=_rounded_up(2 * ENERGY_FACTOR * ramp_mwh(range_mw, crossing_s) / window_share),
        supercap_mw=_rounded_up(min(max(lead_mw, MIN_SUPERCAP_SHARE * range_mw), range_mw)),
        supercap_mwh=0.0,
        tuning="",
    )
    return (
        _DURATIONS.offer(wanted)
        .site(site)
        .replace(
            grid_limits={key: NO_LIMITS[key] for key in ("min_mw", "max_mw")},
            load=reserve_for(site, [load_mw]),
            supervisor={
                "min_load_mw": max(float(f"{low_mw - POSSIBLE_SHARE * abs(low_mw):.3g}"), -MAX_MW),
                "max_load_mw": min(_rounded_up((1 + POSSIBLE_SHARE) * high_mw), MAX_MW),
            },
        )
    )


def _rounded_up(value: float) -> float:
    """To three digits."""
    digits = 2 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**digits) / 10.0**digits, digits)
