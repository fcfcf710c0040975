"""`identify.json`: every figure of an identification, or None where the log does not show it."""

from __future__ import annotations

from importlib.metadata import version
from typing import Any

from . import findings
from .identification import Identification, is_good
from .readings import Readings
from .response import half_period_s

FORMAT = 1


def summary(found: Identification) -> dict[str, Any]:
    problems = findings.problems(found)
    return {
        "format": FORMAT,
        "gmpc_version": version("gmpc"),
        "log": {
            "name": found.log.name,
            "duration_s": round(found.log.duration_s, 6),
            "row_s": found.log.row_s,
        },
        "verdict": "fail" if problems else "pass",
        "problems": problems,
        "warnings": findings.warnings(found),
        "limits": findings.limits(found),
        "stores": {name: _rounded(_store(found, name)) for name in found.stores},
        "meters": {name: _rounded(_meter(found, name)) for name in found.meters},
    }


def _store(found: Identification, name: str) -> dict[str, Any]:
    fit, row_s, tick_s = found.stores[name], found.log.row_s, found.given.controller.period_s
    response, total_s = fit.response, found.total_latency_s(name)
    periods_s = (response.command_s, response.window_s, fit.readings.update_s)
    dead_s = total_s - response.lag_s - sum(half_period_s(each, tick_s) for each in periods_s)
    precise = found.grid is not None and found.grid.shows_gain(name)
    figures = {
        **_signed("", fit.gain),
        **_signed("converter_", found.converter_gain(name), precise),
        **_signed("meter_", found.meter_gain(name), precise),
        "total_latency_s": total_s,
        "dead_time_s": max(dead_s, 0.0),
        "lag_s": response.lag_s,
        "command_s": response.command_s or None,
        "slew_mw_per_s": fit.slew_mw_per_s or None,
        "slew_at_least_mw_per_s": None if fit.slew_mw_per_s else fit.slew_at_least_mw_per_s,
        "deadband_mw": response.deadband_mw or None,
        "deadband_below_mw": None if response.deadband_mw else fit.deadband_below_mw,
        "window_s": max(response.window_s, row_s),
        **_timing(fit.readings),
        "offset_mw": fit.offset_mw,
    }
    quality = {"good_fit": is_good(fit), "misfit": fit.misfit, "noise_mw": fit.noise_mw}
    return quality | (figures if is_good(fit) else dict.fromkeys(figures))


def _meter(found: Identification, name: str) -> dict[str, Any]:
    grid, later_s = found.grid, None
    if grid and grid.shows_timing:
        if name == "grid":
            later_s = grid.later_s
        elif grid.load_later_s is not None:
            later_s = grid.later_s + grid.load_later_s
    # Against the stores' meters, by the store that the grid meter sees best.
    gain, sign = None, found.grid_sign
    if grid and (seen := [each for each in grid.gains if grid.shows_gain(each)]):
        best = min(seen, key=lambda each: grid.gain_errors[each])
        gain = abs(grid.gains[best] / found.stores[best].gain)
    if name == "load":
        sign = found.load_sign
        gain = gain * abs(found.load_gain) if gain and found.load_gain is not None else None
    return {"sign": sign, "gain": gain, "later_s": later_s, **_timing(found.meters[name])}


def _signed(prefix: str, gain: float | None, precise: bool = True) -> dict[str, Any]:
    sign = None if gain is None else 1 if gain >= 0 else -1
    return {f"{prefix}sign": sign, f"{prefix}gain": abs(gain) if gain and precise else None}


def _timing(readings: Readings) -> dict[str, float | None]:
    return {"update_s": readings.update_s or None, "resolution_mw": readings.resolution_mw or None}


def _rounded(figures: dict[str, Any]) -> dict[str, Any]:
    return {key: round(x, 6) if isinstance(x, float) else x for key, x in figures.items()}
