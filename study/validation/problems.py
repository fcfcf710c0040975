"""Single-step problems for a site: those of a closed loop, and random ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...bindings.controller import Controller
from ...model.reference.loop import next_state
from ...model.reference.tolerances import storage_mw
from ...model.signals import Array, State
from ...model.site import Site
from ...model.site.level import typical_load_mw
from ...model.structure import stage_means
from ..loads.synthetic import Workload, synthetic_load

_SAMPLES_A_STEP = 10


@dataclass(frozen=True)
class Problem:
    state: State
    load_mw: Array


def step_means(load: Callable[[Array], Array], step_s: float, steps: int, from_s: float) -> Array:
    time_s = from_s + (np.arange(steps * _SAMPLES_A_STEP) + 0.5) * (step_s / _SAMPLES_A_STEP)
    means: Array = load(time_s).reshape(steps, -1).mean(axis=1)
    return means


def stage_loads(site: Site, step_loads_mw: Array) -> Array:
    """The loads that `Controller.solve` takes. After the last step, the load is their mean."""
    return stage_means(site.structure, step_loads_mw, float(step_loads_mw.mean()))


def closed_loop_problems(
    controller: Controller, load: Callable[[Array], Array], count: int, from_s: float = 0.0
) -> Iterator[Problem]:
    """The problems that `controller` meets with ideal converters and a perfect forecast."""
    site = controller.site
    horizon = site.controller.horizon
    means_mw = step_means(load, site.controller.step_s, count + horizon, from_s)
    energies = {f"{name}_mwh": store.initial_mwh for name, store in site.stores.items()}
    state = State(grid_mw=float(means_mw[0]), modes=None, **energies)
    for k in range(count):
        problem = Problem(state, stage_loads(site, means_mw[k : k + horizon]))
        yield problem
        plan = controller.solve(state, problem.load_mw)
        if plan.status.ok:
            state = next_state(site, state, float(means_mw[k]), plan)


def random_problems(site: Site, count: int, seed: int) -> Iterator[Problem]:
    """Stores anywhere in their windows, ends included, on stretches of the synthetic load."""
    rng, load = np.random.default_rng(seed), synthetic_load(Workload.for_site(site))
    middle_mw = typical_load_mw(site)
    spread_mw = 0.08 * storage_mw(site)
    for _ in range(count):
        stores = {}
        for name, store in site.stores.items():
            fullness = float(np.clip(rng.uniform(-0.15, 1.15), 0, 1))
            stores[f"{name}_mwh"] = (1 - fullness) * store.min_mwh + fullness * store.max_mwh
            stores[f"{name}_mw"] = 0.5 * rng.uniform(-store.charge_mw, store.discharge_mw)
        state = State(
            grid_mw=rng.normal(middle_mw, spread_mw),
            modes=rng.normal(
                (middle_mw, 0), (spread_mw, spread_mw / 5), (len(site.modes), 2)
            ).tolist(),
            **stores,
        )
        settings = site.controller
        means_mw = step_means(load, settings.step_s, settings.horizon, rng.uniform(0, 600))
        yield Problem(state, stage_loads(site, means_mw))
