"""A site as the members of `gmpc_site` in C, where there is no optional table or key."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

from .schema import (
    ControllerSettings,
    ExpectedLoad,
    GridLimits,
    Meter,
    Mode,
    Site,
    Store,
    Supervisor,
    Table,
    Terminal,
)

_TABLES: dict[str, type[Table]] = {
    "controller": ControllerSettings,
    "grid_limits": GridLimits,
    "modes": Mode,
    "battery": Store,
    "supercap": Store,
    "terminal": Terminal,
    "meters.load": Meter,
    "meters.grid": Meter,
    "meters.stores": Meter,
    "supervisor": Supervisor,
    "load": ExpectedLoad,
}
_NOT_MEMBERS = {"horizon", "graded_stages", "graded_horizon", "enforce_rules"}
"""The first three are structure. In C, the last is whether `gmpc_site.rules` has any limit."""


@dataclass(frozen=True)
class Member:
    table: str
    key: str
    meaning: str
    lower: float
    upper: float
    is_real: bool
    choices: tuple[str, ...] = ()
    """The words of a choice, which C numbers from 0."""


FITTED = ("load", "grid", "both")
_FITTED = Member("meters", "fitted", "the meters that the site has", 0, 2, False, FITTED)


def _members() -> Iterator[Member]:
    for name, table in _TABLES.items():
        for key, field in table.model_fields.items():
            if key in _NOT_MEMBERS:
                continue
            options = get_args(field.annotation)
            words = tuple(option for option in options if isinstance(option, str))
            ends = {e: getattr(m, e) for m in field.metadata for e in ("ge", "le") if hasattr(m, e)}
            yield Member(
                name,
                key,
                " ".join((field.description or "").split()),
                float(ends.get("ge", 0)),
                float(ends.get("le", len(words) - 1)),
                float in (field.annotation, *options),
                words,
            )
    yield _FITTED


MEMBERS = tuple(_members())
"""Each with its closed range. A key that may be left out is 0 in C."""


def member_values(site: Site) -> Iterator[tuple[str, Member, Any]]:
    """The place of each member, such as `modes[0].cost`, and its value. A choice is its word.

    A supercapacitor or a mode that the site does not have is left out.
    """
    meters = site.meters
    for name in _TABLES:
        if name == "modes":
            tables: dict[str, Any] = {f"modes[{i}]": mode for i, mode in enumerate(site.modes)}
        elif name.startswith("meters."):
            tables = {name: getattr(meters, name.removeprefix("meters."), None) or Meter()}
        else:
            tables = {name: getattr(site, name)}
        for place, table in tables.items():
            for member in MEMBERS:
                if table is not None and member.table == name:
                    value = getattr(table, member.key)
                    yield f"{place}.{member.key}", member, 0.0 if value is None else value
    yield "meters.fitted", _FITTED, fitted_meters(site)


def fitted_meters(site: Site) -> str:
    """One of FITTED."""
    meters = site.meters
    return "load" if not (meters and meters.grid) else "both" if meters.load else "grid"
