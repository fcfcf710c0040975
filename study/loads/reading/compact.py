"""Numbers that spell a time, such as 20260102030405, rewritten as a clock would show them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from ....model.signals import Array

_YEAR = r"(?P<y>(?:19[89]|20\d)\d)"
_SECONDS = r"(?:[.,](?P<f>\d*)|(?P<g>\d{3}|\d{6}))?"
_ANY_ORDER = "${a}/${b}/${y} ${H}:${M}:${S}.${f}${g}"
_MONTH, _DAY = r"(?P<m>0[1-9]|1[0-2])", r"(?P<d>0[1-9]|[12]\d|3[01])"
_HOUR, _MINUTE = r"(?P<H>[01]\d|2[0-3])", r"(?P<M>[0-5]\d)"
_CLOCK = rf"{_HOUR}{_MINUTE}(?P<S>[0-5]\d|60)"
_ISO = "${y}-${m}-${d} ${H}:${M}:${S}.${f}"
_FORMS = (
    (rf"{_YEAR}{_MONTH}{_DAY}[.,]?{_CLOCK}[.,]?(?P<f>\d{{0,9}})", _ISO),
    (rf"{_YEAR}{_MONTH}{_DAY}{_HOUR}{_MINUTE}(?:\.0*)?", "${y}-${m}-${d} ${H}:${M}:00"),
    (rf"{_YEAR}{_MONTH}{_DAY}{_HOUR}(?:\.0*)?", "${y}-${m}-${d} ${H}:00:00"),
    (
        rf"(?P<a>0[1-9]|[1-5]\d)(?P<b>0[1-9]|1[0-2])(?P<y>0[1-9]|[1-3]\d){_CLOCK}{_SECONDS}",
        _ANY_ORDER,
    ),
    (
        rf"(?P<a>0[1-9]|1[0-2])(?P<b>0[1-9]|[12]\d|3[01])(?P<y>[1-3]\d){_CLOCK}{_SECONDS}",
        _ANY_ORDER,
    ),
    (rf"(?P<a>[0-3]?\d)(?P<b>[0-3]\d){_YEAR}{_CLOCK}{_SECONDS}", _ANY_ORDER),
)
_TIME_OF_DAY = r"^(?P<H>[01]\d|2[0-3])(?P<M>[0-5]\d)(?P<S>[0-5]\d)(?P<f>\.\d*)?$"


def spells_times(sample: Sequence[str]) -> bool:
    return bool(sample) and as_stamps(pl.Series(sample[:100])) is not None


def as_stamps(cells: pl.Series) -> pl.Series | None:
    """None unless the first cells all have one form. A later cell without it is left alone."""
    start = _digits(cells.head(1000))
    # A number has lost the zeros at the end of its fraction, as in 20260102.0304 for 03:04:00.
    split = (
        start.str.contains(r"^(19|20)\d{6}(\.\d*)?$").all() and start.str.contains(r"\.\d{5}").any()
    )

    def padded(digits: pl.Series) -> pl.Series:
        return digits.str.replace(".", "", literal=True).str.pad_end(14, "0") if split else digits

    for form, written in _FORMS:
        if padded(start).str.contains(f"^{form}$").all():
            return padded(_digits(cells)).str.replace(f"^{form}$", written)
    return None


def as_times_of_day(cells: pl.Series, dated: bool) -> pl.Series | None:
    """93059 and then 93100 are a second apart. Without a date, only such jumps show the form."""
    values = cells.cast(pl.Float64, strict=False).to_numpy()
    if not dated and not jumps_as_a_clock(values):
        return None
    whole, fraction = _digits(cells).str.splitn(".", 2).struct.unnest()
    digits = whole.str.zfill(6) + "." + fraction.fill_null("0")
    if not digits.str.contains(_TIME_OF_DAY).all():
        return None
    # Four digits may be hours and minutes, or minutes and seconds.
    short = not dated and values.max() < 2400 and not (values % 1).any()
    return digits.str.replace(_TIME_OF_DAY, "${M}:${S}" if short else "${H}:${M}:${S}${f}")


def jumps_as_a_clock(values: Array) -> bool:
    """On such a clock, the usual step is at least 40 longer at each full minute."""
    values = values[:10_000]
    steps, turns = np.diff(values), np.diff(values // 100) != 0
    within = steps[~turns & (steps > 0)]
    if not (turns.any() and len(within) and (values % 100 < 61).all()):
        return False
    on_time = np.median((np.diff(values % 100) + 60)[turns]) < 3 * np.median(within)
    return bool(on_time and np.median(np.abs(steps[turns])) - np.median(within) >= 39)


def _digits(cells: pl.Series) -> pl.Series:
    """Without what a spreadsheet adds to a long number."""
    cells = cells.cast(pl.String)
    if cells.head(100).str.contains(r"^[0-9]{1,14}([.,][0-9]*)?$|^[0-9]+$").all():
        return cells
    cells = cells.str.normalize("NFKC")
    grouped = cells.str.contains(r"^\d{1,3}([ ,.']\d{3}){3,}$")
    cells = cells.str.replace_all(r"\D", "").zip_with(grouped.fill_null(False), cells)
    if cells.head(100).str.contains(r"\d[eE]").any():
        exact = cells.cast(pl.Decimal(38, 6), strict=False).cast(pl.String)
        cells = exact.zip_with(exact.is_not_null(), cells)
    return cells.str.replace(r"^(\d{15,})[.,]0*$", "${1}")
