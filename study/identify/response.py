"""The model that is fitted. It shares no code with the simulated plant.

set point -> sampled each command_s -> dead band -> slew limit -> dead time -> lag -> window
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...model.signals import Array


@dataclass(frozen=True, kw_only=True)
class Response:
    """From a set point to a fresh reading, for a gain of 1."""

    latency_s: float
    """The mean delay of small steps: dead time, lag, and half of the command period and window."""
    lag_s: float
    window_s: float
    command_s: float = 0.0
    command_at_s: float = 0.0
    """One of the times at which the converter takes a set point."""
    slew_s_per_mw: float = 0.0
    """The inverse of the slew limit, so that 0 is none."""
    deadband_mw: float = 0.0


def half_period_s(period_s: float, tick_s: float) -> float:
    """The mean delay that a period or a window adds to that of one tick."""
    return max(period_s - tick_s, 0.0) / 2


def taken_rows(count: int, response: Response, row_s: float) -> NDArray[np.intp]:
    """For each row, the row in which the converter last took its set point."""
    rows, first = np.arange(count), response.command_at_s / row_s
    period = response.command_s / row_s
    taken = np.ceil(first + period * np.floor((rows - first) / period + 1e-9) - 1e-6)
    return np.asarray(np.clip(taken, 0, rows), dtype=np.intp)


def accepted_mw(set_point_mw: Array, response: Response, row_s: float) -> Array:
    """The set point after the converter's clock and dead band."""
    if response.command_s > row_s:
        set_point_mw = set_point_mw[taken_rows(len(set_point_mw), response, row_s)]
    return np.where(np.abs(set_point_mw) < response.deadband_mw, 0.0, set_point_mw)


def slewed_mw(input_mw: Array, response: Response, row_s: float) -> Array:
    """Worked out for each run of equal values, and not for each row, which is slow in Python."""
    if response.slew_s_per_mw * np.abs(np.diff(input_mw)).max() <= row_s:
        return input_mw
    reach_mw = row_s / response.slew_s_per_mw
    starts = np.flatnonzero(np.diff(input_mw, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(input_mw))
    level, levels = float(input_mw[0]), []
    for goal, reach in zip(input_mw[starts].tolist(), (lengths * reach_mw).tolist(), strict=True):
        levels.append(level)
        level = level + reach if goal > level + reach else max(goal, level - reach)
    from_mw = np.repeat(levels, lengths)
    so_far_mw = reach_mw * (np.arange(1, len(input_mw) + 1) - np.repeat(starts, lengths))
    return np.asarray(np.clip(input_mw, from_mw - so_far_mw, from_mw + so_far_mw))


def pulse_response(response: Response, row_s: float) -> Array:
    """The readings, from the same row on, for a set point of 1 that lasts one row.

    With r(t) = t - lag (1 - exp(-t / lag)), the lag's response to a ramp, a step reads
    (r(t - dead) - r(t - dead - window)) / window.
    """
    lag_s, window_s = max(response.lag_s, 1e-6), max(response.window_s, row_s)
    halves_s = half_period_s(window_s, row_s) + half_period_s(response.command_s, row_s)
    dead_s = response.latency_s - lag_s - halves_s
    time_s = np.arange(round((max(dead_s, 0) + window_s + 12 * lag_s) / row_s) + 3) * row_s

    def ramp(delay_s: float) -> Array:
        since_s = np.maximum(time_s - delay_s, 0)
        return np.asarray(since_s + lag_s * np.expm1(-since_s / lag_s))

    return np.diff((ramp(dead_s) - ramp(dead_s + window_s)) / window_s, prepend=0)


def filtered(values: Array, pulse: Array) -> Array:
    """`values` was steady before its first row."""
    size = fft.next_fast_len(len(values) + len(pulse), real=True)
    product = fft.rfft(values - values[0], size) * fft.rfft(pulse, size)
    return np.asarray(values[0] + fft.irfft(product, size)[: len(values)])


def reading_mw(set_point_mw: Array, response: Response, row_s: float) -> Array:
    """What a meter would read if it were updated in each row."""
    ramped_mw = slewed_mw(accepted_mw(set_point_mw, response, row_s), response, row_s)
    return filtered(ramped_mw, pulse_response(response, row_s))
