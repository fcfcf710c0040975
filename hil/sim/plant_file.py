"""The plant file: how the true equipment differs from what the site file says."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

from pydantic import Field, ValidationError

from ...model.errors import InputError
from ...model.site import Site
from ...model.site.errors import explain
from ...model.site.toml_reader import read_toml
from ...model.site.toml_writer import table_lines
from .equipment import Equipment, merged

FORMAT = 1
PREAMBLE = """\
# A gmpc plant: the true equipment, for --plant. The controller never sees this file.
# A key that is left out is as in the site file."""


class _PlantFile(Equipment):
    format: int = Field(default=FORMAT, ge=1, le=FORMAT)


_IGNORED = Site.model_fields.keys() - _PlantFile.model_fields.keys()
"""So that a whole site file is a plant file too."""


def read_plant(path: str | PathLike[str], site: Site) -> Equipment:
    """Raises InputError, naming the file and each wrong key."""
    try:
        if not (tree := read_toml(path)):
            raise InputError("is empty; for a plant just as the site says, give no plant file")
        return plant_from_dict(tree, site)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def plant_from_dict(tree: Mapping[str, Any], site: Site) -> Equipment:
    """The site's equipment, changed by a tree that is shaped like a plant file."""
    changes = {key: value for key, value in tree.items() if key not in _IGNORED}
    if "supercap" in changes and not site.supercap:
        raise InputError("supercap: the site has no [supercap]; add one there, or remove this one")
    if changes.get("supercap", {}) is None:
        raise InputError("supercap: must be a table; for one that gives no power, set gain = 0")
    try:
        plant = _PlantFile.model_validate(merged(Equipment.of(site).model_dump(), changes))
    except ValidationError as error:
        raise InputError(explain(error, _PlantFile)) from None
    return Equipment(battery=plant.battery, supercap=plant.supercap, meters=plant.meters)


def plant_to_toml(equipment: Equipment, site: Site) -> str:
    """Each key that differs from the site, with its meaning."""
    lines = table_lines(equipment, only=equipment.differences(site))
    return "\n".join([PREAMBLE, "", f"format = {FORMAT}", *lines]) + "\n"
