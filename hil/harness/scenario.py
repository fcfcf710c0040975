"""The scenario file: faults on a schedule, and the limits that a run must keep."""

from __future__ import annotations

import math
from collections.abc import Iterator
from os import PathLike
from typing import Annotated, Literal, TypeVar

from pydantic import Field, ValidationError

from ...model.errors import InputError
from ...model.site import MAX_MW, Meter, Meters, Site, Table
from ...model.site.errors import explain
from ...model.site.toml_reader import read_toml
from ..sim.equipment import Gain

MAX_OF_A_KIND = 100

Seconds = Annotated[float, Field(ge=0, le=1e6)]
Span = Annotated[float, Field(gt=0, le=1e6)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0)]
Amount = Annotated[float, Field(ge=0)]
PowerReading = Literal["load_mw", "battery_mw", "supercap_mw", "grid_mw"]
Reading = Literal[PowerReading, "battery_mwh", "supercap_mwh"]


class Event(Table):
    at_s: Seconds

    @property
    def end_s(self) -> float:
        return self.at_s


class Spell(Event):
    for_s: Span | None = None
    """to the end of the run if left out"""

    @property
    def end_s(self) -> float:
        return self.at_s + (self.for_s or math.inf)


class Delay(Spell):
    delay_s: float = Field(gt=0, le=60)


class FrameFault(Spell):
    share: Share
    """the chance for each frame"""


class MeterNoise(Spell):
    rms_mw: float = Field(gt=0, le=MAX_MW)
    reading: PowerReading | None = None
    """every power reading if left out"""


class MeterFault(Spell):
    reading: Reading = "load_mw"


class MeterGain(MeterFault):
    gain: Gain


class MeterOffset(MeterFault):
    add: float = Field(ge=-1e9, le=1e9)
    """in the reading's unit"""


class MeterDelay(MeterFault):
    delay_s: float = Field(gt=0, le=60)


class MeterUpdate(MeterFault):
    update_s: float = Field(ge=1e-3, le=3600)


class Trip(Spell):
    store: Literal["battery", "supercap"]


class Derate(Trip):
    share: Share
    """of its ratings that the store keeps"""


class ConverterGain(Trip):
    gain: Gain


class LoadStep(Spell):
    add_mw: float = Field(ge=-MAX_MW, le=MAX_MW)


class Limits(Table):
    """The most that is allowed of each figure. One that is left out is not checked."""

    cost_usd: Amount | None = None
    mode_amplitude_mw: Amount | None = None
    frequency_peak_hz: Amount | None = None
    outside_envelope_rms_mw: Amount | None = None
    energy_excursion_mwh: Amount | None = None
    failed_steps: Count | None = None
    deadline_misses: Count | None = None
    trim_misses: Count | None = None
    commands_past_limits: Count = 0
    trim_latency_p99_ms: Amount | None = None
    step_latency_max_ms: Amount | None = None
    recovery_s: Amount | None = None
    outside_load_range_mw: Amount | None = None
    swing_ratio: Amount | None = None


_Kind = TypeVar("_Kind")
Schedule = Annotated[tuple[_Kind, ...], Field(max_length=MAX_OF_A_KIND, strict=False)]


class Scenario(Table):
    format: int = Field(default=1, ge=1, le=1)
    name: str = Field(default="gmpc hil", min_length=1, max_length=200)
    seed: int = Field(default=0, ge=0)
    duration_s: Span | None = None
    run_in_s: Seconds = 0.0
    converter_timeout_s: float = Field(default=0.5, ge=0, le=60)
    """how long the converters hold a command when no newer one comes"""
    recovery_band_mw: float | None = Field(default=None, gt=0, le=MAX_MW)
    """a tenth of the battery's discharge rating if left out"""
    swing_floor_mw: float | None = Field(default=None, gt=0, le=MAX_MW)
    """a quarter of the battery's discharge rating if left out"""

    delay: Schedule[Delay] = ()
    drop: Schedule[FrameFault] = ()
    corrupt: Schedule[FrameFault] = ()
    link_loss: Schedule[Spell] = ()
    restart: Schedule[Event] = ()
    meter_noise: Schedule[MeterNoise] = ()
    meter_freeze: Schedule[MeterFault] = ()
    meter_nan: Schedule[MeterFault] = ()
    meter_gain: Schedule[MeterGain] = ()
    meter_offset: Schedule[MeterOffset] = ()
    meter_swap: Schedule[MeterFault] = ()
    meter_delay: Schedule[MeterDelay] = ()
    meter_update: Schedule[MeterUpdate] = ()
    converter_gain: Schedule[ConverterGain] = ()
    derate: Schedule[Derate] = ()
    trip: Schedule[Trip] = ()
    load_step: Schedule[LoadStep] = ()
    hold: Schedule[Spell] = ()

    limits: Limits = Limits()

    @classmethod
    def from_toml(cls, path: str | PathLike[str]) -> Scenario:
        """Raises InputError, naming the file and each wrong key."""
        try:
            return cls.model_validate(read_toml(path))
        except ValidationError as error:
            raise InputError(f"{path}: {explain(error, cls)}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def faults(self) -> Iterator[tuple[str, Event]]:
        """Each fault, under its place in the file, such as `trip[0]`."""
        for kind, entries in self:
            if isinstance(entries, tuple):
                yield from ((f"{kind}[{index}]", each) for index, each in enumerate(entries))

    @property
    def disturbs_link(self) -> bool:
        return any((self.delay, self.drop, self.corrupt, self.link_loss, self.restart))

    def check_fits(self, site: Site, duration_s: float) -> None:
        """Refuses a fault that would not happen, and a limit that would have nothing to judge."""
        last_step_s = duration_s - site.controller.step_s + 1e-9
        if self.run_in_s > last_step_s:
            raise InputError(f"run_in_s: must leave a step or more of the {duration_s:g} s run")
        for place, fault in self.faults():
            if fault.at_s > last_step_s:
                raise InputError(
                    f"{place}.at_s: {fault.at_s:g} s is after the start of the last step of the "
                    f"{duration_s:g} s run; move it or lengthen the run"
                )
            for key in ("store", "reading"):
                if table := _missing_table(site, getattr(fault, key, None) or ""):
                    raise InputError(f"{place}.{key}: the site has no [{table}]")
        if self.limits.mode_amplitude_mw is not None and not site.modes:
            raise InputError("limits.mode_amplitude_mw: the site has no [[modes]]")
        if self.limits.outside_envelope_rms_mw is not None and not site.grid_limits.has_envelope:
            raise InputError(
                "limits.outside_envelope_rms_mw: the site has no min_mw or max_mw in [grid_limits]"
            )
        last_end_s = max((fault.end_s for _, fault in self.faults()), default=math.inf)
        if self.limits.recovery_s is not None and last_end_s > last_step_s:
            raise InputError(
                "limits.recovery_s: needs one or more faults, all of which end before the run does"
            )


def _missing_table(site: Site, name: str) -> str | None:
    """The table that a site lacks, if a store or a reading needs one."""
    meters, part = site.meters or Meters(load=Meter()), name.partition("_")[0]
    if part in ("load", "grid") and not getattr(meters, part):
        return f"meters.{part}"
    return part if part == "supercap" and not site.supercap else None
