"""What the user says about a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """One field for each flag of `gmpc inspect`. What is left out comes from the file."""

    column: Sequence[str] = ()
    unit: str | None = None
    energy: Literal["counter", "interval"] | None = None
    time_column: str | None = None
    sample_s: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    where: Sequence[tuple[str, str]] = ()
    channels: Annotated[int, Field(gt=0, le=100_000)] | None = None
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_zone: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
