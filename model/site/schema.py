"""The site: ratings, grid limits and weights, as the tree of a site file.

This schema is the one statement of every key's meaning, default and range. The comments of
`gmpc init` and the range checks in C are made from it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ..errors import SiteError
from ..structure import Structure
from .errors import KeyProblem, explain
from .toml_reader import read_toml

MAX_MODES = 8
MAX_RULES = 32
MAX_HORIZON = 2000
MIN_GRADED_STAGES, MAX_GRADED_STAGES = 8, 200
MAX_GRADED_HORIZON = 20_000
MAX_MW = 1e5
MAX_MWH = 1e6
MAX_COST = 1e12

Rating = Annotated[float, Field(ge=1e-4, le=MAX_MW)]
Power = Annotated[float, Field(ge=-MAX_MW, le=MAX_MW)]
Limit = Annotated[float, Field(ge=0, le=MAX_MW)]
Energy = Annotated[float, Field(ge=0, le=MAX_MWH)]
Cost = Annotated[float, Field(ge=0, le=MAX_COST)]
Efficiency = Annotated[float, Field(ge=0.1, le=1)]
Tolerance = Annotated[float, Field(ge=1e-9, le=1)]


class Table(BaseModel):
    """A table of a site file: immutable, with no unknown key and no silent conversion."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class ControllerSettings(Table):
    """How the controller plans."""

    mode: Literal["paper", "field"] = "field"
    """ "field": forecasts for itself and trims every trim_s; "paper": the published controller"""
    step_s: float = Field(default=0.25, ge=0.01, le=60)
    """time between plans"""
    horizon: int = Field(default=200, ge=2, le=MAX_HORIZON)
    """steps in a forecast, and in an even plan; fixed when the C is generated"""
    graded_stages: int = Field(default=0, ge=0, le=MAX_GRADED_STAGES)
    """field mode: plan in this many stages, short at first and then longer; 0 is even steps"""
    graded_horizon: int = Field(default=2400, ge=2, le=MAX_GRADED_HORIZON)
    """the steps that those stages cover, or horizon if that is more"""
    enforce_rules: bool = False
    """field mode: keep the site's rules whenever the storage can"""
    trim_s: float = Field(default=0.01, ge=0.005, le=0.1)
    """field mode: time between trims, shortened if need be to divide step_s"""
    envelope: Literal["follow", "fixed"] = "follow"
    """field mode: "follow" moves the envelope to a lasting change of load; "fixed" never does"""
    follow_s: float = Field(default=60.0, ge=1, le=86400)
    """field mode: time constant of the slow mean that the envelope follows"""
    max_iterations: int = Field(default=100, ge=1, le=1000)
    """the most solver iterations for one quadratic program"""
    simultaneous_mw: Tolerance = 1e-4
    """charge and discharge both above this count as simultaneous"""
    fix_energy_mw: Tolerance = 1e-4
    """in choosing a store's direction: the tolerance on the rate of stored energy"""
    fix_power_mw: Tolerance = 1e-4
    """in choosing a store's direction: the tolerance on net power"""
    rule_margin: float = Field(default=0.1, ge=0, le=0.9)
    """with enforce_rules: the least share of each limit that is left for errors of tracking"""

    @model_validator(mode="after")
    def _has_room_to_grade(self) -> Self:
        if 0 < self.graded_stages < MIN_GRADED_STAGES:
            raise KeyProblem("graded_stages", f"must be 0, or at least {MIN_GRADED_STAGES}")
        return self

    @property
    def is_graded(self) -> bool:
        """A horizon of no more steps than `graded_stages` stays even."""
        return self.mode == "field" and 0 < self.graded_stages < self.horizon

    @property
    def trims_per_step(self) -> int:
        """As `gmpc_trims_per_step` in C. The exporter needs it where there is no compiler."""
        return math.ceil(self.step_s / self.trim_s - 1e-9)

    @property
    def period_s(self) -> float:
        """The true time between trims."""
        return self.step_s / self.trims_per_step


