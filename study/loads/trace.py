"""Turns a measured trace, however it was read, into a load that the plant can sample."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import MAX_MW
from .demand import MAX_DURATION_S, TICK_S, Demand


@dataclass(frozen=True, kw_only=True)
class Trace:
    """At least two finite samples, at times that rise from 0."""

    name: str
    column: str
    time_s: Array
    power: Array
    mw_per_unit: float | None
    """None where the file names no unit."""
    warnings: tuple[str, ...] = ()
    """What the reader found amiss, or had to assume."""
    time_column: str | None = None
    """None where the times did not come from the file."""


def demand_from_trace(trace: Trace, peak_mw: float | None = None) -> Demand:
    """Straight lines between the samples, scaled so that the highest is `peak_mw` if given."""
    time_s, power_mw = trace.time_s, trace_in_mw(trace, peak_mw)
    fast_s = float(np.quantile(np.diff(time_s), 0.1))
    if fast_s < 0.999 * TICK_S:
        if time_s[-1] > MAX_DURATION_S:
            raise InputError(
                f"{trace.name}: a file sampled faster than every {TICK_S:g} s may span at most "
                f"{MAX_DURATION_S / 3600:g} h; cut it to the part that you need"
            )
        time_s, power_mw = _band_limited(time_s, power_mw, fast_s)
    return Demand(
        source=lambda at_s: np.asarray(np.interp(at_s, time_s, power_mw)),
        source_s=float(trace.time_s[-1]),
        description=trace.name + ("" if peak_mw is None else f", scaled to a {peak_mw:g} MW peak"),
        sample_times_s=trace.time_s,
        source_warnings=trace.warnings,
    )


def trace_in_mw(trace: Trace, peak_mw: float | None) -> Array:
    if peak_mw is not None:
        if not 0 < peak_mw <= MAX_MW:
            raise InputError(f"--peak-mw must be above 0 and at most {MAX_MW:g}, not {peak_mw:g}")
        if trace.power.max() <= 0:
            raise InputError(f"{trace.name}: --peak-mw needs a value above 0 in {trace.column!r}")
        scale = peak_mw / float(trace.power.max())
    elif trace.mw_per_unit is None:
        raise InputError(
            f"{trace.name}: column {trace.column!r} names no unit; pass --unit, "
            "or scale it with --peak-mw"
        )
    else:
        scale = trace.mw_per_unit
    largest_mw = scale * float(np.abs(trace.power).max())
    if not largest_mw <= MAX_MW * (1 + 1e-12):
        raise InputError(
            f"{trace.name}: column {trace.column!r} reaches {largest_mw:.4g} MW, past the limit "
            f"of {MAX_MW:g} MW; check the unit, or pass --unit"
        )
    return trace.power * scale


def _band_limited(time_s: Array, power_mw: Array, interval_s: float) -> tuple[Array, Array]:
    """One sample a tick, with what the plant's rate cannot carry taken out first.

    Means over fine, even slots come first: they take uneven times, and their nulls lie on the
    frequencies that would fold down to the slow modes. A low-pass filter then decimates them.
    """
    slots_per_tick = math.ceil(min(2 * TICK_S / interval_s, 10))
    slot_s, ticks = TICK_S / slots_per_tick, math.ceil(time_s[-1] / TICK_S) + 1
    edges_s = (np.arange(ticks * slots_per_tick + 1) - 0.5) * slot_s
    level_mw = power_mw.mean()
    means_mw = np.diff(_integral(time_s, power_mw - level_mw, edges_s)) / slot_s
    taps = signal.firwin(24 * slots_per_tick + 1, 0.8 / slots_per_tick, window=("kaiser", 8.0))
    swing_mw = signal.resample_poly(means_mw, 1, slots_per_tick, window=taps, padtype="edge")
    return np.arange(ticks, dtype=np.float64) * TICK_S, level_mw + swing_mw


def _integral(time_s: Array, values: Array, until_s: Array) -> Array:
    """The exact integral from 0 of the straight lines between samples, held at both ends."""
    at_samples = np.append(0.0, np.cumsum(np.diff(time_s) * (values[1:] + values[:-1]) / 2))
    before = np.maximum(np.searchsorted(time_s, until_s, side="right") - 1, 0)
    mean_since = (values[before] + np.interp(until_s, time_s, values)) / 2
    integral: Array = at_samples[before] + (until_s - time_s[before]) * mean_since
    return integral
