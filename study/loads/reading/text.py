"""Turns a file, however it is encoded, into blocks of whole UTF-8 lines."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

from ....model.errors import InputError
from .quoting import quoted, size_in_words

MAX_BYTES = 1 << 30
MAX_LINES = 40_000_000
BLOCK_BYTES = 1 << 22
MAX_LINE_BYTES = 1 << 21
MAX_ZEROS = 1 << 24
TOO_LARGE = "is larger than the limit of 1 GiB; cut it to the part that you need"

_CONTROL = re.compile(r"[\x01-\x07\x0e-\x19]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def text_blocks(
    pieces: Iterator[bytes], encoding: str | None, warnings: list[str], longest_line: int
) -> Iterator[bytes]:
    """Every block ends in a line feed, which is the only line end."""
    rest, lines, zeros = "", 0, 0
    for piece in _decoded(pieces, encoding, warnings):
        zeros += piece.count("\0")
        if "\0" in piece and zeros <= MAX_ZEROS and not _CONTROL.search(piece):
            # A logger that is stopped leaves runs of zeros where it had not yet written.
            piece = re.sub(r"\0{8,}", "\0\n", piece).replace("\0\n\n", "\n")
            piece = re.sub(r"(?m)^\0+\n?|\0(?=[\r\n]|\Z)", "", piece)
        text = rest + piece
        if "\0" in piece:
            raise InputError(
                "is not text, and not in a binary format that gmpc knows; "
                "export the power as CSV or Parquet"
            )
        # A carriage return at the very end may be half of a line end.
        cut = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
        text, rest = text[:cut], text[cut:]
        if len(rest) > longest_line:
            raise InputError(f"has a line longer than the limit of {size_in_words(longest_line)}")
        if (lines := lines + text.count("\n")) > MAX_LINES:
            raise InputError(f"has more than the limit of {MAX_LINES:,} lines; cut it")
        if text:
            yield _with_line_feeds(text)
    if rest:
        yield _with_line_feeds(rest + "\n")


def _with_line_feeds(text: str) -> bytes:
    raw = text.replace("\ufeff", "").encode(errors="replace")
    if b"\r" not in raw:
        return raw
    return raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _decoded(pieces: Iterator[bytes], encoding: str | None, warnings: list[str]) -> Iterator[str]:
    decoder = None
    for piece in pieces:
        if decoder is None:
            encoding = encoding or _marked_encoding(piece)
            decoder = _decoder(encoding or "utf-8")
        try:
            yield decoder.decode(piece)
        except UnicodeError:
            if encoding:
                raise InputError(
                    f"is not {quoted(encoding)} text throughout; pass its --encoding"
                ) from None
            # Digits, separators and units are the same in every usual code page.
            warnings.append(
                "the file is not UTF-8, and was read as Windows-1252; "
                "if its names look wrong, pass --encoding"
            )
            decoder = codecs.getincrementaldecoder("cp1252")("replace")
            yield decoder.decode(piece)


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "a".encode(encoding)  # refuses codecs that are not for text, such as zlib
        return codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {quoted(encoding)} is unknown; try utf-8, utf-16, cp1252 or shift_jis"
        ) from None
