"""Recognises a file's format from its content, and opens it as a table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from io import BufferedReader
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np
import polars as pl

from ....model.errors import InputError
from . import table, text, words
from .formats import comtrade_record, json_logs, matlab, pairs, parquet, prometheus, workbook
from .formats.foreign import refuse_foreign
from .formats.source import ZIP, Source, source_of
from .frames import described
from .layout import SEPARATORS, Layout, find_layout
from .options import ReadOptions
from .quoting import printable, quoted
from .table import Rows


@dataclass
class Opened:
    """What is known of the file that is being read."""

    file: BufferedReader
    files: ExitStack
    format: str = ""
    has_lines: bool = True
    packing: str = ""

    def worded(self, message: str) -> str:
        return message if self.has_lines else re.sub(r"\bline (?=\d)", "row ", message)


@contextmanager
def opened(path: str | PathLike[str]) -> Iterator[Opened]:
    """A log to read. What goes wrong becomes an InputError that names the file and its format."""
    log = None
    try:
        with ExitStack() as files, np.errstate(all="ignore"):
            log = Opened(files.enter_context(Path(path).open("rb")), files)
            yield log
        return
    except OSError as error:
        cause = f"cannot be read: {error.strerror or quoted(error)}"
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = f"is damaged, or not a plain table ({quoted(error)}); save it again"
    except InputError as error:
        cause = str(error)
    if log and log.format:
        packed = f" in a {log.packing} file" if log.packing else ""
        cause = f"{log.worded(cause)} (read as {log.format}{packed})"
    raise InputError(f"{printable(str(path))}: {cause}")


def open_table(log: Opened, options: ReadOptions, warnings: list[str]) -> tuple[Layout, Rows]:
    source = source_of(log.file, log.files.enter_context)
    log.packing = source.packing
    if source.head.startswith(ZIP) and (not source.packing or b"xl/" in source.head):
        log.format = "an xlsx workbook"
        blocks = workbook.sheet_blocks(source.whole(workbook.MAX_UNPACKED_BYTES), options.sheet)
        start = next(blocks, b"") + next(blocks, b"")
        return find_layout(start, options.decimal, "\t"), chain([start], blocks)
    refuse_foreign(source.head)
    if options.sheet is not None:
        raise InputError("is not a workbook, so it has no --sheet")
    log.has_lines = False
    if source.head.startswith(b"PAR1") and not source.head[4:5].isalnum() and b"\0" in source.head:
        log.format = "Parquet"
        log.files.enter_context(parquet.without_panic_report())
        return described(parquet.parquet_frame(source))
    if matlab.is_matlab(source.head):
        log.format = "a MATLAB file"
        return described(matlab.matlab_frame(source, options.column, warnings))
    if record := comtrade_record.record_of(source):
        log.format, chosen = "a COMTRADE record", bool(options.column)
        return described(
            comtrade_record.comtrade_frame(*record, options.encoding, chosen, warnings)
        )
    log.has_lines = True
    return _open_text(log, source, options, warnings)


def _open_text(
    log: Opened, source: Source, options: ReadOptions, warnings: list[str]
) -> tuple[Layout, Rows]:
    one_line = json_logs.is_document(source.head.removeprefix(b"\xef\xbb\xbf"))
    longest = json_logs.MAX_DOCUMENT_BYTES if one_line else text.MAX_LINE_BYTES
    blocks = text.text_blocks(source.pieces(text.MAX_BYTES), options.encoding, warnings, longest)
    start = next(blocks, b"") + next(blocks, b"")
    blocks = chain([start], blocks)
    if json_logs.MLLOG in start:
        log.format = "an MLPerf log"
        table.check_size(source.lines_ahead(table.MAX_ROWS), 0)
        return described(json_logs.mlperf_frame(blocks, warnings))
    if json_logs.is_json_lines(start):
        log.format = "JSON Lines"
        table.check_size(source.lines_ahead(table.MAX_ROWS), 0)
        return described(json_logs.json_lines_frame(blocks, warnings))
    if json_logs.is_document(start):
        log.format = "JSON"
        source.check_size(json_logs.MAX_DOCUMENT_BYTES)
        document = json_logs.document_of(blocks)
        log.has_lines = False
        if not prometheus.is_answer(document):
            return described(json_logs.document_frame(document))
        log.format = "an answer of Prometheus"
        return described(*prometheus.prometheus_frame(document))
    log.format = "text"
    try:
        layout = find_layout(start, options.decimal)
    except InputError:
        if not (shape := pairs.shape_of(start, is_table=False)):
            raise
    else:
        shape = pairs.shape_of(start, _has_power(layout))
    if shape:
        log.format = f"text with {shape} of names and values"
        source.check_size(pairs.MAX_BYTES)
        return described(pairs.pairs_frame(blocks, shape))
    log.format = f"text with {SEPARATORS[layout.separator]} between its cells"
    return layout, blocks


def _has_power(layout: Layout) -> bool:
    """False also if cells hold names of their own, as in gpu=0, under no header."""
    numbers = [x for x in layout.columns if x.kind is words.Kind.NUMBER]
    powers = [x for x in numbers if words.names_power(x.name) or words.unit_of(x.cell_unit)]
    if layout.lines_above and (powers or all(x.named for x in numbers)) and numbers:
        return bool(powers) or layout.separator.strip(" ") != ""
    return bool(powers) and not any("=" in "".join(x.sample[:1]) for x in layout.columns)
