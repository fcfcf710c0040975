"""Compares field mode with the tuned filter, for docs/results.md. It takes about ten minutes.

    python tools/filter_table.py [FOLDER] [--parts ...] [--plot FILE]

FOLDER holds the five traces of TRACES. Without it, only the synthetic loads are run. The parts are:

    cost       the site's own objective, on each load with and without a 20 MW sine at the mode
    frequency  rms frequency deviation against battery throughput, as each one's tuning varies
"""

from __future__ import annotations

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from field_table import DURATION_S, MEASURED, RUN_IN_S, SYNTHETIC, Load
from rules_table import print_table

from gmpc import Controller, Site
from gmpc.hil.grids.grid import frequency_deviation_hz, swing_grid
from gmpc.hil.sim.loop import run_closed_loop
from gmpc.hil.sim.run_record import RunRecord
from gmpc.model.signals import Array
from gmpc.model.site import default_site
from gmpc.study.baselines.tuned_filter import Objective, tuned_filter
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.scoring.score import score_run
from gmpc.study.sizing.tunings import NO_LIMITS

SINE_MW = 20.0
GRID_MODE = {"frequency_hz": 0.5, "bandwidth_zeta": 0.15, "cost": 1750.0}
"""Of the default grid model. The cost is the square of its gain there over that at 0 Hz."""
WEAR_COSTS = (0.3, 1, 3, 10, 30, 100, 300, 1e3, 1e4)
THROUGHPUT_PRICES = (1, 10, 100, 1e3, 1e4)
"""The filter minimises the square of the rms mHz, plus this for each MWh."""
WHOLE_JOB = "Whole job"


@dataclass(frozen=True)
class Trace:
    file: str
    from_s: float = 0.0
    period_s: float = math.inf
    base_mw: float | None = None
    """It is added to the trace scaled to a peak of 100 MW. None for a trace in MW."""
    own_sine_mw: float = 0.0
    run_in_s: float = RUN_IN_S
    duration_s: float = DURATION_S


TRACES = {name: Trace(*values) for name, values in MEASURED.items()} | {
    "MLPerf": Trace("mlperf_smc_gpt3_512xh100.csv", from_s=200, base_mw=30),
    "Paper-like": Trace("paper_like_load.csv", own_sine_mw=SINE_MW, run_in_s=60, duration_s=360),
    WHOLE_JOB: Trace("nlr_whole_job.csv", run_in_s=0, duration_s=1370),
}
JOBS = SYNTHETIC | {
    "11 s, small, irregular": Workload(
        period_s=11, duty=0.8, depth_mw=13, jitter=0.25, checkpoint_s=0, noise_mw=0.5, seed=5
    ),
    "2 s, 0.4 Hz": Workload(
        period_s=2.1, duty=0.55, depth_mw=16, checkpoint_depth_mw=30, sine_hz=0.4, seed=6
    ),
}


@dataclass(frozen=True)
class Case:
    site: Site
    load: Load
    run_in_s: float = RUN_IN_S
    duration_s: float = DURATION_S

    def field_mode(self, site: Site) -> RunRecord:
        record = run_closed_loop(Controller(site), self.load, self.duration_s)
        if not all(status.ok for status in record.status):
            raise SystemExit("a step failed")
        return record

    def filter(self, objective: Objective | None = None) -> RunRecord:
        """With a global search too, where that takes under a minute."""
        thorough = objective is None and self.duration_s <= DURATION_S
        times_s = self.duration_s, self.run_in_s
        return tuned_filter(
            self.site, self.load, *times_s, thorough=thorough, objective=objective
        ).record

    def point(self, record: RunRecord) -> tuple[float, float]:
        """The battery's throughput in MWh, and the rms frequency deviation in mHz."""
        first, tick_s = round(self.run_in_s / record.tick_s), record.tick_s
        hz = frequency_deviation_hz(swing_grid(self.site.grid_model), record.grid_mw, tick_s)
        throughput_mwh = np.abs(record.battery_mw[first:]).sum() * tick_s / 3600
        return float(throughput_mwh), 1e3 * math.sqrt(np.mean(hz[first:] ** 2))


def case_of(folder: Path | None, name: str, sine_mw: float, sine_hz: float | None = None) -> Case:
    if name in JOBS:
        job = replace(JOBS[name], sine_mw=sine_mw, sine_hz=sine_hz or JOBS[name].sine_hz)
        site = default_site().replace(modes=[{"frequency_hz": job.sine_hz}])
        return Case(site, synthetic_load(job))
    trace = TRACES[name]
    time_s, power = np.loadtxt(Path(folder or ".", trace.file), delimiter=",", skiprows=1).T
    power_mw = power if trace.base_mw is None else 100 * power / power.max() + trace.base_mw
    power_mw = power_mw - trace.own_sine_mw * np.sin(np.pi * time_s)

    def load(at_s: Array) -> Array:
        job_mw = np.interp((at_s + trace.from_s) % trace.period_s, time_s, power_mw)
        return np.asarray(job_mw + sine_mw * np.sin(np.pi * at_s))

    return Case(default_site(), load, trace.run_in_s, trace.duration_s)