class GridLimits(Table):
    """What grid-side power should keep to. The limits are soft. Leave one out to remove it."""

    min_mw: Power = -MAX_MW
    """bottom of the envelope"""
    max_mw: Power = MAX_MW
    """top of the envelope"""
    ramp_up_mw_per_s: Limit = MAX_MW
    """fastest rise"""
    ramp_down_mw_per_s: Limit = MAX_MW
    """fastest fall, as a positive number"""
    envelope_cost: Cost = 10.0
    """$ per MW^2 h outside the envelope"""
    ramp_cost: Cost = 3.0
    """$ per (MW/s)^2 h past a ramp limit"""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_mw > self.max_mw:
            raise KeyProblem("min_mw", f"{self.min_mw:g} is above max_mw ({self.max_mw:g})")
        return self

    def has(self, key: str) -> bool:
        """Whether one of the four limits is given. One that is left out is at the range's end."""
        return bool(abs(getattr(self, key)) < MAX_MW)

    @property
    def has_envelope(self) -> bool:
        return self.has("min_mw") or self.has("max_mw")

    @property
    def has_ramp(self) -> bool:
        return self.has("ramp_up_mw_per_s") or self.has("ramp_down_mw_per_s")


class ExpectedLoad(Table):
    """What the load may do. The controller uses it with enforce_rules, and so does gmpc size."""

    min_mw: Limit = 0.0
    """a reserve is kept for a crash to this load at any moment; 0 is none"""
    max_mw: Limit = 0.0
    """a reserve is kept for a start to this load at any moment; 0 is none"""
    notice_error_s: float = Field(default=30.0, ge=0, le=3600)
    """a change may come this much earlier or later than its notice says"""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if 0 < self.max_mw < self.min_mw:
            raise KeyProblem("min_mw", f"{self.min_mw:g} is above max_mw ({self.max_mw:g})")
        return self


class Mode(Table):
    """A weakly damped grid mode to stay out of. Repeat the table for up to 8 modes."""

    frequency_hz: float = Field(ge=1e-3, le=50)
    """below the Nyquist frequency, 1 / (2 step_s)"""
    bandwidth_zeta: float = Field(default=0.1, ge=1e-3, le=10)
    """width of the band-pass filter"""
    limit_mw: Limit = 0.0
    """power allowed in the band at no cost"""
    cost: Cost = 500.0
    """$ per MW^2 h above the limit"""


class Store(Table):
    """The battery and its converter. Discharge is positive."""

    charge_mw: Rating
    """charging rating"""
    discharge_mw: Rating
    """discharging rating"""
    min_mwh: Energy
    """bottom of the usable energy window"""
    max_mwh: Energy
    """top of the usable energy window"""
    initial_mwh: Energy
    """energy at the start of a run; the middle of the window if left out"""
    charge_efficiency: Efficiency = 0.97
    """stored energy over energy drawn"""
    discharge_efficiency: Efficiency = 0.97
    """energy delivered over stored energy spent"""
    degradation_cost: Cost = 20.0
    """$ per MWh of throughput"""
    ramp_cost: Cost = 2.0
    """$ per (MW/s)^2 h of its own ramping"""
    time_constant_s: float = Field(default=0.08, ge=0, le=10)
    """the converter's first-order lag; 0 is ideal"""
    delay_s: float = Field(default=0.0, ge=0, le=1)
    """dead time from a command to the converter"""
    command_s: float = Field(default=0.0, ge=0, le=1)
    """the converter takes a new set point this often; 0 is at every trim"""
    slew_mw_per_s: float = Field(default=0.0, ge=0, le=1e9)
    """the converter's ramp limit, ahead of its lag; 0 is none"""
    deadband_mw: Limit = 0.0
    """a set point nearer to zero than this gives no power"""
    target_mwh: float | None = Field(default=None, gt=0, le=MAX_MWH)
    """field mode: where stored energy returns to; initial_mwh if left out"""

    @model_validator(mode="before")
    @classmethod
    def _start_half_full(cls, tree: Any) -> Any:
        if not isinstance(tree, dict) or "initial_mwh" in tree:
            return tree
        ends = [tree.get("min_mwh"), tree.get("max_mwh")]
        valid = [end for end in ends if isinstance(end, int | float) and 0 <= end <= MAX_MWH]
        return {**tree, "initial_mwh": sum(valid) / 2}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_mwh >= self.max_mwh:
            raise KeyProblem(
                "min_mwh", f"{self.min_mwh:g} must be below max_mwh ({self.max_mwh:g})"
            )
        return self

    @model_validator(mode="after")
    def _inside_window(self) -> Self:
        for key, value in (("initial_mwh", self.initial_mwh), ("target_mwh", self.target_mwh)):
            if value is not None and not self.min_mwh <= value <= self.max_mwh:
                raise KeyProblem(
                    key,
                    f"{value:g} is outside min_mwh to max_mwh "
                    f"({self.min_mwh:g} to {self.max_mwh:g})",
                )
        return self


