"""What a closed-loop run leaves behind, for scoring and reports."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...model.signals import Array, Status


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """Each tick's load and the plant at its end, and the outcome of each control step."""

    tick_s: float
    ticks_per_step: int

    load_mw: Array
    battery_mw: Array
    supercap_mw: Array
    battery_mwh: Array
    supercap_mwh: Array

    # These are empty for a controller that solves nothing.
    status: list[Status] = field(default_factory=list)
    faults: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    """The `Fault` bits of each step, with those of its trims."""
    alerts: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    """The `Alert` bits of each step's trims."""
    reoptimized: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, np.bool_))
    iterations: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    plan_cost_usd: Array = field(default_factory=lambda: np.empty(0))
    gap_usd: Array = field(default_factory=lambda: np.empty(0))
    solve_ms: Array = field(default_factory=lambda: np.empty(0))

    @property
    def time_s(self) -> Array:
        return np.arange(len(self.load_mw), dtype=np.float64) * self.tick_s

    @property
    def grid_mw(self) -> Array:
        return self.load_mw - self.battery_mw - self.supercap_mw
