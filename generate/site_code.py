"""The site's schema as C: its values, and the range of each key."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, get_args

from ..model.site import ControllerSettings, GridLimits, Mode, Site, Store, Table, Terminal
from .kernels.writer import choice_name

_TABLES: dict[str, type[Table]] = {
    "controller": ControllerSettings,
    "grid_limits": GridLimits,
    "modes": Mode,
    "battery": Store,
    "supercap": Store,
    "terminal": Terminal,
}
_STRUCTURAL = {"horizon"}


def site_values(site: Site) -> Iterator[tuple[str, str]]:
    """Each field of `gmpc_site`, with its value as a C constant."""
    for name in _TABLES:
        entry = getattr(site, name)
        tables = (
            {f"{name}[{i}]": t for i, t in enumerate(entry)} if name == "modes" else {name: entry}
        )
        for place, table in tables.items():
            for key, value in table or ():
                if key not in _STRUCTURAL:
                    text = choice_name(key, value) if isinstance(value, str) else repr(value)
                    yield f"{place}.{key}", text


def key_ranges() -> dict[str, list[dict[str, Any]]]:
    """For each table, its keys with the closed range of each. Choices are numbered from 0."""
    tables: dict[str, list[dict[str, Any]]] = {name: [] for name in _TABLES}
    for name, table in _TABLES.items():
        for key, field in table.model_fields.items():
            if key in _STRUCTURAL:
                continue
            ends = {e: getattr(m, e) for m in field.metadata for e in ("ge", "le") if hasattr(m, e)}
            ends = ends or {"ge": 0, "le": len(get_args(field.annotation)) - 1}
            tables[name].append(
                {
                    "key": key,
                    "lower": float(ends["ge"]),
                    "upper": float(ends["le"]),
                    "cast": "" if field.annotation is float else "(double)",
                }
            )
    return tables
