"""Keeps a controller's acados apart from any other acados, HPIPM or BLASFEO in the process.

The loader shares code in two ways, and each needs its own measure:

- It takes a loaded library for any other of the same soname. So gmpc loads copies, whose sonames
  are private to one install.
- It looks a symbol up in the global scope first. So the copies and the controller are opened with
  RTLD_DEEPBIND, which puts their own libraries first, and RTLD_LOCAL, which hides them from others.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import sys
from functools import cache, partial
from pathlib import Path

from ..generate.acados.install import HEADER_FOLDERS, Install
from ..generate.acados.shared_objects import renamed
from ..model.errors import ToolchainError
from .cache import cached_library


def isolating_flags() -> int:
    """For dlopen."""
    if sys.platform == "linux" and hasattr(os, "RTLD_DEEPBIND"):
        return os.RTLD_NOW | os.RTLD_LOCAL | os.RTLD_DEEPBIND
    raise ToolchainError("the acados solver needs Linux with glibc. Use the tailored solver")


@cache
def load_private_copies(acados: Install) -> None:
    """They stay loaded, and the loader finds them by name for each controller that needs them."""
    flags = isolating_flags()
    for soname, file in acados.libraries.items():
        key = f"acados-{acados.key}-{soname.partition('.')[0]}"
        copy = cached_library(key, partial(write_private_copy, acados, file))
        try:
            ctypes.CDLL(str(copy), flags)
        except OSError as error:
            raise ToolchainError(f"cannot load {file} ({acados.description}): {error}") from None


def build_options(acados: Install, folder: Path) -> tuple[list[Path], list[str]]:
    """The include folders and the libraries, for the sources in `folder`."""
    includes = [folder / "acados" / "ocp", *(acados.folder / part for part in HEADER_FOLDERS)]
    return includes, [str(file) for file in reversed(acados.libraries.values())]


def write_private_copy(acados: Install, library: Path, output: Path) -> None:
    """Of one of acados's libraries, or of a controller that is linked to them."""
    names = {soname: _private_name(acados, soname) for soname in acados.libraries}
    output.write_bytes(renamed(library, names))


def _private_name(acados: Install, soname: str) -> str:
    """The ending stays, since the linker may have let another string share it."""
    stem, dot, ending = soname.partition(".")
    unique = hashlib.shake_256(f"{acados.key}{soname}".encode()).hexdigest(len(stem))
    return unique[: len(stem)] + dot + ending
