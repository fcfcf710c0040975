"""Scored runs on one site and one load: what the outputs and the report are made from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...hil.grids.grid import SITE_GRID, Grid
from ...hil.sim.loop import AS_CONFIGURED, Conditions
from ...hil.sim.run_record import RunRecord
from ...model.errors import InputError
from ...model.rules.files import read_all
from ...model.site import Site
from ...support.progress import Progress
from ..loads.demand import Demand
from ..rules.comparison import Comparison
from .score import Score, score, score_run


@dataclass(frozen=True)
class Run:
    """One controller's record and score, under the name that the report shows."""

    name: str
    record: RunRecord
    score: Score

    @property
    def failed_steps(self) -> int:
        return sum(not status.ok for status in self.record.status)


@dataclass(frozen=True, kw_only=True)
class Study:
    """The last run is the subject. The others, and no storage, are shown beside it."""

    site: Site
    load: Demand
    solver: str
    no_storage: Score
    runs: tuple[Run, ...]
    run_in_s: float
    warnings: tuple[str, ...]
    conditions: Conditions
    grid_description: str = SITE_GRID
    rules: Comparison | None = None
    """The subject against the site's rules, if it names any."""
    acados_release: str | None = None
    """Which acados ran, if that is the solver and it ran in this process."""

    @classmethod
    def of(
        cls,
        site: Site,
        load: Demand,
        records: Mapping[str, RunRecord],
        solver: str,
        *,
        run_in_s: float = 0.0,
        warnings: Sequence[str] = (),
        conditions: Conditions = AS_CONFIGURED,
        grid: Grid | None = None,
        progress: Progress | None = None,
        acados_release: str | None = None,
    ) -> Study:
        """Score named runs of the same load, on the site's own grid unless one is given."""
        if len({(record.tick_s, len(record.load_mw)) for record in records.values()}) != 1:
            raise InputError("a study needs one or more runs, all of the same length and tick")
        scored_site = conditions.scored_site(site)
        runs = tuple(
            Run(name, record, score_run(scored_site, record, run_in_s, grid, progress))
            for name, record in records.items()
        )
        subject, rule_sets = runs[-1].record, read_all(site.rules)
        return cls(
            site=site,
            load=load,
            solver=solver,
            no_storage=score(
                site,
                subject.tick_s,
                subject.load_mw,
                run_in_s=run_in_s,
                grid=grid,
                progress=progress,
            ),
            runs=runs,
            run_in_s=run_in_s,
            warnings=tuple(warnings),
            conditions=conditions,
            grid_description=grid.description if grid else SITE_GRID,
            rules=Comparison.of(rule_sets, load, subject, run_in_s) if rule_sets else None,
            acados_release=acados_release,
        )

    @property
    def subject(self) -> Run:
        return self.runs[-1]

    @property
    def plant(self) -> dict[str, Any] | None:
        """How the true equipment differs from the site, if it was given."""
        equipment = self.conditions.equipment
        return equipment.differences(self.site) if equipment else None

    @property
    def rules_enforced(self) -> bool:
        return self.site.controller.enforce_rules and self.site.controller.mode == "field"

    @property
    def solving_runs(self) -> list[Run]:
        return [run for run in self.runs if run.record.status]

    @property
    def failed_steps(self) -> int:
        return self.subject.failed_steps

    @property
    def duration_s(self) -> float:
        """The run-in included."""
        return round(len(self.subject.record.load_mw) * self.subject.record.tick_s, 9)
