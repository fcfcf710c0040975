"""A scored closed-loop run: what `gmpc run` and `gmpc.simulate` both do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from os import PathLike
from typing import Any

from ..bindings.controller import SOLVERS
from ..generate.acados.install import chosen_acados
from ..hil.grids.choice import grid_for_run, grid_progress
from ..hil.sim.loop import Conditions
from ..hil.sim.notices import notice_warnings
from ..model.errors import InputError
from ..model.signals import Array
from ..model.site import Site
from ..model.site.cautions import site_warnings
from ..support.output_folder import output_folder
from ..support.progress import progress_bar
from .baselines.comparison import run_comparison
from .loads.demand import Demand
from .reports.outputs import OUTPUT_NAMES, timeseries_columns, write_outputs
from .reports.summary import summary
from .reports.text import terminal_summary
from .scoring.results import Study


def run_study(
    site: Site,
    load: Demand,
    duration_s: float,
    *,
    solver: str,
    run_in_s: float,
    conditions: Conditions,
    grid_name: str | None,
    baselines: bool | None,
    warn: Callable[[Sequence[str]], None],
) -> Study:
    """`warn` is given the warnings before the run. `baselines=None` runs them if that is quick."""
    if solver not in SOLVERS:
        raise InputError(f"--solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    grid = grid_for_run(grid_name, duration_s)
    warnings = [
        *site_warnings(site),
        *load.warnings(site, duration_s),
        *notice_warnings(conditions.notices, site, duration_s),
    ]
    warn(warnings)
    with progress_bar("Simulating") as progress:
        records = run_comparison(
            site,
            load,
            duration_s,
            solver=solver,
            run_in_s=run_in_s,
            conditions=conditions,
            baselines=bool(baselines) if grid and grid.slow else baselines,
            progress=progress,
        )
    with grid_progress(grid) as on_grid:
        return Study.of(
            site,
            load,
            records,
            solver,
            run_in_s=run_in_s,
            warnings=warnings,
            conditions=conditions,
            grid=grid,
            progress=on_grid,
            acados_release=chosen_acados().description if solver == "acados" else None,
        )


class Simulation:
    """What `simulate` returns. Each column of timeseries.csv is an array, with one value a tick."""

    time_s: Array
    load_mw: Array
    grid_mw: Array
    battery_mw: Array
    supercap_mw: Array
    battery_mwh: Array
    supercap_mwh: Array
    frequency_hz: Array

    def __init__(self, study: Study) -> None:
        self._study = study
        # Copies, so that a caller's edits cannot reach what `write` and `check` use.
        for name, values in timeseries_columns(study.subject).items():
            setattr(self, name, values.copy())

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The tree of summary.json."""
        return summary(self._study)

    def write(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write report.html, summary.json and timeseries.csv, whole or not at all.

        Only `force` replaces a file that is not gmpc's own.
        """
        with output_folder(folder, force, OUTPUT_NAMES, owner="run") as scratch:
            write_outputs(scratch, self._study)

    def __repr__(self) -> str:
        return f"<Simulation: {self._study.duration_s:g} s of {self._study.load.description}>"

    def __str__(self) -> str:
        return terminal_summary(self._study)
