"""Writes a site as a TOML file whose comments are the schema's descriptions."""

from __future__ import annotations

import inspect
import json
from collections.abc import Iterator, Mapping
from typing import Any, get_args, get_origin

from .schema import GridLimits, Meter, Site, Table

PREAMBLE = "# A gmpc site. Power is in MW, energy in MWh, time in seconds and cost in dollars."


def site_to_toml(site: Site) -> str:
    """Every key with its value and meaning. `Site.from_toml` reads it back to an equal site."""
    hint = [] if site.meters else _meters_hint()
    return "\n".join([PREAMBLE, "", *table_lines(site), *hint]) + "\n"


def _meters_hint() -> list[str]:
    return [
        "",
        "# With no [meters], the site has an ideal load meter and no grid meter. To describe real",
        "# ones, list [meters.load], [meters.grid] or both, and [meters.stores], each like this:",
        "# [meters.load]",
        *(f"# {line}" for line in table_lines(Meter())),
    ]


def table_lines(
    table: Table, prefix: str = "", only: Mapping[str, Any] | None = None
) -> Iterator[str]:
    """A table's own keys, then its tables: TOML allows no other order.

    `only` is a tree of the keys to write. With None, it is all of them.
    """
    values = table.model_dump(mode="json")
    settings: dict[str, str] = {}
    children: list[tuple[str, str, Table]] = []
    for key, value in table:
        if only is not None and key not in only:
            continue
        path = prefix + key
        if isinstance(value, Table):
            children.append((f"[{path}]", path, value))
        elif _lists_tables(type(table), key):
            children += [(f"[[{path}]]", path, item) for item in value]
        elif isinstance(table, GridLimits) and not (key.endswith("cost") or table.has(key)):
            settings[key] = f"# {key} = ..."
        elif value is not None:
            # JSON spells numbers, booleans, strings and lists of them as TOML does.
            settings[key] = f"{key} = {json.dumps(values[key], ensure_ascii=False)}"
        elif float in get_args(type(table).model_fields[key].annotation):
            settings[key] = f"# {key} = ..."

    width = max(map(len, settings.values()), default=0)
    for key, setting in settings.items():
        description = _description(type(table), key)
        yield f"{setting:{width}}  # {description}" if description else setting
    for header, path, child in children:
        yield ""
        key = path.rpartition(".")[2]
        about = _description(type(table), key) or type(child).__doc__
        for line in inspect.cleandoc(about or "").splitlines():
            yield f"# {line}".rstrip()
        yield header
        yield from table_lines(child, f"{path}.", None if only is None else only[key])


def _lists_tables(table: type[Table], key: str) -> bool:
    annotation = table.model_fields[key].annotation
    return get_origin(annotation) is tuple and issubclass(get_args(annotation)[0], Table)


def _description(table: type[Table], key: str) -> str:
    """A subclass that only changes a key's default keeps its parent's description."""
    for ancestor in table.__mro__:
        field = ancestor.model_fields.get(key) if issubclass(ancestor, Table) else None
        if field and field.description:
            return " ".join(field.description.split())
    return ""
