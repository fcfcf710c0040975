"""MATLAB files up to v7, through SciPy. Vectors of one length are the columns."""

from __future__ import annotations

import io
import math
import re
import struct
import warnings as python_warnings
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from .....model.errors import InputError
from .. import words
from ..columns import matches
from ..frames import check_shape
from ..quoting import as_argument, listed, size_in_words
from .source import Source

MAX_BYTES = 512 << 20
MAX_ARRAYS = 100_000

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_V4 = re.compile(rb"[\0\n\x14\x1e\x28\x32\x33\x01]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}\w+\0", re.S)


def is_matlab(head: bytes) -> bool:
    return head[124:128] in (b"\0\1IM", b"\1\0MI") or bool(_V4.match(head))


def matlab_frame(source: Source, wanted: Sequence[str], warnings: list[str]) -> pl.DataFrame:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    raw = source.whole(MAX_BYTES)
    try:
        with python_warnings.catch_warnings(action="ignore"):
            if not _V4.match(raw):
                _Budget("<" if raw[126:128] == b"IM" else ">").check(memoryview(raw)[128:], 0)
            elif sum(abs(math.prod(map(int, x[1]))) for x in whosmat(io.BytesIO(raw))) > len(raw):
                raise MatReadError
            variables = loadmat(io.BytesIO(raw))
    except InputError:
        raise
    except Exception:  # SciPy raises a dozen kinds for a damaged file.
        raise InputError("is damaged or cut short; copy it again") from None
    del raw
    tables: dict[int, dict[str, Any]] = {}
    arrays = [x for k, v in variables.items() if not k.startswith("__") for x in _arrays(k, v)]
    lengths = {len(x) for k, x in arrays if x.ndim == 1 and words.names_time(k.split(".")[-1])}
    for array in arrays:
        for name, vector in _vectors(*array, lengths):
            tables.setdefault(len(vector), {})[name] = vector
    if not tables:
        raise InputError(
            "has no vectors of real numbers; a table, timetable or timeseries can be read only "
            "by MATLAB, so save its columns as plain vectors, or as CSV with writetable"
        )

    def merit(rows: int) -> tuple[bool, bool, int]:
        asked = any(matches(name, x) for name in tables[rows] for x in wanted)
        return asked, any(map(words.names_power, tables[rows])), rows

    rows = max(tables, key=merit)
    check_shape(rows, len(tables[rows]))
    if others := [name for length, x in tables.items() if length != rows for name in x]:
        if not wanted and (lost := [x for x in others if words.power_unit(x)]):
            raise InputError(
                f"has powers of another length than the rest ({listed(lost)}); save them at the "
                f"same times to sum them, or choose one, as in --column {as_argument(lost[0])}"
            )
        warnings.append(f"left out {listed(others)}, of another length; --column chooses one")
    kind = {"f": np.float64, "i": np.int64, "u": np.uint64}
    return pl.DataFrame({f".{k}": v.astype(kind[v.dtype.kind]) for k, v in tables[rows].items()})


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A struct gives its fields."""
    if type(value) is not np.ndarray:
        return
    if value.dtype.names and value.size <= 1000:
        for n, item in enumerate(value.ravel(), 1):
            stem = name if value.size == 1 else f"{name}({n})"
            for field in value.dtype.names:
                yield from _arrays(f"{stem}.{field}", item[field])
    elif value.dtype.kind in "fiu" and value.size > 1:
        yield name, value.squeeze()


def _vectors(name: str, value: Any, lengths: set[int]) -> Iterator[tuple[str, Any]]:
    """Time runs along the side of a matrix that is as long as the times, or else the longer."""
    if value.ndim == 1:
        yield name, value
    elif value.ndim == 2:
        down, across = ((x in lengths, x) for x in value.shape)
        vectors = value.T if down >= across else value
        check_shape(*vectors.shape[::-1])
        for n, vector in enumerate(vectors, 1):
            yield f"{name}(:,{n})" if down >= across else f"{name}({n},:)", vector


class _Budget:
    """Walks the file before SciPy does, which allocates whatever size a header claims."""

    def __init__(self, order: str) -> None:
        self._order, self._bytes, self._arrays = order, MAX_BYTES, MAX_ARRAYS

    def check(self, data: memoryview, depth: int) -> None:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED and depth == 0:
                self.check(self._unpacked(body), 1)
            elif kind == _MATRIX and depth < 32:
                self._check_array(body, depth)
            elif kind not in _PLAIN_TYPES:
                raise ValueError(kind)

    def _check_array(self, body: memoryview, depth: int) -> None:
        self._arrays -= 1
        if self._arrays < 0:
            raise InputError(f"has more than the limit of {MAX_ARRAYS:,} arrays; save fewer")
        if len(body):
            parts = self._elements(body)
            flags, shape = next(parts)[1], next(parts)[1]
            sparse_or_opaque = struct.unpack_from(f"{self._order}I", flags)[0] & 255 in (5, 17)
            sizes = struct.unpack_from(f"{self._order}{min(len(shape) // 4, 32)}I", shape)
            if not sparse_or_opaque and math.prod(sizes) > len(body):
                raise InputError(f"is damaged: it claims {math.prod(sizes):,} values that it lacks")
            self.check(body, depth + 1)

    def _unpacked(self, body: memoryview) -> memoryview:
        """The first tag gives the size, so a large array is refused before it is unpacked."""
        size = struct.unpack(f"{self._order}II", zlib.decompressobj().decompress(body, 8))[1]
        self._bytes -= size
        if self._bytes < 0:
            raise InputError(
                f"unpacks to more than the limit of {size_in_words(MAX_BYTES)}; "
                "save only the time and the power"
            )
        return memoryview(zlib.decompressobj().decompress(body, size + 8))

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # a small element, packed into its tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
                size = 0
            elif at + 8 + size > len(data):
                raise ValueError(size)
            else:
                yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
