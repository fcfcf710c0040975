"""Reads a TOML file as editors save it."""

from __future__ import annotations

import codecs
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from .errors import InputError

MAX_BYTES = 1 << 20


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """UTF-8 or UTF-16, with any line ends. The caller adds the file's name to an error."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError("is larger than the limit of 1 MiB; is it the right file?")
    text = _decode(raw).replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page or a word processor
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("is not valid TOML: it nests too deeply") from None


def _decode(raw: bytes) -> str:
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("is not UTF-8 text; save the file as UTF-8")
    return text
