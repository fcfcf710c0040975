"""Finds and reads rules, by a preset's name or a file's path."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from pathlib import Path

from pydantic import ValidationError

from ..errors import InputError
from ..site import is_rules_path
from ..site.errors import explain
from ..site.toml_reader import read_toml
from .schema import Rules

PRESETS = Path(__file__).with_name("presets")


def preset_names() -> list[str]:
    return sorted(file.stem for file in PRESETS.glob("*.toml"))


def read_rules(source: str) -> Rules:
    """Raises InputError, naming the file and each wrong key."""
    if is_rules_path(source):
        path = Path(source)
    elif source.lower() in preset_names():
        path = PRESETS / f"{source.lower()}.toml"
    else:
        raise InputError(
            f"rules: there is no preset {source!r}; name one of {', '.join(preset_names())}, "
            "or a file that ends in .toml"
        )
    try:
        tree = read_toml(path)
        if isinstance(tree.get("date"), datetime.date):
            tree["date"] = tree["date"].isoformat()
        return Rules.model_validate(tree)
    except ValidationError as error:
        raise InputError(f"{source}: {explain(error, Rules)}") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def read_all(sources: Iterable[str]) -> tuple[Rules, ...]:
    """In order, each once."""
    return tuple(dict.fromkeys(read_rules(source) for source in sources))
