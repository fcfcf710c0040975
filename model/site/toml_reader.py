"""Reads a TOML file as editors save it."""

from __future__ import annotations

import codecs
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError

MAX_BYTES = 1 << 20

_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_BEFORE_COMMENT = re.compile(r"""^(?:"(?:\\.|[^"\\])*+"?|'[^']*+'?|[^#"'])*+""")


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
    _refuse_unreadable(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("is not valid TOML: it nests too deeply") from None


def _decode(raw: bytes) -> str:
    """What cannot be decoded becomes `_UNREADABLE`."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    text = raw.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError("is not UTF-8 text; save the file as UTF-8")
    return text


def _refuse_unreadable(text: str) -> None:
    """A comment in another code page does no harm, but a key or a value would be misread."""
    for number, line in enumerate(text.split("\n"), 1):
        if _UNREADABLE in _BEFORE_COMMENT.findall(line)[0]:
            raise InputError(f"line {number} is not UTF-8 text; save the file as UTF-8")
