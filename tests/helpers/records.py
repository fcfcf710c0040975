"""Run records made from given powers, with no controller."""

import numpy as np

from gmpc import Status
from gmpc.hil.sim.run_record import RunRecord


def record_of(load_mw, battery_mw, **changes):
    """10 ms ticks in 0.25 s steps, with the default site's starting energies."""
    steps = len(load_mw) // 25
    fields = {
        "tick_s": 0.01,
        "ticks_per_step": 25,
        "load_mw": load_mw,
        "battery_mw": battery_mw,
        "supercap_mw": np.zeros_like(load_mw),
        "battery_mwh": 20 - np.cumsum(battery_mw) * 0.01 / 3600,
        "supercap_mwh": np.full_like(load_mw, 0.15),
        "status": [Status.SOLVED] * steps,
        "reoptimized": np.arange(steps) < 3,
        "iterations": np.full(steps, 9),
        "plan_cost_usd": np.ones(steps),
        "gap_usd": np.zeros(steps),
        "solve_ms": np.linspace(0, 1, steps),
    }
    return RunRecord(**fields | changes)
