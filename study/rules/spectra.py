"""The two shapes that are measured by FFT: amplitude in a band, and share of energy in one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from ...model.rules.schema import Amplitude, EnergyShare, SpectralBand
from ...model.signals import Array
from .series import Series

HOPS_A_WINDOW = 4
_SAMPLES_A_BATCH = 1 << 20
_ROUNDING = 1e-12
"""Relative to the power. A smaller swing is rounding noise, with no meaningful spectrum."""


def largest_amplitude(limit: Amplitude, series: Series) -> tuple[float, float]:
    """In MW, and the start of its window in s.

    The Hann taper spreads a sine of amplitude A on a bin to A/2, A, A/2. Each way of combining
    bins is scaled so that this reads as A.
    """
    readings, band = [], _bins(limit, series)
    for spectra_mw in _spectra(limit, series):
        inside = spectra_mw[:, band]
        if limit.bins == "sum":
            readings.append(inside.sum(axis=1) / 2)
        elif limit.bins == "pairs":
            readings.append((inside[:, 1:] + inside[:, :-1]).max(axis=1, initial=0) / 1.5)
        else:
            readings.append(inside.max(axis=1, initial=0))
    amplitudes_mw = np.concatenate(readings)
    return float(amplitudes_mw.max()), _start_of_largest(amplitudes_mw, limit, series)


def energy_share(limit: EnergyShare, series: Series) -> tuple[float, float]:
    """In percent, and the start in s of the window that has the most energy in the band."""
    inside, total, band = [], 0.0, _bins(limit, series)
    for spectra_mw in _spectra(limit, series):
        inside.append(np.square(spectra_mw[:, band]).sum(axis=1))
        total += float(np.square(spectra_mw[:, 1:]).sum())
    energies = np.concatenate(inside)
    steady = total <= len(energies) * (_ROUNDING * float(np.abs(series.power_mw).max())) ** 2
    percent = 0.0 if steady else 100 * float(energies.sum()) / total
    return percent, _start_of_largest(energies, limit, series)


def _size(limit: SpectralBand, series: Series) -> int:
    return min(round(limit.window_s / series.step_s), len(series.power_mw))


def _bins(limit: SpectralBand, series: Series) -> slice:
    span_s = _size(limit, series) * series.step_s
    high_hz = min(limit.high_hz, series.nyquist_hz)
    return slice(int(np.ceil(limit.low_hz * span_s - 1e-6)), int(high_hz * span_s + 1e-6) + 1)


def _starts(limit: SpectralBand, series: Series) -> list[int]:
    """The last window ends with the series."""
    size = _size(limit, series)
    last = len(series.power_mw) - size
    return [*range(0, last, max(size // HOPS_A_WINDOW, 1)), last]


def _spectra(limit: SpectralBand, series: Series) -> Iterator[Array]:
    """Batches of amplitude spectra, a row for each window."""
    size, starts = _size(limit, series), _starts(limit, series)
    taper = signal.get_window("hann", size)
    windows, batch = sliding_window_view(series.power_mw, size), max(_SAMPLES_A_BATCH // size, 1)
    for first in range(0, len(starts), batch):
        rows = windows[starts[first : first + batch]]
        rows -= rows.mean(axis=1, keepdims=True)
        spectra_mw = np.abs(fft.rfft(rows * taper)) * (2 / taper.sum())
        if size % 2 == 0:
            spectra_mw[:, -1] /= 2  # The Nyquist bin has no twin at a negative frequency.
        yield spectra_mw


def _start_of_largest(values: Array, limit: SpectralBand, series: Series) -> float:
    return series.start_s + _starts(limit, series)[int(values.argmax())] * series.step_s
