"""What goes into a controller and what comes out. Discharge is positive everywhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class Status(StrEnum):
    """How a solve ended. The members are in the order of `gmpc_status` in C."""

    NONE = "none"
    """Nothing has been solved yet."""
    SOLVED = "solved"
    RECOVERING = "recovering"
    """Solved, with an energy outside its window or a hard target out of reach."""
    BAD_INPUT = "bad_input"
    ITERATION_LIMIT = "iteration_limit"
    INFEASIBLE = "infeasible"
    """Only a hard constraint added to the model can cause this."""
    NUMERICAL_ERROR = "numerical_error"

    @property
    def ok(self) -> bool:
        """Whether there is a plan to follow."""
        return self in (Status.SOLVED, Status.RECOVERING)


@dataclass(frozen=True, kw_only=True)
class State:
    """Where a plan starts: the energies now, and the powers of the step that has just ended."""

    battery_mwh: float
    supercap_mwh: float = 0.0
    battery_mw: float = 0.0
    supercap_mw: float = 0.0
    grid_mw: float
    modes: Sequence[Sequence[float]] | None = None
    """Each mode filter's (level, z) in MW. None is at rest: (grid_mw, 0)."""


@dataclass(frozen=True, kw_only=True)
class Weights:
    """Grid-side costs for each step of the horizon. None keeps the site's constant."""

    envelope_cost: ArrayLike | None = None
    ramp_cost: ArrayLike | None = None
    mode_cost: ArrayLike | None = None
    """One row a mode."""


@dataclass(frozen=True, kw_only=True)
class Trajectory:
    """A plan step by step. Energies are those at the end of each step."""

    grid_mw: Array
    battery_mw: Array
    supercap_mw: Array
    battery_mwh: Array
    supercap_mwh: Array
    battery_charge_mw: Array
    battery_discharge_mw: Array
    supercap_charge_mw: Array
    supercap_discharge_mw: Array


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The answer of Algorithm 1. Unless `status.ok`, every number in it is zero."""

    battery_mw: float
    supercap_mw: float
    cost_usd: float
    """J_fix if re-optimised, otherwise J_relax."""
    relaxed_usd: float
    gap_usd: float
    """J_fix - J_relax: a bound on how far the plan is from the exact optimum."""
    reoptimized: bool
    status: Status
    iterations: int
    trajectory: Trajectory = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What the meters and the stores report now."""

    load_mw: float
    battery_mw: float
    supercap_mw: float = 0.0
    battery_mwh: float
    supercap_mwh: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Command:
    """Set points for the converters: always finite, and within their ratings."""

    battery_mw: float
    supercap_mw: float
    status: Status
    reoptimized: bool = False
    iterations: int = 0
    cost_usd: float = 0.0
    gap_usd: float = 0.0
