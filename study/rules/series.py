"""Evenly sampled power, with what is known of the resolution and gaps of its source."""

from __future__ import annotations

from dataclasses import dataclass

from ...model.signals import Array


@dataclass(frozen=True, kw_only=True)
class Series:
    power_mw: Array
    step_s: float
    start_s: float = 0.0
    source_step_s: float = 0.0
    """The interval of the measurements, where they were interpolated to a finer `step_s`."""
    gap_s: float = 0.0
    """The longest stretch with no measurement."""
    simulated: bool = False
    """The samples are the whole signal: a discrete-time plant has nothing between them."""

    @classmethod
    def of_run(cls, power_mw: Array, tick_s: float, run_in_s: float = 0.0) -> Series:
        first = round(run_in_s / tick_s)
        return cls(power_mw=power_mw[first:], step_s=tick_s, start_s=first * tick_s, simulated=True)

    @property
    def duration_s(self) -> float:
        """Each sample stands for one step."""
        return len(self.power_mw) * self.step_s

    @property
    def resolution_s(self) -> float:
        return max(self.step_s, self.source_step_s)

    @property
    def nyquist_hz(self) -> float:
        return 0.5 / self.resolution_s
