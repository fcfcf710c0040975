"""What goes into a controller and what comes out. Discharge is positive everywhere."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntFlag, StrEnum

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
    """The answer breaks a hard bound, as one added to the model may."""
    NUMERICAL_ERROR = "numerical_error"

    @property
    def ok(self) -> bool:
        """Whether there is a plan to follow."""
        return self in (Status.SOLVED, Status.RECOVERING)


class Source(StrEnum):
    """What a command follows. The members are in the order of `gmpc_source` in C."""

    NONE = "none"
    PLAN = "plan"
    OLD_PLAN = "old_plan"
    FALLBACK = "fallback"
    RAMP_DOWN = "ramp_down"
    HOLD = "hold"


class Start(StrEnum):
    """How a `restore` went. The members are in the order of `gmpc_start_kind` in C, from 1."""

    RESTORED = "restored"
    DAMAGED = "damaged"
    """The state is cut short, or fails its checksum. This and the rest give a clean start."""
    STALE = "stale"
    OTHER_SITE = "other_site"
    OTHER_FORMAT = "other_format"
    """It is from a later release, or from another ABI."""


class Fault(IntFlag):
    """What is wrong. The first eight are inputs that were missing or implausible, and not used."""

    NONE = 0
    LOAD = 1
    BATTERY_POWER = 2
    SUPERCAP_POWER = 4
    BATTERY_ENERGY = 8
    SUPERCAP_ENERGY = 16
    LIMITS = 32
    FORECAST = 64
    GRID = 128
    BATTERY_FOLLOW = 256
    """The store did not deliver its set points, and has been dropped."""
    SUPERCAP_FOLLOW = 512
    SIGN = 1024
    """A store moved against its set points."""
    METERS_DISAGREE = 2048
    """The grid meter does not read the load less the stores."""
    SLOW_METER = 4096
    """A meter updates much less often than the site says."""
    HARM = 8192
    """Grid power swung more than the load."""
    STATE = 16384
    """The controller's own state was not finite, and it has started again."""


class Alert(IntFlag):
    """What an operator should know, with `enforce_rules`. An alert does not change the status."""

    NONE = 0
    RULE = 1
    """A rule is broken, or the storage cannot keep it."""
    RESERVE = 2
    """A crash or a start to the site's `[load]` could now break a rule."""
    NOTICE = 4
    """The notice is not a possible one, and is not used."""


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
    """What the meters and the stores report now. Give a missing, stale or invalid one as None."""

    load_mw: float | None = math.nan
    battery_mw: float
    supercap_mw: float = 0.0
    battery_mwh: float
    supercap_mwh: float = 0.0
    battery_charge_limit_mw: float = math.inf
    """The power that a store can take or give now, where that is less than its rating."""
    battery_discharge_limit_mw: float = math.inf
    supercap_charge_limit_mw: float = math.inf
    supercap_discharge_limit_mw: float = math.inf
    hold: bool = False
    """Stands both stores down, as for a grid ride-through."""
    grid_mw: float | None = math.nan
    """The power drawn at the point of connection. It is read only if the site has [meters.grid]."""
    notice_mw: float = 0.0
    """With `enforce_rules`: the load will be about this, in `notice_in_s`. 0 is no notice."""
    notice_in_s: float = 0.0
    """The controller counts it down from when either value last changed."""


@dataclass(frozen=True, kw_only=True)
class Command:
    """Set points for the converters: always finite, and within their ratings and live limits."""

    battery_mw: float
    supercap_mw: float
    status: Status
    source: Source = Source.NONE
    faults: Fault = Fault.NONE
    reoptimized: bool = False
    """This and the next three describe the solve of a `step`, and are zero from a `trim`."""
    iterations: int = 0
    cost_usd: float = 0.0
    gap_usd: float = 0.0
    alerts: Alert = Alert.NONE
