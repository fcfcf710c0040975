"""Describes a table that a format gives as columns, in the same terms as one found in text."""

from __future__ import annotations

import re
from collections.abc import Sequence

import polars as pl

from ....model.errors import InputError
from . import table, words
from .layout import MAX_COLUMNS, NO_SAMPLES, SAMPLE_LINES, Column, Layout, column_kind
from .table import LINE
from .words import Kind

_PART_OF_A_MATRIX = re.compile(r".*\((:,\d+|\d+,:)\)|\d+")


def check_shape(rows: int, columns: int, cells: int | None = None) -> None:
    """`cells` are those held in memory, if not all are."""
    if columns > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS} columns")
    table.check_size(rows, rows * columns if cells is None else cells)


def described(
    frame: pl.DataFrame | pl.LazyFrame, series: Sequence[str] = ()
) -> tuple[Layout, pl.LazyFrame]:
    """The layout, and the columns under their keys.

    An adapter puts a point before each of the file's own names, to keep them apart from LINE.
    `series` names the columns that tell devices apart, where the format itself says so.
    """
    lazy = frame.lazy()
    if LINE not in lazy.collect_schema():
        lazy = lazy.with_row_index(LINE, 1)
    schema = lazy.drop(LINE).collect_schema()
    lazy = lazy.rename({name: f"c{n}" for n, name in enumerate(schema, 1)})
    lazy = lazy.with_columns(_plain(f"c{n}", x) for n, x in enumerate(schema.dtypes(), 1))
    start = lazy.head(SAMPLE_LINES).collect()
    if start.height < 2 or not schema:
        raise InputError(NO_SAMPLES)
    columns = []
    for n, (name, dtype) in enumerate(schema.items(), 1):
        name, cells = words.tidy(name[1:]), start[f"c{n}"].drop_nulls().cast(pl.String)
        sample = tuple(filter(None, (words.tidy(cell[:200]) for cell in cells)))
        kind = Kind.NUMBER if dtype.is_numeric() else column_kind(sample[-100:])
        name += " [s]" if dtype == pl.Duration else ""
        named = bool(name) and not _PART_OF_A_MATRIX.fullmatch(name)
        name = name if name and not name.isdecimal() else f"column {n}"
        columns.append(Column(n, name, named, kind, sample))
    declared = tuple(x for name in series for x in columns if x.name == words.tidy(name))
    return Layout(",", 0, tuple(columns), declared), lazy


def _plain(key: str, dtype: pl.DataType) -> pl.Expr:
    """Numbers, text and points in time are all that the reader knows."""
    column = pl.col(key)
    if dtype == pl.Duration:
        return column.dt.total_nanoseconds() / 1e9
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return column.dt.convert_time_zone("UTC")
    if dtype == pl.Time:
        return column.dt.to_string("%T%.f")
    if dtype.is_float() or dtype == pl.Decimal:
        return column.cast(pl.Float64)
    if dtype.is_integer() or dtype in (pl.Datetime, pl.Categorical):
        return column
    return column.cast(pl.String).str.strip_chars().replace("", None)
