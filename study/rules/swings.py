"""The two shapes that are measured in time: change, and band-limited peak to peak."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from scipy import ndimage, signal

from ...model.rules.schema import Change, PeakToPeak
from ...model.signals import Array
from .series import Series

SETTLING_PERIODS = 2
"""In this many periods of the band's lower edge, the filter's transient decays to 0.1 %."""
_CORNER = (math.sqrt(2) - 1) ** 0.25
"""Two passes have the gain 1 / (1 + (corner / f)^4), which is -3 dB at f = corner / _CORNER."""


def largest_change(limit: Change, series: Series) -> tuple[float, float]:
    """In MW, and the start of its window in s."""
    power_mw, count = series.power_mw, round(limit.mean_s / series.step_s)
    if count > 1:
        count = min(count, len(power_mw))
        sums = np.append(0.0, np.cumsum(power_mw - power_mw.mean()))
        power_mw = (sums[count:] - sums[:-count]) / count
    return _worst(_ranges(power_mw, limit.window_s / series.step_s), series)


def largest_peak_to_peak(limit: PeakToPeak, series: Series) -> tuple[float, float]:
    """In MW, and the start of its window in s.

    Near an end, the filter's output depends on power that was not recorded. A window there counts
    as the least of three readings: with the trace mirrored, which suits a level; with it turned
    about its end, which suits a ramp; and unfiltered, which suits a swing inside the band.
    """
    power_mw, steps = series.power_mw, limit.window_s / series.step_s
    sections = band_pass(limit, series.step_s)
    edge = min(math.ceil(SETTLING_PERIODS / limit.low_hz / series.step_s), len(power_mw))

    def filtered_ranges(values: Array, reflection: Literal["even", "odd"]) -> Array:
        padded = np.pad(values - values[0], 2 * edge, "reflect", reflect_type=reflection)
        filtered = signal.sosfiltfilt(sections, padded, padtype=None)
        return _ranges(filtered[2 * edge : -2 * edge], steps)

    ranges_mw, reach = filtered_ranges(power_mw, "even"), 3 * edge + math.ceil(steps)
    for near, kept in ((np.s_[:reach], np.s_[:edge]), (np.s_[-reach:], np.s_[-edge:])):
        others_mw = np.minimum(
            filtered_ranges(power_mw[near], "odd"), _ranges(power_mw[near], steps)
        )
        ranges_mw[kept] = np.minimum(ranges_mw[kept], others_mw[kept])
    return _worst(ranges_mw, series)


def band_pass(limit: PeakToPeak, step_s: float) -> Array:
    """Second-order Butterworth sections. No low-pass at or above the Nyquist frequency."""

    def section(kind: str, edge_hz: float, shift: float) -> Array:
        corner = 2 / math.pi * math.atan(shift * math.tan(math.pi * edge_hz * step_s))
        return np.asarray(signal.butter(2, corner, kind, output="sos"))

    sections = [section("highpass", limit.low_hz, _CORNER)]
    if limit.high_hz * step_s < 0.499:
        sections.append(section("lowpass", limit.high_hz, 1 / _CORNER))
    return np.vstack(sections)


def _ranges(values: Array, steps: float) -> Array:
    """The maximum minus the minimum in the window that starts at each sample and fits.

    Where a window is not a whole number of steps, the rest is interpolated linearly.
    """
    whole = min(math.floor(steps + 1e-6), len(values) - 1)
    count, shift = len(values) - whole, -((whole + 1) // 2)
    high = ndimage.maximum_filter1d(values, whole + 1, origin=shift)[:count]
    low = ndimage.minimum_filter1d(values, whole + 1, origin=shift)[:count]
    ranges: Array = high - low
    if count > 1 and (part := steps - whole) > 1e-6:
        rises = part * np.diff(values)
        after, before = values[whole:-1] + rises[whole:], values[1:count] - rises[: count - 1]
        for windows, end in ((np.s_[:-1], after), (np.s_[1:], before)):
            stretched = np.maximum(high[windows] - end, end - low[windows])
            ranges[windows] = np.maximum(ranges[windows], stretched)
    return ranges


def _worst(ranges_mw: Array, series: Series) -> tuple[float, float]:
    first = int(ranges_mw.argmax())
    return float(ranges_mw[first]), series.start_s + first * series.step_s
