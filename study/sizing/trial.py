"""One closed-loop run against the rules: the unit of work that goes to a core or a cluster."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np

from ...bindings.controller import Controller
from ...hil.sim.equipment import Equipment
from ...hil.sim.loop import Conditions, run_closed_loop, sample_load
from ...hil.sim.plant import ticks_per_step
from ...model.rules.schema import Rules
from ...model.signals import Array
from ...model.site import Site
from ..loads.demand import Demand
from ..rules.assess import Assessment, assess
from ..rules.series import Series
from .scalable_plant import ScalablePlant


@dataclass(frozen=True, kw_only=True)
class Case:
    """A load at every tick that a run reads, so that a worker needs no file, and its rules."""

    description: str
    load_mw: Array
    tick_s: float
    duration_s: float
    run_in_s: float
    rule_sets: tuple[Rules, ...]
    plant: ScalablePlant | None = None

    @classmethod
    def of(
        cls,
        site: Site,
        load: Demand,
        duration_s: float,
        run_in_s: float,
        rules: tuple[Rules, ...],
        equipment: Equipment | None = None,
    ) -> Case:
        preview = site.controller.horizon if site.controller.mode == "paper" else 0
        return cls(
            description=load.description,
            load_mw=sample_load(site, load, duration_s, preview)[1][1:],
            tick_s=site.controller.step_s / ticks_per_step(site),
            duration_s=duration_s,
            run_in_s=run_in_s,
            rule_sets=rules,
            plant=ScalablePlant(site, equipment) if equipment else None,
        )

    def load(self, time_s: Array) -> Array:
        return self.load_mw[np.rint(time_s / self.tick_s).astype(np.intp)]

    @property
    def unsmoothed_mw(self) -> Array:
        return self.load_mw[: round(self.duration_s / self.tick_s)]

    def assess(self, power_mw: Array) -> tuple[Assessment, ...]:
        return assess(self.rule_sets, Series.of_run(power_mw, self.tick_s, self.run_in_s))

    def digest(self) -> str:
        settings = repr((self.tick_s, self.duration_s, self.run_in_s, self.rule_sets))
        settings += self.plant.fingerprint() if self.plant else ""
        return hashlib.sha256(settings.encode() + self.load_mw.tobytes()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    usage: float
    """The largest value over its limit, so 1 is the most that passes."""
    tightest: str
    failed_steps: int

    @classmethod
    def of(cls, assessments: tuple[Assessment, ...], failed_steps: int = 0) -> Outcome:
        usage, tightest = max(
            (finding.usage, f"{each.rules.name}: {finding.label}")
            for each in assessments
            for finding in each.findings
        )
        return cls(usage, tightest, failed_steps)


def run_trial(site: Site, case: Case) -> Outcome:
    conditions = Conditions(equipment=case.plant.for_design(site) if case.plant else None)
    record = run_closed_loop(Controller(site), case.load, case.duration_s, conditions=conditions)
    return Outcome.of(case.assess(record.grid_mw), sum(not status.ok for status in record.status))
