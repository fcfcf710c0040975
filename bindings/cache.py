"""The build cache. Each library is built once, however many threads and processes ask for it."""

from __future__ import annotations

import hashlib
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from ..model.errors import ToolchainError
from ..support.machine import LIBRARY_SUFFIX, WINDOWS, installed
from .compiler import find_compiler, instruction_set


def cache_folder() -> Path:
    if named := os.environ.get("GMPC_CACHE_DIR"):
        return Path(named).absolute()
    root = os.environ.get("LOCALAPPDATA" if WINDOWS else "XDG_CACHE_HOME")
    return Path(root or Path.home() / ".cache").absolute() / "gmpc"


def cached_library(key: str, build: Callable[[Path], None], *, rebuild: bool = False) -> Path:
    """The library for `key`: built at install, found in the cache, or built into it now.

    `build(path)` writes a library at `path`, and may use the empty folder around it. The result
    is renamed into place, so no process ever sees part of one.
    """
    for level in (instruction_set(), "baseline"):
        if not rebuild and (prebuilt := installed(f"_prebuilt/{key}-{level}{LIBRARY_SUFFIX}")):
            return prebuilt
    folder = cache_folder()
    library = folder / f"{key}-{platform.machine()}-{instruction_set()}{LIBRARY_SUFFIX}"
    if not rebuild and _is_whole(library):
        return library
    find_compiler()
    with build_lock(library):
        if rebuild or not _is_whole(library):
            with tempfile.TemporaryDirectory(dir=folder, prefix="building-") as scratch:
                built = Path(scratch) / f"library{LIBRARY_SUFFIX}"
                build(built)
                built.replace(library)
            library.with_suffix(".sha256").write_bytes(_checksum(library))
    return library


@contextmanager
def build_lock(entry: Path) -> Iterator[None]:
    """Lets one process at a time build an entry of the cache. An OSError becomes advice."""
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(entry.with_suffix(".lock")):
            yield
    except OSError as error:
        raise ToolchainError(
            f"cannot build in the cache {entry.parent}: {error.strerror}. "
            "Set GMPC_CACHE_DIR to a folder that you can write to"
        ) from None


def _is_whole(library: Path) -> bool:
    """Loading a library that was cut short kills the process, so it is checked first."""
    try:
        return library.with_suffix(".sha256").read_bytes() == _checksum(library)
    except OSError:
        return False


def _checksum(library: Path) -> bytes:
    return hashlib.sha256(library.read_bytes()).hexdigest().encode()
