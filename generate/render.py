"""Fills the templates of an export."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from .fingerprint import GENERATE


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(GENERATE / "templates"),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(destination: Path, **values: Any) -> None:
    """Write `destination` from the template of the same name."""
    destination.parent.mkdir(parents=True, exist_ok=True)
    text = _environment().get_template(f"{destination.name}.j2").render(**values)
    destination.write_text(text, encoding="utf-8", newline="\n")
