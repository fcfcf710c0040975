"""The bytes of a log, taken out of a gzip or zip file if need be."""

from __future__ import annotations

import gzip
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BufferedIOBase, BufferedReader
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from .....model.errors import InputError
from .. import text
from ..quoting import listed, size_in_words

HEAD_BYTES = 1 << 16
ZIP = (b"PK\x03\x04", b"PK\x05\x06")

_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile)
_NOT_LOGS = {"readme", "license", "licence", "thumbs", "desktop"}
_OTHER_ZIPS = {
    "mimetype": "an OpenDocument file, such as ods",
    "xl/workbook.bin": "a binary xlsb workbook",
    "Index/Document.iwa": "a document of Apple Numbers or Pages",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
}


@dataclass
class Source:
    """A stream that is read once."""

    stream: IO[bytes] | BufferedIOBase
    name: PurePath
    size: int | None
    """Unpacked, where that is known beforehand."""
    packing: str = ""
    beside: Callable[[str], Source | None] = lambda suffix: None
    """The file of the same name with another suffix."""

    def __post_init__(self) -> None:
        self.head = self._read(HEAD_BYTES)

    def pieces(self, limit: int) -> Iterator[bytes]:
        size, piece = 0, self.head + self._read(max(text.BLOCK_BYTES - HEAD_BYTES, 0))
        while piece:
            size += len(piece)
            self.check_size(limit, size)
            yield piece
            piece = self._read(text.BLOCK_BYTES)

    def whole(self, limit: int) -> bytes:
        return b"".join(self.pieces(limit))

    def check_size(self, limit: int, read: int = 0) -> None:
        if max(read, self.size or 0) > limit:
            raise InputError(
                f"{'unpacks to more' if self.packing else 'is larger'} than the limit of "
                f"{size_in_words(limit)}; cut it to the part that you need"
            )

    def lines_ahead(self, enough: int) -> int:
        """Counting lines is quick, so a format that is slow to parse can be refused early."""
        if not self.stream.seekable():
            return 0
        start, lines, size = self.stream.tell(), 0, 0
        while lines <= enough and (piece := self._read(text.BLOCK_BYTES)):
            lines, size = lines + piece.count(b"\n"), size + len(piece)
            self.check_size(text.MAX_BYTES, size)
        self.stream.seek(start)
        return lines

    def _read(self, size: int) -> bytes:
        try:
            return self.stream.read(size)
        except _DAMAGE:
            raise InputError(f"is a damaged {self.packing} file; copy it again") from None


def source_of(file: BufferedReader, keep_open: Callable[[IO[bytes]], IO[bytes]]) -> Source:
    """A workbook is a zip file too, and stays packed."""
    path, size = Path(file.name), os.fstat(file.fileno()).st_size

    def beside(suffix: str) -> Source | None:
        for other in map(path.with_suffix, (suffix, suffix.upper())):
            if other.is_file():
                return Source(keep_open(other.open("rb")), other, other.stat().st_size)
        return None

    if size > text.MAX_BYTES:
        raise InputError(text.TOO_LARGE)
    if file.peek(4).startswith(b"\x1f\x8b"):
        return Source(gzip.GzipFile(fileobj=file), path, None, "gzip")
    if file.peek(4).startswith(ZIP):
        try:
            if member := _only_log(zipfile.ZipFile(file)):
                return member
        except InputError:
            raise
        except (*_DAMAGE, NotImplementedError, ValueError):
            raise InputError("is a damaged zip file or workbook; copy it again") from None
        file.seek(0)
    return Source(file, path, size, beside=beside)


def _only_log(archive: zipfile.ZipFile) -> Source | None:
    # Python unpacks the other methods with no bound on the memory.
    if any(x.compress_type not in (0, 8) or x.flag_bits & 1 for x in archive.infolist()):
        raise InputError("is a zip file with a password or an unusual compression; unpack it")
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return None
    if other := next((_OTHER_ZIPS[x] for x in names if x in _OTHER_ZIPS), None):
        raise InputError(f"is {other}, which gmpc does not read; save it as CSV or xlsx")
    paths = {PurePosixPath(x): x for x in names if not x.endswith("/")}
    logs = [x for x in paths if "__MACOSX" not in x.parts and not x.name.startswith(".")]
    logs = [x for x in logs if x.stem.lower() not in _NOT_LOGS]
    by_suffix = {x.suffix.lower(): x for x in logs}

    def opened(path: PurePosixPath) -> Source:
        info = archive.getinfo(paths[path])
        try:
            stream = archive.open(info)
        except (*_DAMAGE, NotImplementedError, ValueError):
            raise InputError("is a damaged zip file; copy it again") from None
        return Source(stream, path, info.file_size, "zip", beside)

    def beside(suffix: str) -> Source | None:
        return opened(by_suffix[suffix]) if suffix in by_suffix else None

    if ".cfg" in by_suffix and len({x.stem for x in logs}) == 1:  # one COMTRADE record
        return opened(by_suffix[".cfg"])
    if not logs:
        raise InputError("is a zip file with no log in it")
    if len(logs) > 1:
        raise InputError(f"is a zip file of {len(logs)} files ({listed(logs)}); unpack the log")
    return opened(logs[0])
