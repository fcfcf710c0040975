"""The controller's own limits and weights, tightened by degrees towards what rules ask."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.rules.schema import Amplitude, Change, PeakToPeak, Rules
from ...model.site import MAX_COST, GridLimits, Site

AS_WRITTEN = "as written"
DEGREES = {"firm": (0.8, 30), "stiff": (0.4, 1000)}
"""The share of the rules' rate that the ramp limits allow, and the factor on their weight."""
ENVELOPE_SHARE, ENVELOPE_FACTOR = 0.6, 100


def tunings(site: Site, rule_sets: Sequence[Rules], means_mw: Sequence[float]) -> dict[str, Site]:
    """By name, the gentlest first. None is looser than the site."""
    own, limits = site.grid_limits, [each for rules in rule_sets for each in rules.limits]
    # A sine of amplitude A swings by 2 A, within half a period at the bottom of its band.
    swings = [
        (2 * limit.allowed_mw(min(means_mw)), 0.5 / limit.low_hz)
        if isinstance(limit, Amplitude)
        else (limit.allowed_mw(min(means_mw)), limit.window_s)
        for limit in limits
        if isinstance(limit, Change | PeakToPeak | Amplitude)
    ]
    own_rate = max(own.ramp_up_mw_per_s, own.ramp_down_mw_per_s)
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
    half_mw = ENVELOPE_SHARE / 2 * min((mw for mw, _ in swings), default=own.max_mw - own.min_mw)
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
