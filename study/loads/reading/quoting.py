"""Puts a file's own words into messages, short and with no control characters."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def quoted(text: object) -> str:
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def as_argument(text: str) -> str:
    """As a user types it: whole, and in quotes if a shell would change it."""
    text = printable(text[:300])
    if re.fullmatch(r"\w[\w.]*", text):
        return text
    # cmd.exe knows only double quotes.
    if (os.name == "nt" or "'" in text) and not re.search(r'["$`\\!]', text):
        return f'"{text}"'
    return f"'{text}'" if "'" not in text else shlex.quote(text)


def size_in_words(size: int) -> str:
    return f"{size >> 30} GiB" if size >= 1 << 30 else f"{size >> 20} MiB"


def listed(texts: Iterable[object]) -> str:
    every = list(texts)
    more = f" and {len(every) - 12} more" if len(every) > 12 else ""
    return ", ".join(map(quoted, every[:12])) + more
