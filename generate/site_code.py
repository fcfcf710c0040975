"""The site's schema as C: its values, and the range of each key."""

from __future__ import annotations

from collections.abc import Iterator

from ..model.rules.enforced import SHAPES, enforced_limits
from ..model.site import Site
from ..model.site.flat import MEMBERS, Member, member_values
from .kernels.writer import choice_name


def site_values(site: Site) -> Iterator[tuple[str, str]]:
    """Each member of `gmpc_site`, with its value as a C constant."""
    for place, member, value in member_values(site):
        yield place, choice_name(member.key, value) if member.choices else repr(value)
    limits = enforced_limits(site)
    yield "rules.count", str(len(limits))
    for index, limit in enumerate(limits):
        for key, value in vars(limit).items():
            constant = choice_name(key, SHAPES[value]) if key == "shape" else repr(value)
            yield f"rules.limits[{index}].{key}", constant


def key_ranges() -> dict[str, list[Member]]:
    """The members of each table."""
    tables: dict[str, list[Member]] = {}
    for member in MEMBERS:
        tables.setdefault(member.table, []).append(member)
    return tables
