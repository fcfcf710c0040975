"""The series to check, from a measured trace or from what a run wrote."""

from __future__ import annotations

import json
import math
from pathlib import Path

import numpy as np

from ...model.errors import InputError
from ..loads.load import MAX_SAMPLES, Shaping, sampled_demand
from ..loads.trace import Trace
from .series import Series

SAMPLES_A_SINE = 50
RUN_HEADER = b"time_s,load_mw,grid_mw,battery_mw,supercap_mw,battery_mwh,supercap_mwh,"


def run_timeseries(path: Path) -> Path | None:
    """The time series that `path` is or holds, if a run wrote it."""
    file = path / "timeseries.csv" if path.is_dir() else path
    if file.is_file():
        with file.open("rb") as stream:
            if stream.read(len(RUN_HEADER)) == RUN_HEADER:
                return file
    if path.is_dir():
        raise InputError(f"{path} holds no timeseries.csv of a run; name a run's folder, or a file")
    return None


def run_in_of(timeseries: Path) -> float:
    """The run's unscored run-in time, from the summary beside it. Zero with no summary."""
    summary = timeseries.with_name("summary.json")
    if timeseries.name != "timeseries.csv" or not summary.is_file():
        return 0.0
    try:
        run_in_s = float(json.loads(summary.read_bytes())["run_in_s"])
    except (ValueError, KeyError, TypeError, RecursionError):
        run_in_s = math.nan
    if not 0 <= run_in_s < math.inf:
        raise InputError(f"{summary} gives no run_in_s; pass --from-s to say where to start")
    return run_in_s


def series_of(
    trace: Trace, shaping: Shaping, duration_s: float | None = None, simulated: bool = False
) -> Series:
    """The trace shaped as a run's load is, but at its own rate and in its own time."""
    load, from_s = sampled_demand(trace, shaping), shaping.from_s
    first = np.searchsorted(trace.time_s, from_s, side="right") - 1
    last = np.searchsorted(trace.time_s, from_s + (duration_s or math.inf))
    intervals_s = np.diff(trace.time_s[first : max(last, first + 1) + 1])
    usual_s, longest_s = float(np.median(intervals_s)), float(intervals_s.max())
    if longest_s - intervals_s.min() < 1e-3 * usual_s:
        usual_s = float(intervals_s.mean())  # Rounded times would add up to a drift.
    if duration_s is not None and duration_s > load.available_s + usual_s + 1e-6:
        raise InputError(
            f"--duration-s {duration_s:g} runs past the end of {trace.name}, which has "
            f"{load.available_s:.10g} s after --from-s {from_s:g}; shorten it or omit it"
        )
    # A burst of faster samples is kept, and so is an added sine.
    finest_s = max(float(np.quantile(intervals_s, 0.1)), usual_s / 10)
    fastest_hz = max((sine.frequency_hz for sine in shaping.sines), default=0.0)
    parts = max(round(usual_s / finest_s), math.ceil(SAMPLES_A_SINE * fastest_hz * usual_s))
    step_s, span_s = usual_s / parts, min(duration_s or math.inf, load.available_s)
    if span_s / step_s > MAX_SAMPLES:
        raise InputError(
            f"{trace.name}: {span_s:g} s at {step_s:.3g} s is past the limit of {MAX_SAMPLES:,} "
            "samples; check a part of it with --from-s and --duration-s"
        )
    return Series(
        power_mw=load(np.arange(int(span_s / step_s + 1e-3) + 1) * step_s),
        step_s=step_s,
        start_s=from_s,
        source_step_s=usual_s,
        gap_s=longest_s,
        simulated=simulated,
    )
