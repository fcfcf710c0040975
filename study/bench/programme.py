"""What the benchmark runs: the whole step, three closed loops, then Case 1 at other sizes."""

from __future__ import annotations

import os
import platform
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...bindings.compiler import instruction_set
from ...bindings.library import load_controller
from ...model.site import Site
from ..loads.demand import Demand
from ..loads.synthetic import Workload, synthetic_load
from .replays import field_problems, paper_problems, stretches
from .solvers import generated_peers, installed_solvers
from .timing import Result, time_solvers
from .whole_step import StepTime, time_whole_step

FORMAT = 1
HORIZONS = (50, 100, 200, 500, 1000, 2000)
MODE_COUNTS = (1, 2, 4, 8)
STRETCHES, STRETCH_STEPS = 20, 16


@dataclass(frozen=True)
class Size:
    horizon: int
    modes: int
    memory_bytes: int
    """The memory of the whole controller, with the tailored solver."""
    results: dict[str, Result]


@dataclass(frozen=True)
class Benchmark:
    machine: str
    load: str
    notes: list[str]
    whole_step: dict[str, StepTime]
    cases: dict[str, dict[str, Result]]
    by_horizon: list[Size]
    by_modes: list[Size]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "gmpc_version": version("gmpc"), **asdict(self)}


def bench_load(site: Site) -> Demand:
    """The synthetic job, with a checkpoint long and deep enough that Case 4 re-optimises."""
    job = Workload.for_site(site)
    deeper = replace(job, checkpoint_s=35, checkpoint_depth_mw=1.3 * job.checkpoint_depth_mw)
    return synthetic_load(deeper)


def run_benchmark(
    site: Site,
    load: Demand,
    duration_s: float,
    budget_s: float,
    scaling: bool,
    progress: Callable[[int, int], None],
) -> Benchmark:
    """`budget_s` is the time that each solver may spend on each case."""
    makers, notes = installed_solvers()
    steps = max(int(duration_s / site.controller.step_s), 2)
    case1 = site.replace(controller={"mode": "paper"}, terminal={"kind": "none"})
    case4 = case1.replace(terminal={"kind": "hard", "target": "current"})
    field = site.replace(controller={"mode": "field"})
    loops = {
        "Field mode": (field_problems, field),
        "Case 1": (paper_problems, case1),
        "Case 4": (paper_problems, case4),
    }
    by_horizon = [case1.replace(controller={"horizon": n}) for n in HORIZONS] if scaling else []
    by_modes = [_with_modes(case1, count) for count in MODE_COUNTS] if scaling else []
    total, cases, sizes = len(loops) + len(by_horizon) + len(by_modes), {}, []

    progress(0, total)
    whole_step = time_whole_step(field, load, steps)
    for done, (name, (record, its_site)) in enumerate(loops.items()):
        progress(done, total)
        if problems := record(its_site, load, steps)[1:]:
            runs = stretches(problems, STRETCHES, STRETCH_STEPS)
            generated = generated_peers([*chain(*runs)]) if its_site is field else {}
            cases[name] = time_solvers(makers | generated, runs, budget_s)
        else:
            notes.append(f"{name} is left out: it gave no problems on this load")
    for done, sized in enumerate(by_horizon + by_modes, len(loops)):
        progress(done, total)
        runs = stretches(paper_problems(sized, load, min(steps, 200)), 4, 6)
        memory_bytes = load_controller(sized.structure, "tailored").gmpc_memory_bytes()
        results = time_solvers(makers, runs, budget_s / 4, check=False)
        sizes.append(Size(sized.controller.horizon, len(sized.modes), memory_bytes, results))
    split = len(by_horizon)
    return Benchmark(
        _machine(), load.description, notes, whole_step, cases, sizes[:split], sizes[split:]
    )


def _with_modes(site: Site, count: int) -> Site:
    """Spread from a quarter to three quarters of the Nyquist frequency."""
    shares = np.linspace(0.25, 0.75, count)
    return site.replace(
        modes=[{"frequency_hz": float(s * 0.5 / site.controller.step_s)} for s in shares]
    )


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(errors="replace").splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    name = names[0] if names else platform.machine()
    return f"{name}, {os.cpu_count()} cores, {instruction_set()}"
