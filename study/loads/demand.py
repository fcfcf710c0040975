"""The data center's demand as a function of a run's time, and what can be wrong with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import MAX_MW, Site

MAX_DURATION_S = 25 * 3600.0
TICK_S = 0.01
"""The plant's longest tick. Nothing at or above half its rate can be simulated."""
MEAN_SPAN_S = 60.0
"""A mean over less than this says more about a swing than about the load's level."""
GAP_SAMPLES = 5
GAP_S = 0.25
"""An interval over both this and `GAP_SAMPLES` times the usual one is a gap."""


@dataclass(frozen=True)
class Sine:
    """amplitude sin(2 pi f t), in the run's time."""

    amplitude_mw: float
    frequency_hz: float

    def __post_init__(self) -> None:
        if not 0 <= self.amplitude_mw <= MAX_MW:
            raise InputError(f"a sine's amplitude must be from 0 to {MAX_MW:g} MW: {self}")
        if not 0 < self.frequency_hz < 0.5 / TICK_S:
            raise InputError(
                f"a sine's frequency must be above 0 and below {0.5 / TICK_S:g} Hz: {self}"
            )

    def __str__(self) -> str:
        return f"{self.amplitude_mw:g} MW at {self.frequency_hz:g} Hz"


@dataclass(frozen=True, kw_only=True)
class Demand:
    """Call it with times in s, from 0 at the start of the run, for the demand in MW."""

    source: Callable[[Array], Array] = field(repr=False)
    """MW at the source's own times. It holds its last value past its end."""
    source_s: float
    """Where the source ends, in its own time."""
    description: str
    synthetic: bool = False
    usual_duration_s: float | None = None
    """The length of a run when none is asked for. None is all that is available."""
    sample_times_s: Array | None = field(default=None, repr=False, compare=False)
    """When a measured source was sampled, in its own time."""
    source_warnings: tuple[str, ...] = ()
    """What the reader said of a measured source."""
    from_s: float = 0.0
    base_mw: float = 0.0
    sines: tuple[Sine, ...] = ()

    def __call__(self, time_s: ArrayLike) -> Array:
        times = np.asarray(time_s, dtype=np.float64)
        power_mw = self.source(times + self.from_s) + self.base_mw
        for sine in self.sines:
            power_mw += sine.amplitude_mw * np.sin(2 * math.pi * sine.frequency_hz * times)
        return power_mw

    @property
    def available_s(self) -> float:
        """The longest run that the source covers."""
        return self.source_s - self.from_s

    def shaped(
        self, from_s: float = 0.0, base_mw: float = 0.0, sines: Sequence[Sine] = ()
    ) -> Demand:
        """This load from `from_s` on, plus a constant, plus sines."""
        if not 0 <= from_s < self.available_s:
            raise InputError(
                f"--from-s {from_s:g} is outside the load, which runs from 0 to "
                f"{self.available_s:g} s (counted from its first sample)"
            )
        if not abs(base_mw) <= MAX_MW:
            raise InputError(f"--base-mw {base_mw:g} is beyond the limit of {MAX_MW:g} MW")
        changes = [f"from {from_s:g} s"] if from_s else []
        changes += [f"plus {base_mw:g} MW"] if base_mw else []
        changes += [f"plus {sine}" for sine in sines]
        return replace(
            self,
            description=", ".join([self.description, *changes]),
            from_s=self.from_s + from_s,
            base_mw=self.base_mw + base_mw,
            sines=(*self.sines, *sines),
        )

    def run_duration_s(self, step_s: float, wanted_s: float | None = None) -> float:
        """The length of a run on this load, rounded down to whole steps."""
        if wanted_s is None:
            wanted_s = min(self.usual_duration_s or math.inf, self.available_s)
        if wanted_s > MAX_DURATION_S:
            raise InputError(
                f"a run of {wanted_s:g} s is past the limit of {MAX_DURATION_S:g} s "
                f"({MAX_DURATION_S / 3600:g} h); pass a shorter --duration-s"
            )
        if wanted_s > self.available_s + 1e-6:
            raise InputError(
                f"--duration-s {wanted_s:g} runs past the end of the load, which has "
                f"{self.available_s:.10g} s after --from-s {self.from_s:g}; shorten it or omit it"
            )
        if not wanted_s + 1e-6 >= step_s:
            raise InputError(
                f"a run of {wanted_s:g} s is shorter than one control step ({step_s:g} s)"
            )
        return round(math.floor((wanted_s + 1e-6) / step_s) * step_s, 9)

    def warnings(self, site: Site, duration_s: float) -> list[str]:
        """Why a run of this load on this site may not show what was meant."""
        return [
            *self.source_warnings,
            *self._level_warnings(site, duration_s),
            *self._sampling_warnings(site, duration_s),
        ]

    def _level_warnings(self, site: Site, duration_s: float) -> list[str]:
        limits = site.grid_limits
        span_s = max(duration_s, min(MEAN_SPAN_S, self.available_s))
        mean_mw = float(self(np.linspace(0, span_s, 100_003, endpoint=False)).mean())
        miss_mw = max(limits.min_mw - mean_mw, mean_mw - limits.max_mw)
        battery_mw = min(site.battery.charge_mw, site.battery.discharge_mw)
        if limits.envelope_cost == 0 or miss_mw <= battery_mw / 4:
            return []
        envelope = f"{limits.min_mw:g} to {limits.max_mw:g} MW"
        if not limits.has("min_mw"):
            envelope = f"at most {limits.max_mw:g} MW"
        elif not limits.has("max_mw"):
            envelope = f"at least {limits.min_mw:g} MW"
        return [
            f"the load's mean of {mean_mw:.4g} MW is far outside the envelope of "
            f"{envelope}, so the stores will fill or empty; "
            "move it with --peak-mw and --base-mw, or change [grid_limits]"
        ]

    def _sampling_warnings(self, site: Site, duration_s: float) -> list[str]:
        if self.sample_times_s is None:
            return []
        first = np.searchsorted(self.sample_times_s, self.from_s, side="right") - 1
        last = np.searchsorted(self.sample_times_s, self.from_s + duration_s)
        usual_s = float(np.median(np.diff(self.sample_times_s[first : last + 1])))
        return slow_sampling_warnings(site, usual_s)


def slow_sampling_warnings(site: Site, usual_s: float) -> list[str]:
    return [
        f"the load is sampled every {usual_s:.3g} s, too slowly to show what it holds at the "
        f"{mode.frequency_hz:g} Hz mode (that needs under {0.5 / mode.frequency_hz:.3g} s)"
        for mode in site.modes
        if usual_s * mode.frequency_hz >= 0.5 - 1e-6
    ]


def gaps(time_s: Array) -> NDArray[np.intp]:
    """The index of the sample before each gap."""
    intervals_s = np.diff(time_s)
    return np.flatnonzero(intervals_s > max(GAP_SAMPLES * float(np.median(intervals_s)), GAP_S))
