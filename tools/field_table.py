"""Prints the control-quality tables of docs/results.md. It takes about five minutes.

    python tools/field_table.py [FOLDER]

FOLDER holds the two measured traces. Without it, only the synthetic loads are run.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from cost_floor import floor_usd

from gmpc import Controller, Site
from gmpc.hil.sim.loop import Conditions, run_closed_loop
from gmpc.model.signals import Array
from gmpc.model.site import default_site
from gmpc.study.baselines.tuned_filter import tuned_filter
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.scoring.score import Score, score, score_run

RUN_IN_S, DURATION_S = 120.0, 420.0
Load = Callable[[Array], Array]

SYNTHETIC = {
    "9.3 s, 0.5 Hz (the demo)": Workload(),
    "3.7 s, 0.2 Hz": Workload(period_s=3.7, depth_mw=25, checkpoint_s=0, sine_hz=0.2, seed=1),
    "23 s, 1 Hz": Workload(period_s=23, duty=0.8, depth_mw=35, sine_hz=1.0, seed=2),
    "6.1 s, 12 % jitter, 0.35 Hz": Workload(
        period_s=6.1,
        duty=0.6,
        depth_mw=30,
        jitter=0.12,
        checkpoint_interval_s=70,
        checkpoint_s=8,
        checkpoint_depth_mw=45,
        sine_hz=0.35,
        seed=3,
    ),
    "14 s, noisy, 0.7 Hz": Workload(
        period_s=14,
        depth_mw=20,
        checkpoint_interval_s=100,
        checkpoint_s=12,
        noise_mw=2,
        sine_hz=0.7,
        seed=4,
    ),
}
MEASURED = {
    # Name: the file, where the run starts in it, its period if it is tiled, and the base load.
    "NLR": ("nlr_llama2_70b_lora_64xh100.csv", 320.0, np.inf, 36.0),
    "Choukse, tiled": ("choukse2025_one_period.csv", 0.0, 50.69, 50.0),
}


def scenario(name: str, folder: Path | None) -> tuple[Site, Load]:
    if name in SYNTHETIC:
        job = SYNTHETIC[name]
        return default_site().replace(modes=[{"frequency_hz": job.sine_hz}]), synthetic_load(job)
    file, from_s, period_s, base_mw = MEASURED[name]
    time_s, power = np.loadtxt(Path(folder or ".", file), delimiter=",", skiprows=1, unpack=True)

    def load(at_s: Array) -> Array:
        job_mw = 100 / power.max() * np.interp((at_s + from_s) % period_s, time_s, power)
        return np.asarray(job_mw + base_mw + 20 * np.sin(np.pi * at_s))

    return default_site(), load


def cell(result: Score) -> str:
    return f"{result.cost_usd.total:,.1f} / {result.mode_amplitude_mw[0]:.2f}"


def rows(folder: Path | None, name: str) -> list[list[str]]:
    """This load's row of each table."""
    site, load = scenario(name, folder)
    delayed = site.replace(battery={"delay_s": 0.04}, supercap={"delay_s": 0.04})

    def mpc(site: Site, mode: str, conditions: Conditions) -> Score:
        controller = Controller(site.replace(controller={"mode": mode}))
        record = run_closed_loop(controller, load, DURATION_S, conditions=conditions)
        if not all(status.ok for status in record.status):
            raise SystemExit(f"{name}: a step failed in {mode} mode")
        return score_run(site, record, RUN_IN_S)

    def comparison(site: Site, conditions: Conditions, with_floor: bool) -> list[str]:
        record = tuned_filter(site, load, DURATION_S, RUN_IN_S, conditions, thorough=True).record
        baseline, field = score_run(site, record, RUN_IN_S), mpc(site, "field", conditions)
        cells = [cell(mpc(site, "paper", conditions)), cell(baseline), cell(field)]
        cells.append(f"**{field.cost_usd.total / baseline.cost_usd.total:.2f}**")
        if with_floor:
            cells.insert(0, cell(score(site, record.tick_s, record.load_mw, run_in_s=RUN_IN_S)))
            scored_mw = record.load_mw[round(RUN_IN_S / record.tick_s) :]
            min_usd = floor_usd(site, scored_mw, record.ticks_per_step)
            cells.append(f"{min_usd / baseline.cost_usd.total:.2f}")
        return cells

    mismatched = [
        " / ".join(
            f"{mpc(told, mode, Conditions(lag_factor=factor)).mode_amplitude_mw[0]:.2f}"
            for mode in ("paper", "field")
        )
        for told in (site, delayed)
        for factor in (0.5, 2)
    ]
    noisy = comparison(delayed, Conditions(meter_noise_mw=0.25), with_floor=False)
    return [comparison(site, Conditions(), with_floor=True), noisy, mismatched]


HEADS = (
    ["no storage", "paper's MPC", "tuned filter", "field mode", "field / filter", "floor / filter"],
    ["paper's MPC", "tuned filter", "field mode", "field / filter"],
    ["half", "twice", "half, 40 ms delay", "twice, 40 ms delay"],
)


def load_names(folder: Path | None) -> list[str]:
    if folder and (lost := [m[0] for m in MEASURED.values() if not (folder / m[0]).is_file()]):
        raise SystemExit(f"{folder} does not hold {' or '.join(lost)}")
    return [*(MEASURED if folder else ()), *SYNTHETIC]


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else None
    names = load_names(folder)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(rows, folder), names))
    for index, head in enumerate(HEADS):
        print(f"\n| load | {' | '.join(head)} |\n|{'---|' * (len(head) + 1)}")
        for name, result in zip(names, results, strict=True):
            print(f"| {name} | {' | '.join(result[index])} |")


if __name__ == "__main__":
    main()
