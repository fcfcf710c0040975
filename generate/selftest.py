"""The problems of an export's self-test. Their answers come from the reference solver."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.errors import ToolchainError
from ..model.reference.solver import ReferenceSolver
from ..model.reference.tolerances import Tolerances, storage_mw, tolerances
from ..model.signals import Array, Plan, State
from ..model.site import Site
from ..model.site.level import typical_load_mw
from ..model.structure import stage_means

# Name: how full the stores are, and a lasting change of load as a share of their ratings.
_SITUATIONS = {
    "half full, swinging load": (0.5, 0.0),
    "nearly full, load falls": (0.999, -0.5),
    "nearly empty, load rises": (0.02, 0.4),
}


@dataclass(frozen=True)
class Case:
    name: str
    state: State
    load_mw: list[float]
    plan: Plan
    tolerances: Tolerances


def reference_cases(site: Site) -> list[Case]:
    reference, cases = ReferenceSolver(site), []
    middle_mw = typical_load_mw(site)
    for name, (fullness, change) in _SITUATIONS.items():
        energies = {
            f"{store_name}_mwh": store.min_mwh + fullness * (store.max_mwh - store.min_mwh)
            for store_name, store in site.stores.items()
        }
        state = State(grid_mw=middle_mw, modes=None, **energies)
        load_mw = middle_mw + storage_mw(site) * _swing(site, change)
        load_mw = np.array([float(f"{value:.7g}") for value in load_mw])
        plan = reference.solve(state, stage_means(site.structure, load_mw, load_mw.mean()))
        if not plan.status.ok:
            raise ToolchainError(f"the reference solver failed on the self-test {name!r}")
        cases.append(Case(name, state, load_mw.tolist(), plan, tolerances(site, plan)))
    return cases


def _swing(site: Site, change: float) -> Array:
    steps = np.arange(site.controller.horizon)
    cycles = site.modes[0].frequency_hz * site.controller.step_s if site.modes else 0.125
    dips = steps % 37 >= 27
    swing: Array = 0.3 * np.sin(2 * np.pi * cycles * (steps + 0.5)) + 0.1 - 0.4 * dips
    return swing + change * (steps >= len(steps) // 4)
