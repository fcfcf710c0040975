"""The tree of a rules file. Each of the four shapes of limit is a table that can be repeated."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..site import MAX_MW, Table
from ..site.errors import KeyProblem

MAX_LIMITS = 16

Window = Annotated[float, Field(ge=1e-3, le=86400)]
Frequency = Annotated[float, Field(ge=1e-3, le=1e4)]
Percent = Annotated[float, Field(gt=0, le=100)]


class PowerLimit(Table):
    """A limit in MW, lowered to a share of nominal power if that is less."""

    window_s: Window
    limit_mw: float = Field(ge=1e-9, le=MAX_MW)
    limit_percent_of_nominal: Percent | None = None
    nominal_mw: float | None = Field(default=None, ge=1e-9, le=MAX_MW)
    """the trace's mean if left out"""

    def allowed_mw(self, mean_mw: float) -> float:
        if self.limit_percent_of_nominal is None:
            return self.limit_mw
        nominal_mw = self.nominal_mw or max(abs(mean_mw), 1e-9)
        return min(self.limit_mw, nominal_mw * self.limit_percent_of_nominal / 100)


class Band(Table):
    window_s: Window
    low_hz: Frequency
    high_hz: Frequency

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_hz >= self.high_hz:
            raise KeyProblem("low_hz", f"{self.low_hz:g} must be below high_hz ({self.high_hz:g})")
        return self

    @property
    def band(self) -> str:
        return f"{self.low_hz:g}-{self.high_hz:g} Hz"


class SpectralBand(Band):
    @model_validator(mode="after")
    def _resolved(self) -> Self:
        min_s = 2 / min(self.low_hz, self.high_hz - self.low_hz)
        if self.window_s < min_s * (1 - 1e-9):
            raise KeyProblem(
                "window_s", f"{self.window_s:g} cannot resolve {self.band}; use {min_s:g} or more"
            )
        return self


class Change(PowerLimit):
    """The maximum minus the minimum power in any window."""

    mean_s: float = Field(default=0.0, ge=0, le=86400)
    """power is first averaged over this long"""

    def __str__(self) -> str:
        means = f", of {self.mean_s:g} s means" if self.mean_s else ""
        return f"Change in any {self.window_s:g} s{means}"


class PeakToPeak(PowerLimit, Band):
    """The maximum minus the minimum of band-pass filtered power in any window."""

    def __str__(self) -> str:
        return f"Peak to peak in any {self.window_s:g} s, {self.band}"


class Amplitude(PowerLimit, SpectralBand):
    """The FFT amplitude in a band, in any window."""

    bins: Literal["each", "pairs", "sum"] = "each"
    """the largest bin, the largest mean of two adjacent bins, or all of the band together"""

    def __str__(self) -> str:
        bins = {"each": "", "pairs": ", adjacent bins", "sum": ", all bins"}[self.bins]
        return f"Amplitude over {self.window_s:g} s, {self.band}{bins}"


class EnergyShare(SpectralBand):
    """The share of the whole trace's oscillating energy that lies in a band."""

    limit_percent: Percent

    def __str__(self) -> str:
        return f"Share of energy in {self.band}"


Limit = Change | PeakToPeak | Amplitude | EnergyShare


class Rules(Table):
    """One operator's limits."""

    format: int = Field(default=1, ge=1, le=1)
    name: str = Field(min_length=1, max_length=80)
    status: str = Field(default="", max_length=200)
    date: str = Field(default="", max_length=40)
    note: str = Field(default="", max_length=2000)
    change: tuple[Change, ...] = Field(default=(), max_length=MAX_LIMITS, strict=False)
    peak_to_peak: tuple[PeakToPeak, ...] = Field(default=(), max_length=MAX_LIMITS, strict=False)
    amplitude: tuple[Amplitude, ...] = Field(default=(), max_length=MAX_LIMITS, strict=False)
    energy_share: tuple[EnergyShare, ...] = Field(default=(), max_length=MAX_LIMITS, strict=False)

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not self.limits:
            raise KeyProblem(
                "change",
                "there is no limit; add a [[change]], [[peak_to_peak]], [[amplitude]] or "
                "[[energy_share]] table",
            )
        return self

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (*self.change, *self.peak_to_peak, *self.amplitude, *self.energy_share)

    @property
    def title(self) -> str:
        standing = ", ".join(part for part in (self.status, self.date) if part)
        return f"{self.name} ({standing})" if standing else self.name
