"""Writes the files of an export: templates are filled in, and the rest are copied."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from ..support.templates import fill_template
from .fingerprint import GENERATE


def render(destination: Path, templates: Path = GENERATE / "templates", /, **values: Any) -> None:
    """Write `destination` from the template of the same name."""
    destination.parent.mkdir(parents=True, exist_ok=True)
    text = fill_template(templates, f"{destination.name}.j2", **values)
    destination.write_text(text, encoding="utf-8", newline="\n")


def copy_files(source: Path, destination: Path, /, **values: Any) -> None:
    """Copy the files of one folder into another, filling in each `.j2` template with `values`."""
    destination.mkdir(parents=True, exist_ok=True)
    for file in source.iterdir():
        if file.suffix == ".j2":
            render(destination / file.stem, source, **values)
        else:
            shutil.copyfile(file, destination / file.name)
