"""The controller's settings that a search may choose among."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.errors import SiteError
from ...model.rules.enforced import enforced_limits
from ...model.rules.schema import Amplitude, Change, EnergyShare, PeakToPeak, Rules
from ...model.site import MAX_COST, MAX_MW, GridLimits, Site

AS_WRITTEN = "as written"
MARGINS = (0.04, 0.3)
"""The values of `rule_margin` that are tried beside the site's own."""
DEGREES = {"firm": (0.8, 30), "stiff": (0.4, 1000)}
"""The share of the rules' rate that the ramp limits allow, and the factor on their weight."""
ENVELOPE_SHARE, ENVELOPE_FACTOR = 0.6, 100
WIDTH_SHARE, RATE_SHARE_PER_S = 0.1, 0.01
"""Of the load's mean: the loosest envelope and ramp to start from, where the rules imply none."""

NO_LIMITS = {
    "min_mw": -MAX_MW,
    "max_mw": MAX_MW,
    "ramp_up_mw_per_s": MAX_MW,
    "ramp_down_mw_per_s": MAX_MW,
}


def why_not_enforced(site: Site) -> str | None:
    """None if the controller can enforce the site's rules."""
    if site.controller.mode == "paper":
        return 'mode = "paper" does not enforce rules'
    try:
        enforced_limits(site.replace(controller={"enforce_rules": True}))
    except SiteError as error:
        return str(error).removeprefix("controller.enforce_rules: ")
    return None


def enforcing(site: Site) -> Site:
    """With its rules in place of its `[grid_limits]`."""
    return site.replace(controller={"enforce_rules": True}, grid_limits=NO_LIMITS)


def tunings(site: Site, rule_sets: Sequence[Rules], means_mw: Sequence[float]) -> dict[str, Site]:
    """By name, the likeliest first."""
    if why_not_enforced(site):
        site = site.replace(controller={"enforce_rules": False})
        return _tightened(site, rule_sets, means_mw)
    kept = site.replace(controller={"enforce_rules": True})
    free = enforcing(site)
    found = {"rules alone": free}
    if kept != free:
        found[AS_WRITTEN] = kept
    for margin in MARGINS:
        if margin != site.controller.rule_margin:
            found[f"margin {margin:g}"] = free.replace(controller={"rule_margin": margin})
    if any(isinstance(limit, EnergyShare) for rules in rule_sets for limit in rules.limits):
        found = _tightened(kept, rule_sets, means_mw) | found
    return found


def _tightened(
    site: Site, rule_sets: Sequence[Rules], means_mw: Sequence[float]
) -> dict[str, Site]:
    """For limits that are not enforced: `[grid_limits]` tightened by degrees, never loosened."""
    own, limits = site.grid_limits, [each for rules in rule_sets for each in rules.limits]
    # A sine of amplitude A swings by 2 A, within half a period at the bottom of its band.
    swings = [
        (2 * limit.allowed_mw(min(means_mw)), 0.5 / limit.low_hz)
        if isinstance(limit, Amplitude)
        else (limit.allowed_mw(min(means_mw)), limit.window_s)
        for limit in limits
        if isinstance(limit, Change | PeakToPeak | Amplitude)
    ]
    own_rate = min(
        max(own.ramp_up_mw_per_s, own.ramp_down_mw_per_s), RATE_SHARE_PER_S * abs(max(means_mw))
    )
    rate_mw_per_s = min((mw / window_s for mw, window_s in swings), default=own_rate)

    def weight(key: str, factor: float) -> float:
        """A limit that the site had switched off starts from its default weight."""
        return float(
            min((getattr(own, key) or GridLimits.model_fields[key].default) * factor, MAX_COST)
        )

    found = {AS_WRITTEN: site}
    for name, (share, factor) in DEGREES.items():
        allowed = float(f"{share * rate_mw_per_s:.3g}")
        found[name] = site.replace(
            grid_limits={
                "ramp_up_mw_per_s": min(own.ramp_up_mw_per_s, allowed),
                "ramp_down_mw_per_s": min(own.ramp_down_mw_per_s, allowed),
                "ramp_cost": weight("ramp_cost", factor),
            }
        )

    # The envelope closes in on the loads' means, and never leaves the site's own.
    width_mw = min(own.max_mw - own.min_mw, WIDTH_SHARE * abs(max(means_mw)))
    half_mw = ENVELOPE_SHARE / 2 * min((mw for mw, _ in swings), default=width_mw)
    low_mw, high_mw = (
        min(max(round(end_mw, 6), own.min_mw), own.max_mw)
        for end_mw in (min(means_mw) - half_mw, max(means_mw) + half_mw)
    )
    found["narrow"] = found["firm"].replace(
        grid_limits={
            "min_mw": low_mw,
            "max_mw": high_mw,
            "envelope_cost": weight("envelope_cost", ENVELOPE_FACTOR),
        }
    )
    return found
