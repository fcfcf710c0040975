"""A design's closed-loop runs on one load, held against the rules."""

from __future__ import annotations

import hashlib
import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...bindings.controller import Controller
from ...hil.sim.equipment import Equipment
from ...hil.sim.loop import Conditions, run_closed_loop, sample_load
from ...hil.sim.notices import Notice
from ...hil.sim.plant import ticks_per_step
from ...hil.sim.run_record import RunRecord
from ...model.rules.schema import Rules
from ...model.signals import Alert, Array
from ...model.site import Site, is_rules_path
from ...model.site.toml_writer import table_lines
from ..loads.demand import MAX_DURATION_S, Demand
from ..rules.assess import Assessment, assess
from ..rules.series import Series
from .reserve import USUAL_EDGE_S, Event, Reserve
from .scalable_plant import ScalablePlant


@dataclass(frozen=True, kw_only=True)
class Case:
    """A load at every tick that a run reads, so that a worker needs no file, and its rules."""

    description: str
    load_mw: Array
    tick_s: float
    step_s: float
    duration_s: float
    run_in_s: float
    rule_sets: tuple[Rules, ...]
    plant: ScalablePlant | None = None
    notices: tuple[Notice, ...] = ()
    reserve: Reserve | None = None

    @classmethod
    def of(
        cls,
        site: Site,
        load: Demand,
        duration_s: float,
        run_in_s: float,
        rules: tuple[Rules, ...],
        equipment: Equipment | None = None,
        notices: tuple[Notice, ...] = (),
    ) -> Case:
        preview = site.controller.horizon if site.controller.mode == "paper" else 0
        return cls(
            description=load.description,
            load_mw=sample_load(site, load, duration_s, preview)[1][1:],
            tick_s=site.controller.step_s / ticks_per_step(site),
            step_s=site.controller.step_s,
            duration_s=duration_s,
            run_in_s=run_in_s,
            rule_sets=rules,
            plant=ScalablePlant(site, equipment) if equipment else None,
            notices=notices,
        ).with_reserve_of(site)

    def with_reserve_of(self, site: Site, edge_s: float = USUAL_EDGE_S) -> Case:
        reserve = Reserve.of(site.load, self.unsmoothed_mw, self.tick_s, self.rule_sets, edge_s)
        return replace(self, reserve=reserve)

    def with_event(self, event: Event) -> Case:
        end_s = min(event.at_s + event.lasts_s, 2 * MAX_DURATION_S)
        duration_s = math.ceil(end_s / self.step_s) * self.step_s
        ticks = round(duration_s / self.tick_s) + len(self.load_mw) - len(self.unsmoothed_mw)
        load_mw = event.applied_to(self.load_mw, self.tick_s, ticks)
        return replace(self, load_mw=load_mw, duration_s=duration_s, reserve=None)

    def load(self, time_s: Array) -> Array:
        return self.load_mw[np.rint(time_s / self.tick_s).astype(np.intp)]

    @property
    def unsmoothed_mw(self) -> Array:
        return self.load_mw[: round(self.duration_s / self.tick_s)]

    def conditions(self, site: Site) -> Conditions:
        equipment = self.plant.for_design(site) if self.plant else None
        return Conditions(equipment=equipment, notices=self.notices)

    def assess(self, power_mw: Array) -> tuple[Assessment, ...]:
        return assess(self.rule_sets, Series.of_run(power_mw, self.tick_s, self.run_in_s))

    def digest(self) -> str:
        settings = repr((self.tick_s, self.duration_s, self.run_in_s, self.rule_sets))
        settings += repr((self.notices, self.reserve))
        settings += self.plant.fingerprint() if self.plant else ""
        return hashlib.sha256(settings.encode() + self.load_mw.tobytes()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    usage: float
    """The largest value over its limit, so 1 is the most that passes."""
    tightest: str
    failed_steps: int
    reserve_alerts: int = 0
    """The steps at which the controller said that its reserve was short."""

    @classmethod
    def of(cls, assessments: tuple[Assessment, ...], failed_steps: int = 0) -> Outcome:
        usage, tightest = max(
            (finding.usage, f"{each.rules.name}: {finding.label}")
            for each in assessments
            for finding in each.findings
        )
        return cls(usage, tightest, failed_steps)

    def joined(self, other: Outcome) -> Outcome:
        return replace(
            other if other.usage > self.usage else self,
            failed_steps=self.failed_steps + other.failed_steps,
            reserve_alerts=self.reserve_alerts + other.reserve_alerts,
        )

    def passes(self, margin: float) -> bool:
        return self.usage <= 1 - margin and not (self.failed_steps or self.reserve_alerts)


def judge(case: Case, run: Callable[[Case], RunRecord], max_usage: float = 1.0) -> Outcome:
    """The outcome of the load, and then of a reserve's events until one is past `max_usage`."""

    def outcome_of(record: RunRecord) -> Outcome:
        failed_steps = sum(not status.ok for status in record.status)
        return Outcome.of(case.assess(record.grid_mw), failed_steps)

    record = run(case)
    alerts = record.alerts[round(case.run_in_s / case.step_s) :] & Alert.RESERVE.value
    outcome = replace(outcome_of(record), reserve_alerts=int(np.count_nonzero(alerts)))
    for event in case.reserve.worst_events(record, case.run_in_s) if case.reserve else ():
        if not outcome.passes(1 - max_usage):
            break
        after = outcome_of(run(case.with_event(event)))
        cause = (
            f"{after.tightest}, with the load going to {event.level_mw:g} MW at {event.at_s:g} s"
        )
        outcome = outcome.joined(replace(after, tightest=cause))
    return outcome


def run_case(site: Site, case: Case) -> RunRecord:
    with _with_local_rules(site, case) as local:
        controller = Controller(local)
    return run_closed_loop(controller, case.load, case.duration_s, None, case.conditions(site))


def run_trial(site: Site, case: Case) -> Outcome:
    return judge(case, lambda each: run_case(site, each))


@contextmanager
def _with_local_rules(site: Site, case: Case) -> Iterator[Site]:
    """A controller reads its rules from files, which a worker of a cluster does not have."""
    if not (site.controller.enforce_rules and any(map(is_rules_path, site.rules))):
        yield site
        return
    with tempfile.TemporaryDirectory(prefix="gmpc-rules-") as folder:
        paths = [Path(folder, f"{number}.toml") for number in range(len(case.rule_sets))]
        for path, rules in zip(paths, case.rule_sets, strict=True):
            bare = rules.model_copy(
                update={"name": path.stem, "status": "", "date": "", "note": ""}
            )
            path.write_text("\n".join(table_lines(bare)), encoding="utf-8")
        yield site.model_copy(update={"rules": tuple(map(str, paths))})
