"""Plausibility checks on a series, which warn of meter faults."""

from __future__ import annotations

import numpy as np

from ....model.signals import Array
from ..demand import gaps

STUCK_S = 60.0
STUCK_SAMPLES = 30


def health_warnings(time_s: Array, power: Array) -> list[str]:
    return [*_gaps(time_s), *stuck(time_s, power, "the power"), *_outliers(time_s, power)]


def _gaps(time_s: Array) -> list[str]:
    if not len(before := gaps(time_s)):
        return []
    lengths_s = time_s[before + 1] - time_s[before]
    others = f", the longest of {len(before)}" if len(before) > 1 else ""
    return [
        f"the load has a gap of {lengths_s.max():.4g} s at "
        f"{time_s[before[lengths_s.argmax()]]:g} s{others}, which is bridged by a straight line"
    ]


def stuck(time_s: Array, power: Array, name: str) -> list[str]:
    starts = np.flatnonzero(np.append(True, power[1:] != power[:-1]))
    counts = np.diff(starts, append=len(power))
    longest = int(counts.argmax())
    first, count = starts[longest], counts[longest]
    held_s = abs(time_s[first + count - 1] - time_s[first])
    if count < STUCK_SAMPLES or (held_s < STUCK_S and len(starts) > 1):
        return []
    return [
        f"{name} does not change for {held_s:.4g} s from {time_s[first] - time_s.min():g} s; "
        "the sensor may be stuck"
    ]


def _outliers(time_s: Array, power: Array) -> list[str]:
    found = []
    if power.min() < 0:
        found.append(
            f"{np.count_nonzero(power < 0)} sample(s) are negative, the lowest at "
            f"{time_s[power.argmin()]:g} s; check the sign, and for codes such as -9999"
        )
    if power.max() > 20 * (usual := float(np.quantile(power, 0.99, method="lower"))) > 0:
        found.append(
            f"the peak at {time_s[power.argmax()]:g} s is {power.max() / usual:.3g} times the "
            "99th percentile; check that it is a real reading"
        )
    return found


def interleaving_warnings(power: Array) -> list[str]:
    """Evenly spaced rows of several devices show only in values that repeat every few rows."""
    start = power[:5000]
    if len(start) < 100:
        return []
    change = [float(np.abs(start[lag:] - start[:-lag]).mean()) for lag in range(1, 9)]
    for count in range(2, 9):
        if change[count - 1] < 0.1 * min(change[: count - 1]):
            return [
                f"the power nearly repeats every {count} rows; if they are {count} devices, "
                f"pass --channels {count}"
            ]
    return []
