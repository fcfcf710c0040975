"""Reduces series of any length to what a plot can carry, and keeps their peaks."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from ...model.signals import Array

MAX_POINTS = 16_000
SPECTRUM_POINTS = 2_000


def min_max(values: Array, tick_s: float) -> tuple[Array, Array]:
    """Times and values: the lowest and highest of each slot, in the order that they came.

    The times depend on the length alone, so series of one length can share them.
    """
    if len(values) <= MAX_POINTS:
        return np.arange(len(values), dtype=np.float64) * tick_s, values
    width = -(-2 * len(values) // MAX_POINTS)
    slots = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    picks = np.sort(np.column_stack([slots.argmin(axis=1), slots.argmax(axis=1)]), axis=1)
    ticks = np.minimum((np.arange(picks.size) + 0.5) * width / 2 - 0.5, len(values) - 1)
    return ticks * tick_s, np.take_along_axis(slots, picks, axis=1).ravel()


def spans(during: NDArray[np.bool_], max_count: int) -> NDArray[np.intp]:
    """A row for each run of True: its first index, and one past its last.

    Past `max_count`, those with the shortest gaps between them are joined.
    """
    edges = np.flatnonzero(np.diff(during, prepend=False, append=False))
    gaps = edges[1:-1].reshape(-1, 2)
    longest = np.sort(np.argsort(gaps[:, 0] - gaps[:, 1], kind="stable")[: max_count - 1])
    return np.concatenate([edges[:1], gaps[longest].ravel(), edges[-1:]]).reshape(-1, 2)


def spectrum(values: Array, tick_s: float) -> tuple[Array, Array]:
    """Frequencies and amplitudes, such that a steady sine of amplitude A peaks at A.

    Where lines crowd on a logarithmic axis, the highest of each group stands for it.
    """
    window = signal.windows.hann(len(values) + 2)[1:-1]
    # Padding finds a peak that falls between two lines. A long run can afford less of it.
    size = fft.next_fast_len(len(values) * (4 if len(values) < 1e6 else 2), real=True)
    amplitudes = np.abs(fft.rfft((values - values.mean()) * window, size)) * 2 / window.sum()
    lowest = min(size // len(values), len(amplitudes) - 1)
    edges = np.unique(np.geomspace(lowest, len(amplitudes), SPECTRUM_POINTS).round().astype(int))
    lines = np.array(
        [start + amplitudes[start:stop].argmax() for start, stop in pairwise(edges.tolist())]
    )
    return lines / (size * tick_s), amplitudes[lines]
