"""A scheduler's notices of coming changes of load, and the file that lists them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Self

from pydantic import Field, ValidationError, model_validator

from ...model.errors import InputError
from ...model.site import MAX_MW, Site, Table
from ...model.site.errors import KeyProblem, explain
from ...model.site.toml_reader import read_toml

MAX_NOTICES = 1000
MAX_AHEAD_S = 86400.0
"""GMPC_MAX_NOTICE_S."""


class Notice(Table):
    """The load will be about `load_mw` from `from_s` on. Times are from the start of the run."""

    given_s: float = Field(default=0.0, ge=0, le=1e7)
    """when the controller is told"""
    from_s: float = Field(ge=0, le=1e7)
    load_mw: float = Field(ge=1e-4, le=MAX_MW)

    @model_validator(mode="after")
    def _ahead(self) -> Self:
        if not 0 <= self.from_s - self.given_s <= MAX_AHEAD_S:
            raise KeyProblem(
                "given_s", f"must be 0 to {MAX_AHEAD_S:g} s before from_s ({self.from_s:g})"
            )
        return self


class NoticeFile(Table):
    format: int = Field(default=1, ge=1, le=1)
    notice: tuple[Notice, ...] = Field(default=(), max_length=MAX_NOTICES, strict=False)


def notices_from_dict(tree: Mapping[str, Any]) -> tuple[Notice, ...]:
    try:
        return NoticeFile.model_validate(dict(tree)).notice
    except ValidationError as error:
        raise InputError(explain(error, NoticeFile)) from None


def read_notices(path: str | PathLike[str]) -> tuple[Notice, ...]:
    """Raises InputError, naming the file and each wrong key."""
    try:
        if not (tree := read_toml(path)):
            raise InputError("is empty; add a [[notice]] table, or give no file of notices")
        return notices_from_dict(tree)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def notice_at(notices: Iterable[Notice], time_s: float, site: Site) -> tuple[float, float]:
    """The `notice_mw` and `notice_in_s` of a measurement: the first notice that may still come."""
    late_s = site.load.notice_error_s
    standing = [each for each in notices if each.given_s <= time_s <= each.from_s + late_s]
    first = min(standing, key=lambda each: each.from_s, default=None)
    return (first.load_mw, first.from_s - time_s) if first else (0.0, 0.0)


def notice_warnings(notices: Sequence[Notice], site: Site, duration_s: float) -> list[str]:
    """Why some of the notices will have no effect on a run."""
    settings = site.controller
    if notices and not (settings.enforce_rules and settings.mode == "field"):
        return [
            "the notices have no effect, since the site does not enforce rules; that needs "
            'enforce_rules = true and mode = "field" in [controller]'
        ]
    if late := sum(each.given_s >= duration_s for each in notices):
        return [
            f"the run ends at {duration_s:g} s, before {late} of the notices "
            f"{'is' if late == 1 else 'are'} given; their times count from the start of the run"
        ]
    return []
