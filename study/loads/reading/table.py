"""Reads the wanted columns as text, a block at a time, and drops the rows that are not samples."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from ....model.errors import InputError
from . import words
from .columns import matches
from .layout import GAPS, SPACES, Column, Layout, spaces_to_tabs
from .quoting import listed, quoted

MAX_ROWS = 10_000_000
MAX_CELLS = 50_000_000
Rows = Iterable[bytes] | pl.LazyFrame
"""A table as blocks of text, or as columns under their keys."""
LINE = "line"
"""The frame's column of line numbers."""

_SUMMARY = (
    rf"(?i)^(grand )?({'|'.join(sorted(words.TOTAL))}|average|avg|mean|min|max|minimum|maximum)\b"
)


def read_cells(
    rows: Rows, layout: Layout, wanted: Sequence[Column], labels: Sequence[Column] = ()
) -> pl.DataFrame:
    """The wanted columns and the labels, under their keys. An empty cell is null."""
    keys = list(dict.fromkeys(x.key for x in wanted))
    if not isinstance(rows, pl.LazyFrame):
        return _from_text(rows, layout, keys, labels)
    count = rows.select(pl.len()).collect().item()
    check_size(count, count * len(keys))
    check_size(count, count * len(labels) // 6)  # a label takes less memory than a number
    text = [x.key for x in labels if x.kind is words.Kind.TEXT]
    rows = rows.select(LINE, *keys, *(x.key for x in labels))
    frame = rows.with_columns(pl.col(text).cast(pl.Categorical)).collect(engine="streaming")
    return frame.with_columns(
        frame[x.key].shrink_dtype() for x in labels if frame[x.key].dtype.is_integer()
    )


def check_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"has more than the limit of {MAX_ROWS:,} rows, or of {MAX_CELLS:,} cells in the "
            "columns read; cut it to the part that you need"
        )


