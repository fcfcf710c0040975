"""Puts a file's own words into messages, short and with no control characters."""

from __future__ import annotations

from collections.abc import Iterable


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def quoted(text: object) -> str:
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(texts: Iterable[object]) -> str:
    every = list(texts)
    more = f" and {len(every) - 12} more" if len(every) > 12 else ""
    return ", ".join(map(quoted, every[:12])) + more
