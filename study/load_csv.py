"""Reads a CSV file of times in seconds and one power. Whatever is in doubt is refused."""

from __future__ import annotations

import io
import re
import reprlib
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..model.errors import InputError
from ..model.signals import Array
from .load_trace import Trace

MAX_BYTES = 1 << 30
MW_PER_UNIT = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
EXPECTED = "the first line must name the columns, with commas between, as in time_s,power_mw"

_TIME = re.compile(
    r"(?:(?:t|time|timestamp|elapsed|elapsed[ _]time)[ _\[(]+(?:s|secs?|seconds)[\])]?|seconds)",
    re.IGNORECASE,
)
_POWER_UNIT = re.compile(r"(?:^|[ _\[(])([kmg]?w)[\])]?$", re.IGNORECASE)
_POWER_WORD = re.compile(r"power|load|demand", re.IGNORECASE)


def read_csv_trace(path: str | PathLike[str]) -> Trace:
    """Raises InputError, naming the file, the line and the mend."""
    try:
        names, table = _parse(_read_text(Path(path)))
        time_column = _time_column(names)
        power_column = _power_column(names)
        if len(table) < 2:
            raise InputError("needs at least two rows of samples below the column names")
        time_s = _numbers(table, time_column, names)
        _check_rising(time_s, table)
        return Trace(
            name=Path(path).name,
            column=names[power_column],
            time_s=time_s - time_s[0],
            power=_numbers(table, power_column, names),
            mw_per_unit=_mw_per_unit(names[power_column]),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_text(path: Path) -> bytes:
    try:
        too_large = path.stat().st_size > MAX_BYTES
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded as well.
            raw = b"" if too_large else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if too_large or len(raw) > MAX_BYTES:
        raise InputError("is larger than the limit of 1 GiB; cut it to the part that you need")
    if b"\0" in raw:
        raise InputError("is not UTF-8 text; save it as CSV in UTF-8")
    return raw


def _parse(raw: bytes) -> tuple[list[str], pd.DataFrame]:
    """The column names, and the rows that are not empty, indexed by their line in the file."""
    try:
        # Without a header, pandas refuses a first row that is wider than the names. With one,
        # it would take the extra cells as an index.
        head = pd.read_csv(
            io.BytesIO(raw), header=None, nrows=2, dtype=str, na_filter=False, skipinitialspace=True
        )
        table = pd.read_csv(
            io.BytesIO(raw),
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
        )
    except UnicodeDecodeError:
        raise InputError("is not UTF-8 text; save it as CSV in UTF-8") from None
    except pd.errors.EmptyDataError:
        raise InputError(f"has nothing on its first line; {EXPECTED}") from None
    except pd.errors.ParserError as error:
        cause = str(error).split("error: ")[-1].strip()
        raise InputError(
            f"is not a plain table ({cause}); {EXPECTED}, and numbers need a decimal point"
        ) from None
    if len(table.columns) != len(head.columns):
        raise InputError(f"has nothing on its first line; {EXPECTED}")
    table.index += 2
    return [str(name).strip() for name in head.iloc[0]], table.dropna(how="all")


def _time_column(names: list[str]) -> int:
    if len(names) == 1:
        raise InputError(f"has only one column, {reprlib.repr(names[0])}; {EXPECTED}")
    found = [index for index, name in enumerate(names) if _TIME.fullmatch(name)]
    if len(found) > 1:
        raise InputError(f"has several time columns ({_listed(names, found)}); keep one")
    if not found:
        raise InputError(
            f"has no time column in seconds among {reprlib.repr(names)}; "
            "give the times in seconds, and name their column time_s on the first line"
        )
    return found[0]


def _power_column(names: list[str]) -> int:
    found = [index for index, name in enumerate(names) if _mw_per_unit(name) is not None]
    found = found or [index for index, name in enumerate(names) if _POWER_WORD.search(name)]
    if len(found) > 1:
        raise InputError(
            f"has several power columns ({_listed(names, found)}); keep only the site's total"
        )
    if not found:
        raise InputError(
            f"has no power column among {reprlib.repr(names)}; "
            "name it with its unit, as power_w, power_kw or power_mw"
        )
    return found[0]


def _mw_per_unit(name: str) -> float | None:
    """Case is ignored, as in power_mw, except that mW is the milliwatt."""
    if not (match := _POWER_UNIT.search(name)):
        return None
    return 1e-9 if match[1] == "mW" else MW_PER_UNIT[match[1].lower()]


def _numbers(table: pd.DataFrame, column: int, names: list[str]) -> Array:
    cells = table.iloc[:, column]
    parsed = cells if cells.dtype.kind in "iuf" else pd.to_numeric(cells.astype(str), "coerce")
    values: Array = parsed.to_numpy(dtype=np.float64)
    if not (finite := np.isfinite(values)).all():
        row = int(finite.argmin())
        cell = cells.iloc[row]
        found = "is empty" if pd.isna(cell) else f"holds {reprlib.repr(str(cell))}"
        raise InputError(
            f"line {table.index[row]}: {names[column]} {found}; "
            "it needs a plain, finite number such as 1234.5"
        )
    return values


def _check_rising(time_s: Array, table: pd.DataFrame) -> None:
    if not (rising := np.diff(time_s) > 0).all():
        row = int(rising.argmin()) + 1
        raise InputError(
            f"line {table.index[row]}: the time {time_s[row]:.15g} s is not after the one before "
            f"({time_s[row - 1]:.15g} s); sort the rows, and keep one row for each time"
        )


def _listed(names: list[str], columns: list[int]) -> str:
    return reprlib.repr([names[column] for column in columns])[1:-1]
