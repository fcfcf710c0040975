"""Turns pydantic's findings into one message that names each key and its mend."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Sequence
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

MAX_SHOWN = 6


class KeyProblem(ValueError):
    """A rule across keys is broken. `key` is relative to the table that raises it."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(reason)
        self.key = key


def explain(error: ValidationError, root: type[BaseModel]) -> str:
    """Unknown keys come first: a misspelt key is also the cause of a missing one."""
    findings = sorted(error.errors(), key=lambda finding: finding["type"] != "extra_forbidden")
    lines = [_sentence(finding, root) for finding in findings[:MAX_SHOWN]]
    if len(findings) > MAX_SHOWN:
        lines.append(f"and {len(findings) - MAX_SHOWN} more")
    return "; ".join(lines)


def _sentence(finding: ErrorDetails, root: type[BaseModel]) -> str:
    place, kind = finding["loc"], finding["type"]
    cause = finding.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        return f"{_path((*place, cause.key))}: {cause}"
    key, value = _path(place) or "the top level", reprlib.repr(finding["input"])
    if kind == "extra_forbidden":
        return f"{key}: unknown key ({_suggestion(root, place)})"
    if kind == "missing":
        return f"{key}: is required"
    if kind == "less_than_equal" and key == "format":
        return f"format: version {value} is newer than this gmpc reads; upgrade gmpc"
    if kind == "model_type":
        return f"{key}: must be a table, not {value}"
    if kind == "tuple_type":
        return f"{key}: must be a list of tables, each headed [[{key}]]"
    if kind == "too_long":
        return f"{key}: at most {finding['ctx']['max_length']} are allowed"
    return f"{key}: {finding['msg'].replace('Input should', 'must')}, not {value}"


def _path(place: Sequence[int | str]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)[1:]


def _suggestion(table: type[BaseModel], place: Sequence[int | str]) -> str:
    for part in place[:-1]:
        if isinstance(part, str):
            annotation = table.model_fields[part].annotation
            table = next(
                option
                for option in (*get_args(annotation), annotation)
                if isinstance(option, type) and issubclass(option, BaseModel)
            )
    known = list(table.model_fields)
    nearest = difflib.get_close_matches(str(place[-1]).lower(), known, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]}?" if nearest else f"the keys here are {', '.join(known)}"
