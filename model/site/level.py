"""The load that a site seems to be meant for."""

from __future__ import annotations

from .schema import Site

LOAD_OVER_STORAGE = 125 / 60
"""The paper's load over its stores' ratings."""


def typical_load_mw(site: Site) -> float:
    """The middle of the envelope, or else of `[load]`. The ratings stand in for a missing end."""
    limits, load = site.grid_limits, site.load
    low_mw = limits.min_mw if limits.has("min_mw") else load.min_mw or None
    high_mw = limits.max_mw if limits.has("max_mw") else load.max_mw or None
    storage_mw = sum(min(store.charge_mw, store.discharge_mw) for store in site.stores.values())
    if high_mw is None:
        return max((low_mw or 0.0) + storage_mw / 2, LOAD_OVER_STORAGE * storage_mw)
    if low_mw is None:
        return max(high_mw - storage_mw / 2, high_mw / 2)
    return (low_mw + high_mw) / 2
