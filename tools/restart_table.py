"""Kills the host service in mid-job, starts it again, and compares with an undisturbed run.

The converters hold their set points meanwhile. It prints the table of docs/restart.md.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from gmpc import Site
from gmpc.hil.links.link import Link, LinkOptions, Request
from gmpc.hil.links.serial.link import SerialLink
from gmpc.hil.links.serial.targets import Target
from gmpc.hil.links.serial.wires import ProcessWire
from gmpc.hil.links.target_build import built_target
from gmpc.hil.sim.equipment import Equipment, profile_errors
from gmpc.hil.sim.plant import Plant
from gmpc.model.signals import Array
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.study.loads.synthetic import Workload, synthetic_load

Load = Callable[[Array], Array]

TICKS_PER_S, END_S = 100, 70
KILLS_S = (40.1, 43.7, 46.2, 49.9, 50.3, 55.6)
CASES = ((0.05, True), (0.3, True), (1.0, True), (0.05, False))
"""The outage in s, and whether the service has --state."""


def ramp_site() -> Site:
    tree = default_site().to_dict()
    del tree["grid_limits"], tree["supercap"]
    tree["battery"] = {"charge_mw": 85, "discharge_mw": 85, "min_mwh": 2, "max_mwh": 22}
    return Site.from_dict(tree).replace(rules=["aeso"], controller={"enforce_rules": True})


def job_start(time_s: Array) -> Array:
    """From 50 to 130 MW in 8 s, with dips of 20 MW whose edges take 2 s."""
    dip = np.interp(time_s % 11, [0, 5, 7, 9, 11], [0, 0, 1, 1, 0])
    return np.asarray(50 + np.clip((time_s - 10) / 8, 0, 1) * (80 - 20 * dip))


@contextmanager
def service(site: Site, flags: list[str]) -> Iterator[Link]:
    wire = ProcessWire([built_target("host", site, "tailored") / "build/target/gmpc_serve", *flags])
    with SerialLink(
        Target(wire, "it"), site, LinkOptions(solver="tailored", lockstep=True)
    ) as link:
        yield link


def grid_power(site: Site, truth: Equipment, load_mw: Array, down: range, keeps: bool) -> Array:
    plant, rows = Plant(site, equipment=truth), np.empty((len(load_mw) - 1, 4))
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        for tick in range(len(rows)):
            now = plant.measure(load_mw[tick])
            if tick in down:
                running.close()
            else:
                if tick in (0, down.stop):
                    link = running.enter_context(service(site, ["--state", folder] * keeps))
                link.send(Request(sequence=tick, now=now, starts_step=tick % 25 == 0))
                command = link.receive(30)[0].command
            plant.hold(command, rows[tick : tick + 1])
    return np.asarray(load_mw[1:] - rows[:, 0] - rows[:, 1])


def breaks_aeso(grid_mw: Array) -> bool:
    windows = np.lib.stride_tricks.sliding_window_view(grid_mw, 60 * TICKS_PER_S + 1)
    return bool(np.ptp(windows, axis=1).max() > 10)


def row(site: Site, truth: Equipment, load: Load) -> Iterator[str]:
    load_mw = load(np.maximum(np.arange(-1, END_S * TICKS_PER_S), 0) / TICKS_PER_S)
    undisturbed_mw = grid_power(site, truth, load_mw, range(0), False)
    if site.rules and breaks_aeso(undisturbed_mw):
        raise SystemExit("the undisturbed run breaks the rule")
    for outage_s, keeps in CASES:
        apart_mw, broken = [], 0
        for kill_s in KILLS_S:
            down = range(round(kill_s * TICKS_PER_S), round((kill_s + outage_s) * TICKS_PER_S))
            grid_mw = grid_power(site, truth, load_mw, down, keeps)
            after = slice(down.stop + 2 * TICKS_PER_S, down.stop + 10 * TICKS_PER_S)
            apart_mw.append(abs(grid_mw - undisturbed_mw)[after].max())
            broken += breaks_aeso(grid_mw)
        cell = f"{np.median(apart_mw):.2f} / {max(apart_mw):.2f}"
        yield cell + (f" ({broken})" if site.rules else "")


def main() -> None:
    loads: dict[str, tuple[Site, Load]] = {
        "Training": (default_site(), synthetic_load(Workload())),
        "Start": (ramp_site(), job_start),
    }
    for name, (site, load) in loads.items():
        for profile in (None, "fast", "typical"):
            fitted = PROFILES[profile].applied_to(site) if profile else site
            errors = profile_errors(fitted, PROFILES[profile], 1.2) if profile else {}
            truth = Equipment.of(fitted, **errors)
            cells = (name, f"`{profile}`" if profile else "Ideal", *row(fitted, truth, load))
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
