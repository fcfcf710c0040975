"""Runs the four cases, and evaluates each in two views."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...bindings.controller import Controller
from ...hil.sim.loop import run_closed_loop
from ...hil.sim.run_record import RunRecord
from ...model.errors import InputError
from ...model.signals import Array, Measurement
from ...model.site import Site, default_site
from ..loads.demand import Demand
from ..scoring.results import Run, Study
from ..scoring.score import Score

REST_MW = 125.0
SHORTEST_S, LONGEST_S = 10.0, 3600.0
CASES: dict[int, tuple[str, dict[str, Any]]] = {
    1: ("envelope, ramp and mode", {}),
    2: ("the mode alone", {"grid_limits": {"envelope_cost": 0, "ramp_cost": 0}}),
    3: ("envelope and ramp alone", {"modes": [{"frequency_hz": 0.5, "cost": 0}]}),
    4: ("Case 1 with terminal energies", {"terminal": {"kind": "hard", "target": "current"}}),
}
"""What counts in each case, and how its site differs from Case 1's."""
IDEAL_CONVERTERS = {"battery": {"time_constant_s": 0}, "supercap": {"time_constant_s": 0}}


@dataclass(frozen=True)
class View:
    """The four cases in one view."""

    key: str
    name: str
    studies: dict[int, Study]

    @property
    def site(self) -> Site:
        return self.studies[1].site

    @property
    def no_storage(self) -> Score:
        return self.studies[1].no_storage

    @property
    def runs(self) -> list[Run]:
        return [study.subject for study in self.studies.values()]

    def record(self, case: int) -> RunRecord:
        return self.studies[case].subject.record

    def score(self, case: int) -> Score:
        return self.studies[case].subject.score


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    load: Demand
    duration_s: float
    solver: str
    warnings: tuple[str, ...]
    ideal: View
    true: View

    @property
    def views(self) -> tuple[View, View]:
        return self.ideal, self.true

    @property
    def failed_steps(self) -> int:
        return sum(run.failed_steps for view in self.views for run in view.runs)


def case_site(case: int) -> Site:
    paper = {"mode": "paper", "graded_stages": 0}
    return default_site().replace(controller=paper, **CASES[case][1])


def reproduce(
    load: Demand,
    duration_s: float,
    solver: str = "tailored",
    progress: Callable[[int, int], None] | None = None,
) -> Reproduction:
    """Eight runs: each case with ideal converters, and with the paper's lags."""
    if not SHORTEST_S <= duration_s <= LONGEST_S:
        raise InputError(
            f"the cases run for {SHORTEST_S:g} to {LONGEST_S:g} s, not {duration_s:g} s; "
            "change --duration-s or the load"
        )
    studies: dict[bool, dict[int, Study]] = {True: {}, False: {}}
    jobs = [(ideal, case) for ideal in studies for case in CASES]
    for index, (ideal, case) in enumerate(jobs):

        def on_step(done: int, steps: int, index: int = index) -> None:
            if progress:
                progress(index * steps + done, len(jobs) * steps)

        site = case_site(case).replace(**(IDEAL_CONVERTERS if ideal else {}))
        record = run_closed_loop(_at_rest(site, solver), load, duration_s, on_step)
        seen = once_a_step(record) if ideal else record
        studies[ideal][case] = Study.of(site, load, {f"Case {case}": seen}, solver)
    return Reproduction(
        load=load,
        duration_s=duration_s,
        solver=solver,
        warnings=tuple(load.warnings(case_site(1), duration_s)),
        ideal=View("once_a_step", "Once a step, ideal converters", studies[True]),
        true=View("every_10_ms", "Every 10 ms, the paper's lags", studies[False]),
    )


def once_a_step(record: RunRecord) -> RunRecord:
    """Each step's mean powers and final energies: the run as the controller's model sees it."""
    ticks = record.ticks_per_step

    def means(values: Array) -> Array:
        return np.asarray(values.reshape(-1, ticks).mean(axis=1))

    return replace(
        record,
        tick_s=record.tick_s * ticks,
        ticks_per_step=1,
        load_mw=means(record.load_mw),
        battery_mw=means(record.battery_mw),
        supercap_mw=means(record.supercap_mw),
        battery_mwh=record.battery_mwh[ticks - 1 :: ticks],
        supercap_mwh=record.supercap_mwh[ticks - 1 :: ticks],
    )


def _at_rest(site: Site, solver: str) -> Controller:
    """A controller whose last step saw a steady load in the middle of the envelope."""
    controller = Controller(site, solver)
    energies_mwh = {name: store.initial_mwh for name, store in site.stores.items()}
    controller.step(
        Measurement(
            load_mw=REST_MW,
            battery_mw=0,
            battery_mwh=energies_mwh["battery"],
            supercap_mwh=energies_mwh["supercap"],
        )
    )
    return controller
