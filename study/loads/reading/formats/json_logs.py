"""JSON Lines, MLPerf's logs and whole JSON documents, through pydantic's parser.

polars' own reader is not used: it makes a column of each key that it meets, with no bound.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import polars as pl
from pydantic_core import from_json

from .....model.errors import InputError
from .. import words
from ..frames import check_shape
from ..layout import NO_SAMPLES
from ..quoting import listed, quoted, size_in_words
from ..table import LINE

MAX_DOCUMENT_BYTES = 64 << 20
MLLOG = b":::MLLOG"
_RECORD = re.compile(rb'\{ *"|\[ *("|[-\d.eE]+ *,)')
_RANK = "text before the mark"
_TIMES = re.compile(rb"\d+[-/:]\d+[-/:]\d+[.,]?\d*|\d{9,}\.?\d*")

Record = dict[str, Any]
Numbered = Iterable[tuple[int, Record]]


def is_json_lines(start: bytes) -> bool:
    """Whether most lines, and at least two, are one object or one list of values each."""
    lines = [x.strip() for x in start[:200_000].split(b"\n")[:50] if x.strip()]
    records = [bool(_RECORD.match(x)) and x.endswith((b"}", b"]")) for x in lines]
    in_a_list = start.lstrip().startswith(b"[") and not records[0]
    return sum(records) >= max(2, len(lines) / 2) and not in_a_list


def is_document(start: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*([\[{"\]]|[-\d.eE]+\s*,\s*[-\d]))', start))


def json_lines_frame(blocks: Iterable[bytes], warnings: list[str]) -> pl.DataFrame:
    return _frame(_objects(blocks, b"", warnings))


def mlperf_frame(blocks: Iterable[bytes], warnings: list[str]) -> pl.DataFrame:
    """The `power_reading` events, which MLPerf defines in watts."""
    keys: dict[str, None] = {}

    def readings() -> Numbered:
        for line, event in _objects(blocks, MLLOG, warnings):
            if (key := str(event.get("key"))) == "power_reading":
                about = {"metadata": event.get("metadata") or None, "rank": event.get(_RANK)}
                yield (
                    line,
                    {"time_ms": event.get("time_ms"), f"{key} [W]": event.get("value")} | about,
                )
            elif len(keys) < 1000:
                keys[key] = None

    frame = _frame(readings())
    if frame.is_empty():
        raise InputError(f"has no power_reading events, only {listed(keys)}; give the power log")
    if "conversion_eff" in keys:
        warnings.append("the log's conversion_eff is not applied: the power is as it was measured")
    return frame


def document_of(blocks: Iterable[bytes]) -> Any:
    raw = bytearray()
    for block in blocks:
        raw += block
        if len(raw) > MAX_DOCUMENT_BYTES:
            raise InputError(
                f"is larger than the limit of {size_in_words(MAX_DOCUMENT_BYTES)} for one JSON "
                "document; cut it, or save it as JSON Lines or Parquet"
            )
    try:
        return from_json(raw)
    except ValueError as error:
        raise InputError(f"is not valid JSON ({quoted(error)}); mend it") from None


def document_frame(document: Any) -> pl.DataFrame:
    """The longest list in the document is its rows; lists of values as long are its columns."""
    lists = dict(_lists(document, ""))
    rows = max(map(len, lists.values()), default=0)
    longest = {name: items for name, items in lists.items() if len(items) == rows}
    if rows < 2:
        raise InputError(f"has no list of samples; it {NO_SAMPLES}")
    check_shape(rows, len(longest))
    name, first = next((name, items[0]) for name, items in longest.items())
    if isinstance(first, dict):  # Lists of the same records may be one device each.
        same = [
            k for k, x in lists.items() if isinstance(x[0], dict) and x[0].keys() == first.keys()
        ]
        if len(same) > 1:
            return _frame(enumerate(({"": x, "list": k} for k in same for x in lists[k]), 1))
    names = [""] if len(longest) == 1 and isinstance(first, dict) else list(longest)
    records = (dict(zip(names, row, strict=True)) for row in zip(*longest.values(), strict=True))
    for other, items in lists.items():
        # A shorter list of the same form is another device, which must not be lost.
        alike = type(items[0]) is type(first) and other.count(".") == name.count(".")
        if alike and (1 if words.names_power(other) else rows / 10) < len(items) < rows:
            raise InputError(
                f"has lists of different lengths ({listed([name, other])}); "
                "save the samples as one table"
            )
    return _frame(enumerate(records, 1))


def _lists(value: Any, name: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list) and value:
        yield name, value
        value = dict(enumerate(value)) if len(value) <= 64 else None  # a list of devices
    if isinstance(value, dict):
        for key, inner in value.items():
            if isinstance(inner, dict | list):
                yield from _lists(inner, f"{name}.{key}" if name else str(key))


def _objects(blocks: Iterable[bytes], mark: bytes, warnings: list[str]) -> Numbered:
    """Other lines are a program's own output. Only the last object may be cut short."""
    number, skipped, broken = 0, 0, None
    for block in blocks:
        for line in block.split(b"\n")[:-1]:
            number += 1
            before, _, line = line.partition(mark) if mark else (b"", b"", line)
            line = line.strip()
            if not (line.startswith(b"{") or (not mark and _RECORD.match(line))):
                skipped += bool(line)
                continue
            if broken:
                raise InputError(f"line {broken} is not valid JSON; mend it")
            try:
                record = from_json(line)
                # A launcher puts the rank or the host before each line of its processes.
                if before and (rank := _TIMES.sub(b"", before).strip(b" :\t")):
                    record[_RANK] = rank.decode()
                yield number, record
            except ValueError:
                broken = number
    if broken:
        warnings.append(f"dropped line {broken}, which was cut off")
    if skipped:
        warnings.append(f"skipped {skipped} line(s) that are not JSON objects")


def _frame(records: Numbered) -> pl.DataFrame:
    """Text cells. A nested value is named by its path, as in gpus.0.power."""
    frames, rows, records = [], 0, iter(records)
    names: dict[str, None] = {}
    while batch := list(islice(records, 2000)):
        flat = [_flat(record, "", {}) for _, record in batch]
        for record in flat:
            names |= record
        rows += len(batch)
        check_shape(rows, len(names))
        cells = {f".{name}": [record.get(name) for record in flat] for name in names}
        frame = pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String))
        frames.append(frame.with_columns(pl.Series(LINE, [x for x, _ in batch], pl.UInt32)))
    return pl.concat(frames, how="diagonal") if frames else pl.DataFrame()


def _flat(record: Any, prefix: str, into: Record) -> Record:
    if isinstance(record, list):  # With an index, a lost device does not shift those after it.
        indexed = {str(x["index"]): x for x in record if isinstance(x, dict) and "index" in x}
        record = indexed if len(indexed) == len(record) else dict(enumerate(record))
    for key, value in record.items():
        if isinstance(value, dict | list):
            _flat(value, f"{prefix}{key}." if key != "" else prefix, into)
        elif value is not None:
            into[f"{prefix}{key}"] = str(value)
    return into
