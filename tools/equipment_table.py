"""Prints the tables of docs/results.md on real equipment. All take about 20 minutes.

python tools/equipment_table.py [--traces FOLDER] [TABLE ...]
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from field_table import DURATION_S, MEASURED, RUN_IN_S, SYNTHETIC, Load, scenario

from gmpc import Controller, Site
from gmpc.hil.sim.equipment import Equipment, profile_errors
from gmpc.hil.sim.loop import Conditions, run_closed_loop
from gmpc.hil.sim.run_record import RunRecord
from gmpc.model.signals import Array
from gmpc.model.site import Meter, default_site
from gmpc.model.site.profiles import PROFILES, Profile
from gmpc.study.baselines.tuned_filter import tuned_filter
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.scoring.gain import controller_gain
from gmpc.study.scoring.score import amplitude, score_run

DELAY_FACTORS = (0.8, 1.2)
DEMO, ONE_HZ = "9.3 s, 0.5 Hz (the demo)", "23 s, 1 Hz"
MODES_HZ = (0.2, 0.5, 1.0, 1.5)
TONES_HZ = tuple(np.geomspace(0.1, 45, 40))
TONES_MW = (1.0, 5.0)

_SLOW = PROFILES["slow"]
CLASSES = {
    "fast": PROFILES["fast"],
    "typical": PROFILES["typical"],
    "medium": replace(
        PROFILES["typical"],
        meter=Meter(update_s=0.1, window_s=0.1, delay_s=0.03, resolution_mw=0.1),
        delay_s=0.08,
        time_constant_s=0.1,
        slew_ratings_per_s=4.0,
    ),
    "slow, with a quick slew": replace(_SLOW, slew_ratings_per_s=4.0),
    "slow": _SLOW,
}


def equipped(
    site: Site, profile: Profile, factor: float, without: str | None = None
) -> tuple[Site, Conditions]:
    site = profile.applied_to(site)
    errors = profile_errors(site, profile, factor, seed=DELAY_FACTORS.index(factor))
    truth, tree = Equipment.of(site, **errors), site.to_dict()
    tree["meters"].pop(without, None)
    return Site.from_dict(tree), Conditions(equipment=truth)


def run(site: Site, load: Load, conditions: Conditions, duration_s: float) -> RunRecord:
    return run_closed_loop(Controller(site), load, duration_s, conditions=conditions)


def peak_to_peak_ratio(record: RunRecord) -> float:
    first = round(RUN_IN_S / record.tick_s)
    return float(np.ptp(record.grid_mw[first:]) / np.ptp(record.load_mw[first:]))


def span(values: Iterable[float], digits: int = 2) -> str:
    ordered = sorted(values)
    return f"{ordered[0]:.{digits}f} to {ordered[-1]:.{digits}f}"


def profile_case(
    folder: Path | None, profile: str, without: str | None, case: tuple[str, float]
) -> list[float]:
    """MW left, cost over the filter's, peak to peak over the load's, and steps with a fault."""
    plain, load = scenario(case[0], folder)
    site, conditions = equipped(plain, PROFILES[profile], case[1], without)
    record = run(site, load, conditions, DURATION_S)
    rival = tuned_filter(site, load, DURATION_S, RUN_IN_S, conditions, thorough=True).record
    ours, theirs = (score_run(site, each, RUN_IN_S) for each in (record, rival))
    cost_ratio = ours.cost_usd.total / theirs.cost_usd.total
    faults = int(np.count_nonzero(record.faults))
    return [ours.mode_amplitude_mw[0], cost_ratio, peak_to_peak_ratio(record), faults]


def print_profiles(pool: ProcessPoolExecutor, folder: Path | None, profiles: Iterable[str]) -> None:
    loads = [*(MEASURED if folder else ()), DEMO]
    rows = [
        ("fast", None, loads),
        ("fast", "grid", loads),
        ("typical", None, loads),
        ("typical", "grid", loads),
        ("typical", "load", loads[:1]),
        ("typical", None, [ONE_HZ]),
        ("slow", None, loads),
    ]
    for profile, without, names in (row for row in rows if row[0] in profiles):
        cases = list(product(names, DELAY_FACTORS))
        found = np.array(list(pool.map(partial(profile_case, folder, profile, without), cases)))
        for case, figures in zip(cases, found, strict=True):
            print(f"#   {case}: {figures.round(2)}")
        cells = " | ".join(span(column) for column in found.T[:3])
        print(f"| {profile}, without {without}, {names} | {cells} | {found[:, 3].sum():.0f} |")


def mode_case(case: tuple[str, float]) -> str:
    name, mode_hz = case
    plain = default_site().replace(modes=[{"frequency_hz": mode_hz}])
    load, left_mw, stopped = synthetic_load(Workload(sine_hz=mode_hz)), [], False
    for factor in DELAY_FACTORS:
        site, conditions = equipped(plain, CLASSES[name], factor)
        record = run(site, load, conditions, DURATION_S)
        left_mw.append(score_run(site, record, RUN_IN_S).mode_amplitude_mw[0])
        stopped |= bool(record.faults.any())
    return f"{max(left_mw):.1f}{', fault' * stopped}"


def print_modes(pool: ProcessPoolExecutor, folder: Path | None) -> None:
    for name in CLASSES:
        cells = pool.map(mode_case, [(name, mode_hz) for mode_hz in MODES_HZ])
        print(f"| {name} | {' | '.join(cells)} |")


def gain_row(case: tuple[float, str]) -> str:
    """A tone's gain is that of the difference between the runs with it and without."""
    delay_s, meter = case
    late = {"delay_s": delay_s}
    site = default_site().replace(battery=late, supercap=late, meters={meter: {}})
    job, gains = synthetic_load(SYNTHETIC[DEMO]), {}
    plain_mw = run(site, job, Conditions(), 60).grid_mw
    for tone_hz, tone_mw in product(TONES_HZ, TONES_MW):

        def load(time_s: Array, hz: float = tone_hz, mw: float = tone_mw) -> Array:
            return np.asarray(job(time_s) + mw * np.sin(2 * np.pi * hz * time_s))

        added_mw = (run(site, load, Conditions(), 60).grid_mw - plain_mw)[2000:]
        gains[amplitude(added_mw, 0.01, tone_hz) / tone_mw] = tone_hz
    noise = controller_gain(site, job, 300)
    cells = [
        f"{1e3 * delay_s:.0f} ms, {meter} meter",
        f"{max(gains):.2f} at {gains[max(gains)]:.1f} Hz",
    ]
    for gain in (noise.linear, noise.total):
        cells.append(f"{gain.max():.1f} at {noise.frequency_hz[gain.argmax()]:.1f} Hz")
    return f"| {' | '.join(cells)} |"