def _from_text(
    blocks: Iterable[bytes], layout: Layout, wanted: list[str], labels: Sequence[Column]
) -> pl.DataFrame:
    """The first column is read too, for its remarks. Labels are kept as small codes."""
    keys = list(dict.fromkeys([layout.columns[0].key, *wanted]))
    codes = [x.key for x in labels if x.key not in keys]
    beyond = f"c{len(layout.columns) + 1}"
    frames, line, rows = [], layout.lines_above + 1, 0
    for block in _whole_rows(blocks, layout.lines_above):
        frame = _parsed(block, layout, [*keys, *codes, beyond]).with_row_index(LINE, line)
        line += block.count(b"\n")
        frame = frame.with_columns(pl.col(pl.String).str.strip_chars().replace("", None))
        frame = frame.filter(
            pl.any_horizontal(pl.col(keys).is_not_null()),
            ~pl.col(keys[0]).str.contains(r"^(#( |#|$)|#.*[a-z]|//|```)").fill_null(False),
        )
        digits = pl.any_horizontal(pl.col(keys).str.contains(r"^[-+]?\d"))
        if (wide := frame.filter(pl.col(beyond).is_not_null(), digits)).height:
            advice = "mend it"
            if layout.separator == "," and len(layout.columns) == 1:
                advice = "pass --decimal comma if its comma is a decimal mark"
            elif layout.separator == ",":
                advice += ", or use semicolons between cells if a comma is part of a number"
            raise InputError(
                f"line {wide[LINE][0]} has more cells than the table's {len(layout.columns)}; "
                + advice
            )
        frames.append(frame.drop(beyond).with_columns(pl.col(codes).cast(pl.Categorical)))
        rows += frame.height
        check_size(rows, rows * max(len(keys), len(codes) // 6))
    return pl.concat(frames)


def _whole_rows(blocks: Iterable[bytes], lines_above: int) -> Iterator[bytes]:
    """A block that ends inside a quoted cell is joined to the next."""
    held = b""
    for block in blocks:
        if lines_above:
            block, lines_above = block.split(b"\n", lines_above)[-1], 0
        if not held and block.count(b'"') % 2:
            held = block
        else:
            yield held + block
            held = b""
    yield held


def _parsed(block: bytes, layout: Layout, keys: list[str]) -> pl.DataFrame:
    separator = layout.separator
    if separator in (SPACES, GAPS):
        lines = spaces_to_tabs(pl.Series(block.decode().split("\n")), separator)
        block, separator = lines.str.join("\n").item().encode(), "\t"
    header = separator.join(f"c{n + 1}" for n in range(len(layout.columns) + 1)) + "\n"
    block = header.encode() + block.replace(f'{separator} "'.encode(), f'{separator}"'.encode())

    def parse(quote: str | None) -> pl.DataFrame:
        return pl.read_csv(
            block,
            separator=separator,
            columns=keys,
            infer_schema=False,
            truncate_ragged_lines=True,
            quote_char=quote,
        )

    try:
        if block.count(b'"') % 2 == 0:
            return parse('"')
    except pl.exceptions.PolarsError:
        pass  # A quote inside a cell, as in 19" rack, is only a character.
    return parse(None).select(pl.all().str.strip_chars('"'))


def matching_rows(frame: pl.DataFrame, where: dict[Column, list[str]]) -> pl.DataFrame:
    for column, patterns in where.items():
        cells = frame[column.key].cast(pl.String).fill_null("")
        values = cells.unique(maintain_order=True).to_list()
        kept: list[str] = []
        for pattern in patterns:
            found = [value for value in values if matches(words.tidy(value), words.tidy(pattern))]
            if not found:
                raise InputError(
                    f"--where: no row has {quoted(pattern)} in {quoted(column.name)}, "
                    f"which holds {listed(values)}"
                )
            kept += [pattern] if pattern in found else found
        frame = frame.filter(cells.is_in(kept))
    return frame


def sample_rows(
    frame: pl.DataFrame, times: Sequence[Column], powers: Sequence[Column], warnings: list[str]
) -> pl.DataFrame:
    """Without repeated headers, remarks, and totals below the data."""
    digit = r"\d"
    if any(frame[x.key].dtype != pl.String for x in (*times, *powers)):
        keep = pl.col(times[-1].key).is_not_null() if times else pl.repeat(True, pl.len())
    elif times:
        timed = pl.col(times[-1].key).str.contains(digit).fill_null(False)
        powered = pl.any_horizontal(pl.col(x.key).str.contains(r"^[-+]?\d") for x in powers)
        all_timed = frame[times[-1].key].str.contains(r"^[-+]?\d").sum() == frame.height
        if all_timed and frame.tail(1).select(powered).item():
            return frame
        summary = pl.any_horizontal(
            pl.col(pl.String, pl.Categorical).cast(pl.String).str.contains(_SUMMARY)
        )
        last = frame.select(pl.col(LINE).filter(timed & powered).max()).item()
        keep = timed & (pl.col(LINE) <= (last or frame[LINE].max() or 0))
        untimed = frame.filter(~timed, pl.col(LINE) < (last or 0), powered)
        if (untimed := untimed.filter(~summary.fill_null(False))).height:
            raise InputError(
                f"line {untimed[LINE][0]} has a power but no time in {quoted(times[-1].name)}; "
                "mend it"
            )
        # A remark may have digits too, but it has nothing beside it.
        remark = pl.all_horizontal(pl.col(x.key).is_null() for x in powers)
        keep &= ~(remark & pl.col(times[-1].key).str.contains(r"^\p{L}{4}"))
    else:
        cells = frame[powers[0].key]
        headings = [
            x
            for x in cells.filter(~cells.str.contains(digit)).unique().head(100)
            if words.is_unit(x) or x in powers[0].name.split(" [")[:1]
        ]
        heading = pl.col(powers[0].key).is_in([powers[0].name, *headings])
        first = pl.col("c1").cast(pl.String) if "c1" in frame else pl.lit("")
        keep = ~(heading | first.str.contains(_SUMMARY)).fill_null(False)
    kept = frame.select(keep).to_series()
    if kept.all():
        return frame
    skipped = frame[LINE].filter(~kept)
    warnings.append(f"skipped {len(skipped)} row(s) with no sample, the first on line {skipped[0]}")
    return frame.filter(kept)
