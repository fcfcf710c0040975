"""Turns cells into numbers: decimal marks, thousands marks, units and marks for no value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from .layout import Column, Layout
from .quoting import quoted
from .table import LINE
from .words import Kind

_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_SPELLING = {
    "point": r"^[-+]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?([eE][-+]?\d+)?$",
    "comma": r"^[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?$",
}
_LETTERS = "".join(map(chr, (*range(65, 91), *range(97, 123), *range(0x410, 0x450)))) + "µμ%"


@dataclass(frozen=True)
class Numbers:
    values: Array
    """NaN where a cell says that it has no value."""
    units: pl.Series | None
    """What follows each number, if anything does."""


@dataclass(frozen=True)
class NumberReader:
    layout: Layout
    decimal: str | None
    warnings: list[str]

    def read(self, frame: pl.DataFrame, column: Column) -> Numbers:
        cells, units = frame[column.key], None
        if cells.dtype.is_numeric():
            return Numbers(_finite(cells.cast(pl.Float64)), None)
        cells = written = cells.cast(pl.String)
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() > cells.null_count():
            cells, units = _without_units(cells)
        mark = self.decimal or self._mark(cells, column)
        if mark == "comma" or cells.str.contains(",", literal=True).any():
            plain = cells.str.replace_all("." if mark == "comma" else ",", "", literal=True)
            values = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
            values = values.set(~cells.str.contains(_SPELLING[mark]).fill_null(True), None)
        else:
            values = cells.cast(pl.Float64, strict=False)
        if (
            values.null_count() > written.null_count()
            and (bad := (values.is_null() & written.str.contains(r"^[^#\[]*\d")).arg_true()).len()
        ):
            other = "comma" if mark == "point" else "point"
            fits = cells.filter(cells.str.contains(r"\d")).str.contains(_SPELLING[other]).all()
            raise InputError(
                f"line {frame[LINE][bad[0]]}: {quoted(column.name)} holds "
                f"{quoted(written[bad[0]])}, which is not a number with a decimal {mark}; "
                + (f"pass --decimal {other}" if fits else "mend it")
            )
        return Numbers(
            _finite(values), None if units is None else units.set(values.is_null(), None)
        )

    def _mark(self, cells: pl.Series, column: Column) -> str:
        """1,234 and 1.234 can be read either way, so other cells have to decide."""
        if mark := _proven_mark(cells.head(1000)) or _proven_mark(cells):
            return mark
        doubtful = cells.filter(cells.str.contains(_EITHER))
        if doubtful.is_empty():
            return "point"
        commas = doubtful.str.contains(",", literal=True).any()
        if not commas and self.layout.separator == ",":
            return "point"
        beside = [x for c in self.layout.columns if c.kind is Kind.NUMBER for x in c.sample[:100]]
        if mark := _proven_mark(_without_units(pl.Series(beside, dtype=pl.String))[0]):
            return mark
        if commas or self.layout.separator == ";" or len(doubtful) < cells.count():
            raise InputError(
                f"{quoted(doubtful[0])} in {quoted(column.name)} may have a decimal mark or a "
                "thousands mark; pass --decimal point or --decimal comma"
            )
        self.warnings.append(
            f"took the point in {quoted(doubtful[0])} as a decimal point; "
            "if it marks thousands, pass --decimal comma"
        )
        return "point"


def _finite(values: pl.Series) -> Array:
    numbers = values.to_numpy(writable=True)
    numbers[~np.isfinite(numbers)] = np.nan
    return numbers


def _without_units(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        cells = cells.str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-", literal=True)
    bare = cells.str.strip_chars_end(_LETTERS)
    units = cells.str.slice(bare.str.len_chars()).replace("", None)
    bare = bare.str.strip_chars()
    spaced = r"(\d)[ '\u{2019}](\d{3})"
    while bare.str.contains(spaced).any():
        bare = bare.str.replace_all(spaced, "${1}${2}")
    return bare, units


def _proven_mark(cells: pl.Series) -> str | None:
    """The mark of the first cell that only one mark can explain."""
    cells = cells.filter(cells.str.contains(r"[.,]"))
    point, comma = (cells.str.contains(_SPELLING[mark]) for mark in ("point", "comma"))
    proofs = point.filter(point != comma)
    return None if proofs.is_empty() else "point" if proofs[0] else "comma"
