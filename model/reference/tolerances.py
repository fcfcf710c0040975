"""How closely a solver must agree with the reference."""

from __future__ import annotations

from dataclasses import dataclass

from ..signals import Plan
from ..site import Site

RELAXED_SHARE = 1e-5
ACTION_MW = 1e-3
REOPTIMIZED_ACTION_MW = 0.05
REOPTIMIZED_COST_SHARE = 5e-3
PAPER_STORAGE_MW = 60.0


@dataclass(frozen=True)
class Tolerances:
    relaxed_usd: float
    excess_usd: float
    """How far the plan's cost may be above the reference's."""
    action_mw: float | None
    """None where the first action is not unique, so that only costs can be compared."""


def storage_mw(site: Site) -> float:
    return sum(max(store.charge_mw, store.discharge_mw) for store in site.stores.values())


def tolerances(site: Site, reference: Plan) -> Tolerances:
    """Power tolerances are fixed for sites up to the paper's size, and proportional above it.

    A cost near zero has no relative accuracy, so costs are also allowed what `ACTION_MW` of error
    in every step would cost at the stiffest weight.
    """
    size = storage_mw(site) / PAPER_STORAGE_MW
    step_s, limits, stores = site.controller.step_s, site.grid_limits, site.stores.values()
    ramp_costs = [limits.ramp_cost * limits.has_ramp, *(store.ramp_cost for store in stores)]
    stiffest = max(
        limits.envelope_cost * limits.has_envelope,
        max(ramp_costs) / step_s**2,
        *(mode.cost for mode in site.modes),
    )
    horizon_h = site.controller.horizon * step_s / 3600
    floor_usd = max(horizon_h * stiffest * (ACTION_MW * size) ** 2, 1e-9 * size)

    relaxed_usd = max(RELAXED_SHARE * reference.relaxed_usd, floor_usd)
    fixed = reference.reoptimized
    action_mw = (REOPTIMIZED_ACTION_MW if fixed else ACTION_MW) * max(size, 1)
    return Tolerances(
        relaxed_usd=relaxed_usd,
        excess_usd=relaxed_usd + fixed * REOPTIMIZED_COST_SHARE * reference.cost_usd,
        action_mw=action_mw if all(store.ramp_cost > 0 for store in stores) else None,
    )
