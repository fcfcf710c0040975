"""Judges a run against a scenario's limits."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...bindings.controller import Controller
from ...model.signals import Array
from ...model.site import Site
from ..sim.loop import run_closed_loop
from ..sim.run_record import RunRecord
from .recording import Recording
from .replay import TOLERANCE_MW
from .runner import HilRun

SETTLED_S = 2.0
"""Grid power has not recovered unless it stays in the band for this long, or a mode's period."""
SWING_WINDOW_S = 10.0
MISSED_SHARE = 0.5
"""Of the trims. A busy computer misses a few, and a line or a target that is too slow most."""


@dataclass(frozen=True)
class Check:
    name: str
    held: bool
    detail: str


def checks(run: HilRun, figures: Mapping[str, float]) -> list[Check]:
    """`figures` has a value for each limit. One that is NaN breaks its limit."""
    limits = run.scenario.limits.model_dump(exclude_none=True)
    if not any(run.scenario.faults()):
        limits = {"failed_steps": 0, "deadline_misses": 0} | limits
    if not run.scenario.disturbs_link:
        limits = {"trim_misses": int(MISSED_SHARE * len(run.timing.trim_on_time))} | limits
    found = [Check("finished", not (run.target_gone or run.interrupted), ending(run))]
    for name, most in limits.items():
        value = figures[name]
        found.append(Check(name, value <= most, f"{_in_words(value)}; the limit is {most:g}"))
    return found


def _in_words(value: float) -> str:
    if math.isnan(value):
        return "not measured"
    return "not by the end" if value == math.inf else f"{value:.6g}"


def ending(run: HilRun) -> str:
    if run.target_gone:
        return f"the target was lost {run.target_gone}"
    return "the run was interrupted" if run.interrupted else "the run reached its end"


def commands_past_limits(recording: Recording) -> int:
    """Answers that are not finite, or break a rating, or their request's live limits or hold."""
    periods = recording.periods[recording.periods["answered"]]
    now, site = periods["now"], recording.header.site
    slack_mw = TOLERANCE_MW + recording.header.resolution_mw
    within = np.ones(len(periods), np.bool_)
    for name, command_mw in zip(("battery", "supercap"), periods["command_mw"].T, strict=True):
        for way, sign in (("charge", -1), ("discharge", 1)):
            rating_mw = getattr(site.stores.get(name), f"{way}_mw", 0.0)
            max_mw = np.minimum(now[f"{name}_{way}_limit_mw"], rating_mw) * ~now["hold"]
            within &= sign * command_mw <= max_mw + slack_mw
    return int(np.sum(~within))


def outside_load_range_mw(record: RunRecord, from_s: float = 0.0) -> float:
    """The furthest that grid power, from `from_s` on, left the range of the whole run's load."""
    grid_mw, load_mw = record.grid_mw[round(from_s / record.tick_s) :], record.load_mw
    return float(max(grid_mw.max() - load_mw.max(), load_mw.min() - grid_mw.min(), 0.0))


def swing_ratio(record: RunRecord, floor_mw: float, from_s: float = 0.0) -> float:
    """The grid's peak to peak over the load's, in the worst SWING_WINDOW_S from `from_s` on.

    The load's counts as `floor_mw` at least, since the grid may ramp while the load is flat.
    """
    first = round(from_s / record.tick_s)
    width = min(round(SWING_WINDOW_S / record.tick_s), len(record.load_mw) - first)

    def swings_mw(power_mw: Array) -> Array:
        highest = ndimage.maximum_filter1d(power_mw[first:], width)
        swings: Array = highest - ndimage.minimum_filter1d(power_mw[first:], width)
        return swings[width // 2 : len(swings) - (width - 1) // 2]  # whole windows only

    return float(np.max(swings_mw(record.grid_mw) / swings_mw(record.load_mw).clip(floor_mw)))


def recovery_s(run: HilRun, load: Callable[[Array], Array]) -> float:
    """The longest time from a fault's end until grid power is back with that of a run without it.

    The two are compared by their means over each step. It is infinite if the run ends first, and
    NaN if no fault has ended.
    """
    site, steps = run.recording.header.site, len(run.record.status)
    quiet = np.concatenate([[True], ~run.faulted, [False]]).astype(np.int8)
    starts = np.flatnonzero(np.diff(quiet)[:-1] == 1)
    if not len(starts):
        return math.nan
    calm = run_closed_loop(
        Controller(site),
        load,
        steps * site.controller.step_s,
        conditions=run.conditions,
        preview=len(run.recording.forecast_mw) > 0,
    )
    gap_mw = np.abs((run.record.grid_mw - calm.grid_mw).reshape(steps, -1).mean(axis=1))
    band_mw = run.scenario.recovery_band_mw or site.battery.discharge_mw / 10
    apart = np.flatnonzero(np.repeat(gap_mw > band_mw, len(run.faulted) // steps))

    ends = np.flatnonzero(np.diff(quiet) == -1)
    longest_s, period_s = 0.0, run.timing.period_s
    for start in starts:
        end = ends[ends > start][0]
        back = apart[(start <= apart) & (apart < end)].max(initial=start - 1) + 1
        if end == len(run.faulted) and (end - back) * period_s < _settled_s(site):
            return math.inf
        longest_s = max(longest_s, float(back - start) * period_s)
    return round(longest_s, 9)


def _settled_s(site: Site) -> float:
    return max([SETTLED_S, *(1 / mode.frequency_hz for mode in site.modes)])
