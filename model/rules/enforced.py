"""A site's rules as the members of `gmpc_site.rules` in C."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..errors import SiteError
from ..site import Site
from .files import read_all
from .schema import Amplitude, Change, EnergyShare, PeakToPeak

MAX_ENFORCED = 8
"""GMPC_MAX_LIMITS."""
SHAPES = ("change", "peak_to_peak", "amplitude")
"""In the order of GMPC_SHAPE_..."""


@dataclass(frozen=True, kw_only=True)
class EnforcedLimit:
    """`gmpc_rule_limit`."""

    shape: int
    window_s: float
    limit_mw: float
    limit_share: float
    low_hz: float

    def implies(self, other: EnforcedLimit) -> bool:
        """Whether power that keeps this limit must keep `other` too."""
        if self.shape != other.shape or self.low_hz > other.low_hz:
            return False
        if SHAPES[self.shape] != "change" and self.window_s != other.window_s:
            return False
        windows = math.ceil(other.window_s / self.window_s - 1e-9)
        return windows * self.limit_mw <= other.limit_mw and (
            not other.limit_share or 0 < windows * self.limit_share <= other.limit_share
        )


def enforced_limits(site: Site) -> list[EnforcedLimit]:
    """None but in field mode with `enforce_rules`. A limit that another implies is left out."""
    if not (site.controller.enforce_rules and site.controller.mode == "field"):
        return []
    limits = [limit for rules in read_all(site.rules) for limit in rules.limits]
    every = list(dict.fromkeys(_of(each) for each in limits if not isinstance(each, EnergyShare)))
    needed = [b for b in every if not any(a is not b and a.implies(b) for a in every)]
    if not needed:
        raise SiteError(
            "controller.enforce_rules: the site's rules have only [[energy_share]] limits, which "
            "cannot be enforced"
        )
    if len(needed) > MAX_ENFORCED:
        raise SiteError(
            f"controller.enforce_rules: the site's rules have {len(needed)} separate limits, and "
            f"at most {MAX_ENFORCED} can be enforced"
        )
    return needed


def _of(limit: Change | PeakToPeak | Amplitude) -> EnforcedLimit:
    """A band is taken to have no upper edge, and a change to be of unaveraged power."""
    follows_mean = limit.limit_percent_of_nominal is not None and limit.nominal_mw is None
    return EnforcedLimit(
        shape=(Change, PeakToPeak, Amplitude).index(type(limit)),
        window_s=limit.window_s,
        limit_mw=limit.limit_mw if follows_mean else limit.allowed_mw(0.0),
        limit_share=(limit.limit_percent_of_nominal or 0.0) / 100 if follows_mean else 0.0,
        low_hz=0.0 if isinstance(limit, Change) else limit.low_hz,
    )
