"""The summary as tables, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ..reports.text import STORE_NAMES, number

Figures = Mapping[str, Any]
Table = tuple[str, list[str], list[tuple[str, list[str]]]]
UNKNOWN = "not shown"


def verdict(summary: Figures) -> str:
    if count := len(summary["problems"]):
        return f"Do not run gmpc yet: {count} problem{'s' * (count > 1)} to correct"
    return "Each store follows its set point, and no sign is seen to be wrong"


def _sign(key: str) -> Callable[[Figures], str]:
    return lambda x: {1: "right", -1: "REVERSED", None: UNKNOWN}[x[key]]


def _number(key: str, form: str, scale: float = 1.0) -> Callable[[Figures], str]:
    return lambda x: UNKNOWN if x[key] is None else form.format(scale * x[key])


def _ms(key: str) -> Callable[[Figures], str]:
    return _number(key, "{:z.0f} ms", 1e3)


def _slew(figures: Figures) -> str:
    if figures["slew_mw_per_s"]:
        return f"{number(figures['slew_mw_per_s'])} MW/s"
    least = figures["slew_at_least_mw_per_s"]
    return UNKNOWN if least is None else f"not reached: at least {number(least)} MW/s"


def _deadband(figures: Figures) -> str:
    if figures["deadband_mw"]:
        return f"{figures['deadband_mw']:.3g} MW"
    return _number("deadband_below_mw", "not shown: below {:.2g} MW")(figures)


_STORE_ROWS = {
    "Sign, set point to reading": _sign("sign"),
    "Sign of the converter": _sign("converter_sign"),
    "Sign of the meter": _sign("meter_sign"),
    "Gain, set point to reading": _number("gain", "{:.3f}"),
    "Gain of the converter": _number("converter_gain", "{:.3f}"),
    "Gain of the meter": _number("meter_gain", "{:.3f}"),
    "Total latency": _ms("total_latency_s"),
    "Dead time, with the meter's": _ms("dead_time_s"),
    "Lag": _ms("lag_s"),
    "Command period": _ms("command_s"),
    "Slew limit": _slew,
    "Dead band": _deadband,
    "Meter's update period": _ms("update_s"),
    "Meter's window": _ms("window_s"),
    "Meter's resolution": _number("resolution_mw", "{:g} MW"),
    "Meter's offset": _number("offset_mw", "{:z.3f} MW"),
    "Noise, rms": _number("noise_mw", "{:.3f} MW"),
    "Unexplained": _number("misfit", "{:.1%}"),
}
_METER_ROWS = {
    "Sign": _sign("sign"),
    "Gain over the stores' meters": _number("gain", "{:.3f}"),
    "Later than the stores' meters": _ms("later_s"),
    "Update period": _ms("update_s"),
    "Resolution": _number("resolution_mw", "{:g} MW"),
}


def tables(summary: Figures) -> list[Table]:
    return [
        (
            title,
            [STORE_NAMES.get(name, name.capitalize()) for name in columns],
            [(label, list(map(cell, columns.values()))) for label, cell in rows.items()],
        )
        for title, columns, rows in (
            ("Stores", summary["stores"], _STORE_ROWS),
            ("Other meters", summary["meters"], _METER_ROWS),
        )
        if columns
    ]


def terminal_text(summary: Figures) -> str:
    lines = []
    for title, names, rows in tables(summary):
        width = max(len(cell) for cells in (names, *dict(rows).values()) for cell in cells) + 3
        for label, cells in [(title, names), *rows]:
            lines.append(f"{label:30}" + "".join(f"{cell:>{width}}" for cell in cells))
        lines.append("")
    lines += [f"Note: {text}." for text in summary["limits"]]
    lines += ["", f"{verdict(summary)}.", *(f"Problem: {text}." for text in summary["problems"])]
    return "\n".join(lines)
