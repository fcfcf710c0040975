"""The quantities behind the paper's figures that a run's score does not hold."""

from __future__ import annotations

import numpy as np

from ...hil.sim.run_record import RunRecord
from ...model.signals import Array
from ..scoring.score import band_pass
from .cases import View

COMPONENTS = 5


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def largest_components(power_mw: Array, tick_s: float) -> list[tuple[float, float]]:
    """(Hz, MW) of the five highest lines of the plain FFT, highest first, without the mean."""
    amplitudes_mw = 2 * np.abs(np.fft.rfft(power_mw)) / len(power_mw)
    if len(power_mw) % 2 == 0:
        amplitudes_mw[-1] /= 2  # The Nyquist line has no mirror image.
    lines = 1 + np.argsort(-amplitudes_mw[1:], kind="stable")[:COMPONENTS]
    return [(float(line / (len(power_mw) * tick_s)), float(amplitudes_mw[line])) for line in lines]


def reoptimized_s(record: RunRecord) -> Array:
    """When each re-optimised step began."""
    step_s = record.tick_s * record.ticks_per_step
    return np.flatnonzero(record.reoptimized).astype(np.float64) * step_s


def gaps_percent(record: RunRecord) -> Array:
    """100 (J_fix - J_relax) / J_fix at each re-optimised step."""
    gap_usd, cost_usd = record.gap_usd[record.reoptimized], record.plan_cost_usd[record.reoptimized]
    return np.asarray(
        100 * np.divide(gap_usd, cost_usd, np.zeros_like(gap_usd), where=cost_usd > 0)
    )


def oscillation_mhz(view: View, case: int) -> float:
    """The rms of the frequency through the mode's band-pass, which leaves out slow offsets."""
    frequency_hz, tick_s = view.score(case).frequency_hz, view.record(case).tick_s
    return 1e3 * rms(band_pass(view.site.modes[0], frequency_hz, tick_s))


def centre_hz(power_mw: Array, tick_s: float) -> float:
    """The rms frequency of a series: rms(dP/dt) / (2 pi std(P)). Zero if it is steady."""
    spread_mw = float(power_mw.std())
    return rms(np.diff(power_mw) / tick_s) / (2 * np.pi * spread_mw) if spread_mw else 0.0
