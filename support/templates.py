"""Fills Jinja templates. An unknown name is an error, and HTML templates escape their values."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

import jinja2


@cache
def _environment(folder: Path) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=jinja2.select_autoescape(["html.jinja"]),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def fill_template(folder: Path, name: str, /, **values: Any) -> str:
    """`name`, and any template that it includes, is a path from `folder`."""
    return _environment(folder).get_template(name).render(**values)