class Supercap(Store):
    """The supercapacitor and its converter. Leave the table out if there is none."""

    charge_efficiency: Efficiency = 0.98
    discharge_efficiency: Efficiency = 0.98
    degradation_cost: Cost = 5.0
    ramp_cost: Cost = 0.2
    time_constant_s: float = Field(default=0.05, ge=0, le=10)


class Terminal(Table):
    """Stored energy at the end of a plan."""

    kind: Literal["none", "soft", "hard"] = "none"
    """ "soft" (a cost on the miss), "hard" (an equality) or "none" (field mode sets its own)"""
    target: Literal["current", "initial"] = "current"
    """ "current" (the energy now) or "initial" (initial_mwh)"""
    battery_cost: Cost = 50.0
    """$ per MWh^2 of miss, if soft"""
    supercap_cost: Cost = 1000.0
    """$ per MWh^2 of miss, if soft"""


class Meter(Table):
    """A power meter. With every key at 0 it is ideal."""

    update_s: float = Field(default=0.0, ge=0, le=2)
    """it gives a new value this often; 0 is at every trim"""
    window_s: float = Field(default=0.0, ge=0, le=2)
    """each value is the mean over this long"""
    delay_s: float = Field(default=0.0, ge=0, le=1)
    """and reaches the controller this much later"""
    resolution_mw: Limit = 0.0
    """it is rounded to this step"""


class Meters(Table):
    """The site has the load and grid meters listed here. With no table, an ideal load meter."""

    load: Meter | None = None
    """The meter on the data center's own load."""
    grid: Meter | None = None
    """The meter at the point of connection. It reads the load less both stores."""
    stores: Meter = Meter()
    """The meters on the two stores."""

    @model_validator(mode="after")
    def _sees_the_load(self) -> Self:
        if self.load is None and self.grid is None:
            raise KeyProblem("load", "a site needs [meters.load], [meters.grid] or both")
        return self


class Supervisor(Table):
    """Field mode's thresholds. A key at 0 is worked out from the envelope and the ratings."""

    min_load_mw: Power = 0.0
    """a load below this is a failed meter"""
    max_load_mw: Limit = 0.0
    """a load above this is a failed meter"""
    max_jump_mw: Limit = 0.0
    """with one meter, a larger change between two readings must be confirmed by the next"""
    meter_tolerance_mw: Limit = 0.0
    """how far the load and grid meters may disagree, once the stores are allowed for"""
    follow_tolerance_mw: Limit = 0.0
    """a store's rms error against its set points that is always accepted"""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if 0 < self.max_load_mw <= self.min_load_mw:
            raise KeyProblem(
                "min_load_mw",
                f"{self.min_load_mw:g} must be below max_load_mw ({self.max_load_mw:g})",
            )
        return self


class GridModel(Table):
    """The simulated grid: swing and governor equations. The controller never sees it."""

    inertia_s2: float = Field(default=0.00859, ge=1e-6, le=1e3)
    """M in the swing equation: the grid's inertia"""
    damping_s: float = Field(default=0.00595, ge=0, le=1e3)
    """D in the swing equation: the damping by its load"""
    droop_hz: float = Field(default=3.0, ge=1e-3, le=1e3)
    """R, per unit of power"""
    governor_s: float = Field(default=4.0, ge=1e-3, le=1e3)
    """the governor's time constant"""
    base_mw: float = Field(default=1e4, ge=1e-3, le=1e7)
    """the power of one unit"""


