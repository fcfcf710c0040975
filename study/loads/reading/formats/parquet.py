"""Parquet, through polars. Only the columns that the reader asks for are unpacked."""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import polars as pl

from .....model.errors import InputError
from .. import text
from ..frames import check_shape
from ..quoting import size_in_words
from .source import Source

MAX_FOOTER_BYTES = 8 << 20
MAX_UNPACKED_BYTES = 2 << 30


def parquet_frame(source: Source) -> pl.LazyFrame:
    if source.packing or not source.size:
        raw = source.whole(text.MAX_BYTES)
        _check_footer(io.BytesIO(raw))
        frame = pl.scan_parquet(raw)
    else:
        assert isinstance(source.stream, io.BufferedReader)
        _check_footer(source.stream)
        source.stream.seek(0)
        frame = pl.scan_parquet(source.stream)
    frame = frame.select(pl.all().name.prefix("."))
    while any(x.is_nested() or x == pl.Binary for x in frame.collect_schema().dtypes()):
        schema = frame.collect_schema().items()
        frame = frame.select(x for n, item in enumerate(schema) for x in _opened(frame, n, *item))
        check_shape(0, len(frame.collect_schema()))
    return frame


def _opened(frame: pl.LazyFrame, n: int, name: str, kind: pl.DataType) -> list[pl.Expr]:
    """A struct or a list gives a column for each of its items, named as in gpus.0.power."""
    column = pl.nth(n)
    if isinstance(kind, pl.Struct):
        return [column.struct[k].alias(f"{name}.{x.name}") for k, x in enumerate(kind.fields)]
    if kind == pl.Binary:
        text = column.bin.encode("hex").str.contains("^([2-6].|7[^f])*$")
        return [
            pl.when(text)
            .then(column)
            .otherwise(column.bin.encode("hex").cast(pl.Binary))
            .cast(pl.String)
        ]
    if not kind.is_nested():
        return [column]
    column = column.arr.to_list() if kind == pl.Array else column
    width = frame.select(column.list.len().max()).collect(engine="streaming").item() or 0
    check_shape(0, width)
    return [column.list.get(k, null_on_oob=True).alias(f"{name}.{k}") for k in range(width)]


@contextmanager
def without_panic_report() -> Iterator[None]:
    """Rust prints a panic itself, before polars raises it. Other output is only delayed."""
    with tempfile.TemporaryFile() as held, os.fdopen(os.dup(2), "wb") as stderr:
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(stderr.fileno(), 2)
            held.seek(0)
            stderr.write(b"" if b"panicked at" in (said := held.read()) else said)


def _check_footer(file: IO[bytes]) -> None:
    """polars does not tell the unpacked size, and a few kilobytes can unpack to gigabytes."""
    damaged = InputError("is damaged or cut short; copy it again")
    if (size := file.seek(0, io.SEEK_END)) < 12:
        raise damaged
    file.seek(size - 8)
    length = int.from_bytes(file.read(4), "little")
    if file.read(4) != b"PAR1" or length > size - 12:
        raise damaged
    if length > MAX_FOOTER_BYTES:
        raise InputError(
            f"has a footer past the limit of {size_in_words(MAX_FOOTER_BYTES)}; "
            "save it with fewer columns or larger row groups"
        )
    file.seek(size - 8 - length)
    try:
        # The field numbers are those of FileMetaData, RowGroup and ColumnChunk in parquet.thrift.
        footer = _thrift(io.BytesIO(file.read(length)), 12)
        rows = max(footer[3], sum(abs(group[3]) for group in footer[4]))
        unpacked = sum(abs(chunk[3][6]) for group in footer[4] for chunk in group[1])
        in_lists = sum(abs(chunk[3][5] - group[3]) for group in footer[4] for chunk in group[1])
        check_shape(rows, len(footer[2]) - 1, in_lists)
    except (LookupError, TypeError, RecursionError):
        raise damaged from None
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"unpacks to more than the limit of {size_in_words(MAX_UNPACKED_BYTES)}; "
            "save only the rows and columns that you need"
        )


def _thrift(stream: IO[bytes], kind: int) -> Any:
    """One value of Thrift's compact protocol. A struct is a dict by field number."""
    if kind in (4, 5, 6):
        number = _varint(stream)
        return (number >> 1) ^ -(number & 1)
    if kind in (1, 2, 3):
        return stream.read(1)[0]
    if kind in (7, 8):
        return stream.read(8 if kind == 7 else min(_varint(stream), MAX_FOOTER_BYTES))
    if kind in (9, 10):
        count, kind = divmod(stream.read(1)[0], 16)
        count = _varint(stream) if count == 15 else count
        return [_thrift(stream, kind) for _ in range(min(count, MAX_FOOTER_BYTES))]
    if kind != 12:
        raise LookupError(kind)
    fields, number = {}, 0
    while header := stream.read(1)[0]:
        step, kind = divmod(header, 16)
        number = number + step if step else _thrift(stream, 4)
        fields[number] = kind == 1 if kind in (1, 2) else _thrift(stream, kind)
    return fields


def _varint(stream: IO[bytes]) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return number
