"""Checks that a target was built for the site's load and grid meters, and for its rules."""

from __future__ import annotations

from ...model.errors import InputError
from ...model.rules.enforced import enforced_limits
from ...model.site import Site
from ...model.site.flat import FITTED, fitted_meters

_FITTED = ("a load meter alone", "a grid meter alone", "a load meter and a grid meter")
"""In the order of GMPC_FITTED_ in C."""


def has_grid_meter(site: Site) -> bool:
    return bool(site.meters and site.meters.grid)


def require_same_meters(place: str, fitted: int | None, site: Site) -> None:
    """`fitted` is the target's own code, or None if it is too old to have a grid meter."""
    ours = FITTED.index(fitted_meters(site))
    if fitted is None and has_grid_meter(site):
        raise InputError(
            f"the site has [meters.grid], but {place} has no input for a grid meter. "
            "Generate and build it again with this gmpc, or use a site without that meter"
        )
    if fitted is not None and fitted != ours:
        theirs = _FITTED[fitted] if fitted < len(_FITTED) else f"unknown meters (code {fitted})"
        raise InputError(
            f"{place} was built for {theirs}, but the site has {_FITTED[ours]}. "
            "Use the site.toml of its export, or generate and build it again"
        )


def require_same_rules(place: str, limits: int | None, site: Site, notices: bool) -> None:
    """`limits` is how many the target enforces, or None if it is too old for rules and notices."""
    ours = len(enforced_limits(site))
    if limits is None and (ours or notices):
        raise InputError(
            f"{place} is too old to enforce rules or to take notices. Generate and build it again "
            f"with this gmpc, or run without {'enforce_rules' if ours else 'notices'}"
        )
    if limits is not None and limits != ours:
        raise InputError(
            f"{place} enforces {limits or 'no'} limit{'s' * (limits != 1)} of grid rules, but the "
            f"site enforces {ours or 'none'}. "
            "Use the site.toml of its export, or generate and build it again"
        )