class Site(Table):
    """A data center's storage, grid limits and controller settings."""

    format: int = Field(default=1, ge=1, le=1)
    """version of this file's format"""
    rules: tuple[str, ...] = Field(default=(), max_length=MAX_RULES, strict=False)
    """the grid rules: presets such as "ercot", or .toml paths from this file's folder"""
    controller: ControllerSettings = ControllerSettings()
    grid_limits: GridLimits = GridLimits()
    load: ExpectedLoad = ExpectedLoad()
    modes: tuple[Mode, ...] = Field(default=(), max_length=MAX_MODES, strict=False)
    battery: Store
    supercap: Supercap | None = None
    terminal: Terminal = Terminal()
    meters: Meters | None = None
    supervisor: Supervisor = Supervisor()
    grid_model: GridModel = GridModel()

    @model_validator(mode="before")
    @classmethod
    def _rules_are_listed(cls, tree: Any) -> Any:
        if isinstance(tree, dict) and not isinstance(tree.get("rules", ()), list | tuple):
            raise KeyProblem("rules", 'must be a list of names, as in rules = ["ercot"]')
        return tree

    @model_validator(mode="after")
    def _below_nyquist(self) -> Self:
        nyquist_hz = 0.5 / self.controller.step_s
        for index, mode in enumerate(self.modes):
            if mode.frequency_hz >= nyquist_hz:
                raise KeyProblem(
                    f"modes[{index}].frequency_hz",
                    f"{mode.frequency_hz:g} Hz is not below the Nyquist frequency of "
                    f"{nyquist_hz:g} Hz; shorten controller.step_s",
                )
        return self

    @model_validator(mode="after")
    def _has_rules_to_enforce(self) -> Self:
        if self.controller.enforce_rules and not self.rules:
            raise KeyProblem("controller.enforce_rules", 'needs rules, as in rules = ["ercot"]')
        return self

    @classmethod
    def from_dict(cls, tree: Mapping[str, Any]) -> Site:
        """Check a tree shaped like a site file. Raises SiteError, naming each wrong key."""
        try:
            return cls.model_validate(dict(tree) if isinstance(tree, Mapping) else tree)
        except ValidationError as error:
            raise SiteError(explain(error, cls)) from None

    @classmethod
    def from_toml(cls, path: str | PathLike[str]) -> Site:
        """Read a site file. Raises SiteError, naming the file and each wrong key."""
        try:
            site = cls.from_dict(read_toml(path))
        except ValueError as error:
            raise SiteError(f"{path}: {error}") from None
        folder = Path(path).absolute().parent
        rules = [str(folder / name) if is_rules_path(name) else name for name in site.rules]
        return site.model_copy(update={"rules": tuple(rules)})

    def to_dict(self) -> dict[str, Any]:
        """The tree that `from_dict` takes, with every default filled in."""
        return self.model_dump(mode="json", exclude_none=True)

    def replace(self, **tables: Any) -> Site:
        """A checked copy, as in `site.replace(battery={"charge_mw": 30}, supercap=None)`.

        A dict changes the keys that it names; anything else replaces the whole entry.
        """
        tree = self.to_dict()
        for name, change in tables.items():
            merges = isinstance(change, dict) and isinstance(tree.get(name), dict)
            tree[name] = {**tree[name], **change} if merges else change
        return Site.from_dict(tree)

    @property
    def structure(self) -> Structure:
        """The part of the site that is fixed when the C is generated."""
        settings = self.controller
        slew = settings.mode == "field" and any(
            0 < store.slew_mw_per_s * settings.step_s < store.charge_mw + store.discharge_mw
            for store in self.stores.values()
        )
        steps = max(settings.graded_horizon, settings.horizon)
        graded = (settings.graded_stages, steps) if settings.is_graded else None
        return Structure(settings.horizon, len(self.modes), self.supercap is not None, slew, graded)

    @property
    def stores(self) -> dict[str, Store]:
        """The stores that exist, by table name, battery first."""
        return {"battery": self.battery} | ({"supercap": self.supercap} if self.supercap else {})


def is_rules_path(name: str) -> bool:
    """Any other entry of `rules` is the name of a preset."""
    return name.lower().endswith(".toml")


def with_even_horizon(site: Site) -> Site:
    settings = site.controller.model_copy(update={"graded_stages": 0})
    return site.model_copy(update={"controller": settings})


def default_site() -> Site:
    """The site of the paper's Table I, with a graded horizon for field mode."""
    return Site.from_dict(
        {
            "controller": {"graded_stages": 24},
            "grid_limits": {
                "min_mw": 120,
                "max_mw": 130,
                "ramp_up_mw_per_s": 1,
                "ramp_down_mw_per_s": 1,
            },
            "modes": [{"frequency_hz": 0.5}],
            "battery": {"charge_mw": 40, "discharge_mw": 40, "min_mwh": 4, "max_mwh": 36},
            "supercap": {
                "charge_mw": 20,
                "discharge_mw": 20,
                "min_mwh": 0.03,
                "max_mwh": 0.27,
                "initial_mwh": 0.15,
            },
        }
    )