VARIANTS: dict[str, dict[str, Any]] = {
    "": {},
    ", fixed envelope": {"controller": {"envelope": "fixed"}},
    ", no envelope": {"grid_limits": {key: NO_LIMITS[key] for key in ("min_mw", "max_mw")}},
}
"""Changes to the site, for a load that leaves the envelope for minutes."""


def cost_row(folder: Path | None, name: str, variant: str) -> list[str]:
    cells = [name + variant]
    for sine_mw in (0, SINE_MW):
        case = case_of(folder, name, sine_mw)
        case = replace(case, site=case.site.replace(**VARIANTS[variant]))
        own, other = (
            score_run(case.site, record, case.run_in_s)
            for record in (case.field_mode(case.site), case.filter())
        )
        cells.append(f"**{own.cost_usd.total / other.cost_usd.total:.2f}**")
        cells.append(f"{own.frequency_rms_hz / other.frequency_rms_hz:.1f}")
    return cells


def for_frequency(case: Case, wear_cost: float) -> Site:
    """The weights of docs/field-mode.md. Like the filter, it is told the load's mean."""
    mean_mw = float(case.load(np.arange(0, case.duration_s, 0.05)).mean())
    return case.site.replace(
        controller={"envelope": "fixed"},
        grid_limits={"min_mw": mean_mw, "max_mw": mean_mw, "envelope_cost": 1, "ramp_cost": 0},
        modes=[GRID_MODE],
        battery={"degradation_cost": wear_cost, "ramp_cost": 0.01},
        supercap={"degradation_cost": 0.02 * wear_cost, "ramp_cost": 0.001},
    )


@dataclass(frozen=True)
class Fronts:
    """Each has a row of Case.point for each tuning, in order of throughput."""

    field: Array
    filter: Array

    @property
    def ratios(self) -> Array:
        """Field mode's deviation over that of each filter, with no more throughput."""
        best_mhz = np.minimum.accumulate(self.field[:, 1])
        logs = np.interp(self.filter[:, 0], self.field[:, 0], np.log(best_mhz), left=np.nan)
        return np.asarray(np.exp(logs) / self.filter[:, 1])


def fronts(folder: Path | None, name: str, sine_mw: float) -> Fronts:
    case = case_of(folder, name, sine_mw, GRID_MODE["frequency_hz"])

    def objective(price: float, record: RunRecord) -> float:
        throughput_mwh, rms_mhz = case.point(record)
        return math.log(rms_mhz**2 + price * throughput_mwh)

    field = [case.point(case.field_mode(for_frequency(case, cost))) for cost in WEAR_COSTS]
    others = [case.point(case.filter(partial(objective, price))) for price in THROUGHPUT_PRICES]
    return Fronts(np.array(sorted(field)), np.array(sorted(others)))


def ratio_cell(found: Fronts) -> str:
    ratios = found.ratios
    beyond = np.count_nonzero(np.isnan(ratios))
    note = f" ({beyond} out of reach)" if beyond else ""
    return f"{np.nanmin(ratios):.2f} to **{np.nanmax(ratios):.2f}**{note}"


def plot(path: Path, found: dict[tuple[str, float], Fronts]) -> None:
    from matplotlib.figure import Figure

    columns = 6
    rows = math.ceil(len(found) / columns)
    figure = Figure(figsize=(2.3 * columns, 2.1 * rows), layout="constrained")
    for number, ((name, sine_mw), each) in enumerate(found.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.semilogy(*each.filter.T, "s--", color="tab:orange", markersize=4, label="tuned filter")
        axes.semilogy(*each.field.T, "o-", color="tab:blue", markersize=3, label="field mode")
        axes.set_title(f"{name}\n{'with' if sine_mw else 'no'} sine", fontsize=9)
        axes.tick_params(labelsize=8, which="both")
    figure.axes[0].legend(fontsize=8)
    figure.supxlabel("Battery throughput, MWh")
    figure.supylabel("Frequency deviation, mHz rms")
    figure.savefig(path, dpi=80)


def main() -> None:
    parts = ["cost", "frequency"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the frequency part there")
    args = parser.parse_args()
    if args.folder and (
        lost := [each.file for each in TRACES.values() if not (args.folder / each.file).is_file()]
    ):
        parser.error(f"FOLDER must hold {', '.join(lost)}")
    names = [*(TRACES if args.folder else ()), *JOBS]
    with ProcessPoolExecutor() as pool:
        if "cost" in args.parts:
            rows = [
                pool.submit(cost_row, args.folder, name, variant)
                for name in names
                for variant in (VARIANTS if name == WHOLE_JOB else [""])
            ]
            head = ["load", "no sine: cost", "frequency", "with the sine: cost", "frequency"]
            print_table(head, (row.result() for row in rows))
        if "frequency" in args.parts:
            jobs = {
                pair: pool.submit(fronts, args.folder, *pair)
                for pair in product(names, (0, SINE_MW))
            }
            found = {pair: job.result() for pair, job in jobs.items()}
            cells = ([n, *(ratio_cell(found[n, mw]) for mw in (0, SINE_MW))] for n in names)
            print_table(["load", "no sine", "with the sine"], cells)
            if args.plot:
                plot(args.plot, found)


if __name__ == "__main__":
    main()
