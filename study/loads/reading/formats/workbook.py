"""Turns a sheet of an xlsx workbook into tab-separated text, for the same steps as any file."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator

import fastexcel
import polars as pl

from .....model.errors import InputError
from ..quoting import listed, quoted

MAX_UNPACKED_BYTES = 256 << 20
MAX_CELLS = 10_000_000
AS_CSV = "save the sheet as CSV"

_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,12})""")


def sheet_blocks(raw: bytes, wanted: str | None) -> Iterator[bytes]:
    try:
        _check_size(raw)
        cells = _cells(fastexcel.read_excel(raw), wanted)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, fastexcel.FastExcelError):
        raise InputError(f"is a damaged or locked workbook; {AS_CSV}") from None
    for rows in cells.iter_slices(20_000):
        rows = rows.select(pl.all().cast(pl.String).str.replace_all(r"[\t\r\n]+", " "))
        yield rows.write_csv(separator="\t", include_header=False).encode()


def _check_size(raw: bytes) -> None:
    """The reader keeps a sheet's whole rectangle, so one far cell costs as much as a full sheet."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of 256 MiB; {AS_CSV}")
        for part in parts:
            with archive.open(part) as packed:
                content = packed.read(part.file_size + 1)
            if b"sheetData" not in content:
                continue
            rows, letters = 0, {b"A"}
            for reference in _REFERENCE.finditer(content):
                letters.add(reference[1])
                rows = max(rows, int(reference[2]))
            if rows * max(map(_column_number, letters)) > MAX_CELLS:
                raise InputError(
                    f"has a sheet that spans more than the limit of {MAX_CELLS:,} cells; {AS_CSV}"
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _cells(book: fastexcel.ExcelReader, wanted: str | None) -> pl.DataFrame:
    names = book.sheet_names
    if wanted is not None:
        names = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        if not names:
            raise InputError(f"has no sheet {quoted(wanted)}; it has {listed(book.sheet_names)}")
    sheets = {
        name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
        for name in names
    }
    filled = [name for name, cells in sheets.items() if cells.height]
    tables = [name for name in filled if _has_numbers(sheets[name])] or filled
    if len(tables) > 1:
        raise InputError(f"has several sheets of data ({listed(tables)}); choose one with --sheet")
    return sheets[tables[0]] if tables else pl.DataFrame()


def _has_numbers(cells: pl.DataFrame) -> bool:
    return any(column.str.contains(r"^\s*[-+]?\d").sum() >= 2 for column in cells.head(1000))
