"""What the user says about a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """One field for each flag of `gmpc inspect`. What is left out comes from the file."""

    column: Sequence[str] = ()
    unit: str | None = None
    time_column: str | None = None
    sample_s: float | None = None
    where: Sequence[tuple[str, str]] = ()
    channels: int | None = None
    time_unit: str | None = None
    date_order: str | None = None
    time_zone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