def print_gain(pool: ProcessPoolExecutor, folder: Path | None) -> None:
    print(*pool.map(gain_row, [*product((0.0, 0.05, 0.1), ["load"]), (0.1, "grid")]), sep="\n")


def edges_case(case: tuple[str, float]) -> float:
    def load(time_s: Array) -> Array:
        """The demo's iterations, with no tone and with edges of 50 ms."""
        return np.asarray(np.interp(time_s % 9.3, [0, 7, 7.05, 9.25, 9.3], [135, 135, 93, 93, 135]))

    site, conditions = equipped(default_site(), PROFILES[case[0]], case[1])
    return peak_to_peak_ratio(run(site, load, conditions, DURATION_S))


def print_edges(pool: ProcessPoolExecutor, folder: Path | None) -> None:
    for name in PROFILES:
        print(f"| {name} | {span(pool.map(edges_case, product([name], DELAY_FACTORS)))} |")


def late_meter_case(delay_s: float) -> str:
    """How long a grid meter alone, later than the site says, runs before a fault."""
    site = default_site().replace(meters={"grid": {}})
    truth = Equipment.of(site, meters={"grid": {"delay_s": delay_s}})
    record = run(site, synthetic_load(SYNTHETIC[DEMO]), Conditions(equipment=truth), 60)
    steps = np.flatnonzero(record.faults)
    first = f"{steps[0] * site.controller.step_s:g} s" if len(steps) else "no fault"
    return f"| {delay_s:g} s late | {first} | {np.ptp(record.grid_mw):.0f} MW peak to peak |"


def print_late_meter(pool: ProcessPoolExecutor, folder: Path | None) -> None:
    print(*pool.map(late_meter_case, (0.05, 0.1, 0.2, 0.5, 1.0)), sep="\n")


TABLES: dict[str, Callable[[ProcessPoolExecutor, Path | None], None]] = {
    **{name: partial(print_profiles, profiles=[name]) for name in PROFILES},
    "modes": print_modes,
    "gain": print_gain,
    "edges": print_edges,
    "late": print_late_meter,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; all by default")
    parser.add_argument("--traces", type=Path, help="the folder with the two measured traces")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(TABLES):
        parser.error(f"no table is called {min(unknown)}")
    with ProcessPoolExecutor() as pool:
        for name in args.tables or TABLES:
            print(f"\n{name}")
            TABLES[name](pool, args.traces)


if __name__ == "__main__":
    main()
