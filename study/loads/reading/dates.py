"""Turns dates with times of day into seconds.

A stamp is cut into its minutes and seconds, which the data frame reads, and the rest: the date, the
hour and the zone. The rest changes once an hour, so each spelling of it is read once, in Python.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from .options import ReadOptions
from .quoting import quoted
from .words import MONTHS, tidy

DAY_S = 86400
MAX_HOURS = 200_000

_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_ZONE_HOURS |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
_ZONE_HOURS |= {"pst": -8, "pdt": -7}
_HOUR = re.compile(r"(?P<date>.*?)(?P<hour>\d+)\|(?P<after>.*)")
_AFTER = re.compile(
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?(?P<zone>[a-z]{1,5})? ?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?: ?\(?[a-z]{3,5}\)?|\[.*\])?)?"
    r" ?(?P<year>\d{4})?"
)
_UNCOLONED = r"^(\d{8}|.*\D\d+[T_ ]|\d{8}[T_ -])(\d\d)[-._h]?(\d\d)(?:[-._m]?(\d\d))?"


@dataclass(frozen=True)
class Stamps:
    time_s: Array
    start_s: int
    """The offset subtracted from every time, in seconds since 1970."""
    local: bool
    """Dated, but with no offset from UTC."""


@dataclass(frozen=True)
class _Hour:
    days: dict[str, int]
    """Days since 1970, for each order that the date can be read in. Empty if it has no date."""
    seconds: int
    zone: str
    offset_s: int | None


def read_stamps(
    cells: pl.Series, lines: pl.Series, options: ReadOptions, warnings: list[str]
) -> Stamps:
    def refuse(row: int) -> InputError:
        return InputError(
            f"line {lines[row]}: {quoted(cells[row])} is not a time such as "
            "2024-01-31 14:05:00.25; mend it"
            + (", or drop --date-order" if options.date_order else "")
        )

    spelled = _with_colons(cells, options)
    index: dict[str, int] = {}
    within_s, which = np.empty(len(cells)), np.empty(len(cells), np.int32)
    for at in range(0, len(cells), 500_000):
        part = _cut(spelled.slice(at, 500_000))
        for key in part["hour"].unique(maintain_order=True):
            index.setdefault(key, len(index))
        if len(index) > MAX_HOURS:
            raise InputError(f"has times in more than the limit of {MAX_HOURS:,} different hours")
        which[at : at + len(part)] = part["hour"].replace_strict(index).to_numpy()
        within_s[at : at + len(part)] = part["seconds"].to_numpy()
    if (unread := ~(within_s <= 3601)).any():
        raise refuse(int(unread.argmax()))
    hours: list[_Hour] = []
    for n, key in enumerate(index):
        hour = _hour(key, options.date_order)
        if hour is None or (hours and bool(hour.days) != bool(hours[0].days)):
            raise refuse(int((which == n).argmax()))
        hours.append(hour)
    hours_s = _days(hours, cells[0], warnings) * DAY_S + [x.seconds for x in hours]
    hours_s -= _offsets_s(hours)
    start_s = int(hours_s.min())
    time_s = (hours_s - start_s)[which] + within_s
    if not hours[0].days:
        period_s = DAY_S if cells[0].count(":") > 1 or options.time_unit == "min" else 3600
        if np.ptp(time_s) < period_s:
            time_s = _unwrap_clock(time_s, period_s)
        return Stamps(time_s, start_s, local=False)
    return Stamps(time_s, start_s, local=not hours[0].zone)


def _unwrap_clock(time_s: Array, period_s: int) -> Array:
    """A clock with no date starts again at midnight, and one with no hours on the hour."""
    steps_s = np.diff(time_s)
    rising = np.count_nonzero(steps_s > 0) >= np.count_nonzero(steps_s < 0) or len(steps_s) == 1
    turns = (steps_s < -period_s / 2) * 1 if rising else (steps_s > period_s / 2) * -1
    unwound: Array = time_s + period_s * np.append(0, np.cumsum(turns))
    return unwound


def _with_colons(cells: pl.Series, options: ReadOptions) -> pl.Series:
    if cells.head(100).str.contains(r"^\d+:\d\d([.,]\d+)?$").all():
        if options.time_unit == "s" or cells.head(100).str.contains("[.,]").any():
            return "0:" + cells
        if options.time_unit != "min":
            raise InputError(
                f"the time {quoted(cells[0])} may end in minutes or in seconds; "
                "pass --time-unit min or --time-unit s"
            )
    if not cells.head(100).str.contains(r"(^|[^-+\d])\d+:\d").any():
        return cells.str.replace(_UNCOLONED, "${1} ${2}:${3}:${4}")
    return cells


def _cut(cells: pl.Series) -> pl.DataFrame:
    """`hour` is what comes before the first colon, a bar, and what comes after the seconds."""
    before, rest = cells.str.splitn(":", 2).struct.unnest()
    after = rest.str.strip_chars_start("0123456789:.,")
    clock = rest.str.slice(0, rest.str.len_chars() - after.str.len_chars())
    minutes, seconds = (pl.col(f"field_{n}") for n in range(2))
    seconds = seconds.str.replace_many([",", ":"], [".", "."]).replace("", None).fill_null("0")
    parts = clock.fill_null("0").str.splitn(":", 2).struct.unnest()
    total = minutes.cast(pl.Float64, strict=False) * 60 + seconds.cast(pl.Float64, strict=False)
    hour = (before + "|" + after).fill_null(before + " 0|").fill_null("")
    return parts.select(seconds=total).with_columns(hour=hour)


def _hour(key: str, order: str | None) -> _Hour | None:
    found = _HOUR.fullmatch(tidy(key).lower()) if len(key) < 100 else None
    if not (found and (after := _AFTER.fullmatch(found["after"]))):
        return None
    hour, day = int(found["hour"]), found["date"]
    if after["half"]:
        hour = hour % 12 + 12 * (after["half"] == "p")
    if elapsed := re.fullmatch(r"(\d+) days?,? ", day):
        hour, day = hour + 24 * int(elapsed[1]), ""
    days = _possible_days(f"{day} {after['year'] or ''}", order)
    if hour > 1e6 or (day.strip() and not (days and hour <= 24)):
        return None
    zone = after["zone"] or ""
    offset_s = _ZONE_HOURS[zone] * 3600 if zone in _ZONE_HOURS else None
    if after["sign"]:
        size_s = int(after["hours"]) * 3600 + int(after["minutes"] or 0) * 60
        offset_s = size_s if after["sign"] == "+" else -size_s
        zone = f"{offset_s / 3600:+g}"
    return _Hour(days, hour * 3600, zone, offset_s)


def _possible_days(text: str, wanted: str | None) -> dict[str, int]:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", text)
    parts = [x for x in re.findall(r"\d+|[a-z]{3,}", text) if x.isdigit() or x[:3] in MONTHS]
    if len(parts) != 3:
        return {}
    readings = {}
    for order in ("dmy", "mdy", "ymd"):
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2:
            try:
                number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
                when = date(int(year) + 2000 * (len(year) == 2), number, int(day))
            except (ValueError, OverflowError):
                continue
            readings[order] = (when - date(1970, 1, 1)).days
    if len(parts[0]) == 4 and parts[0].isdigit():
        return dict.fromkeys(("dmy", "mdy", "ymd"), readings["ymd"]) if readings else {}
    return {order: days for order, days in readings.items() if wanted in (None, order)}


def _days(hours: list[_Hour], example: str, warnings: list[str]) -> Array:
    """The order of day and month matters only if it changes the intervals."""
    if not hours[0].days:
        return np.zeros(len(hours))
    orders = [order for order in hours[0].days if all(order in x.days for x in hours)]
    readings = {order: np.array([x.days[order] for x in hours], float) for order in orders}
    if len({tuple(days - days[0]) for days in readings.values()}) == 1:
        return readings[orders[0]]
    unbroken = [x for x in orders if np.diff(np.unique(readings[x])).max(initial=0) <= 1]
    midnight = any((a.seconds, b.seconds) == (DAY_S - 3600, 0) for a, b in pairwise(hours))
    if len(unbroken) == 1 and (
        len(hours) > len(set(readings[unbroken[0]])) or (midnight and len(hours) == 2)
    ):
        warnings.append(
            f"read dates such as {quoted(example)} as {unbroken[0]}, in which the days follow "
            "each other; --date-order chooses another"
        )
        return readings[unbroken[0]]
    raise InputError(
        f"the order of day and month is unclear in dates such as {quoted(example)}; "
        "pass --date-order dmy, mdy or ymd"
    )


def _offsets_s(hours: list[_Hour]) -> Array:
    if len({x.zone for x in hours}) > 1 and any(x.offset_s is None for x in hours):
        raise InputError(
            "has times in several zones, and not all give their offset; write each as in +01:00"
        )
    return np.array([x.offset_s or 0 for x in hours], float)
