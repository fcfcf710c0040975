"""Loads C that only simulations use, such as the plant. It may use the types of gmpc.h."""

from __future__ import annotations

import hashlib
from functools import cached_property
from pathlib import Path
from typing import Any

from ..generate.fingerprint import PUBLIC_HEADER, fingerprint
from ..model.site import default_site
from .compiler import compile_library
from .library import declarations, ffi, open_library


class NativeCode:
    """A folder of C. Its headers are declared to cffi at once, and it is loaded on first use."""

    def __init__(self, name: str, folder: Path) -> None:
        self._name, self._folder = name, folder
        for header in sorted(folder.glob("*.h")):
            ffi.cdef(declarations(header))

    @cached_property
    def library(self) -> Any:
        """tools/package.cmake works out the same key, and builds the library at install."""
        files = sorted(self._folder.glob("*.[ch]"))
        digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
        sources = [file for file in files if file.suffix == ".c"]
        return open_library(
            f"{self._name}-{default_site().structure.label}-{fingerprint()}-{digest}",
            lambda output: compile_library(output, sources, [self._folder, PUBLIC_HEADER.parent]),
        )
