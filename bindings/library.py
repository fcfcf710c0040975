"""Loads the compiled controller of a structure, through cffi and the public header."""

from __future__ import annotations

import hashlib
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cffi

from ..generate.acados.install import Install, chosen_acados, require_acados_cpu
from ..generate.fingerprint import PUBLIC_HEADER, fingerprint
from ..generate.flags import EXPORT_OPTIMISATION, NATIVE_FLAG
from ..model.errors import ToolchainError
from ..model.structure import Structure
from .acados import build_options, isolating_flags, load_private_copies, write_private_copy
from .cache import cached_library
from .compiler import compile_library

if TYPE_CHECKING:
    from ..model.equations import Extension
    from ..model.stage import Stage

QUICK_ACADOS = "acados-quick"
"""For the benchmark alone: HPIPM in a faster form, which calls some wrong answers solved."""

AS_EXPORTED, AS_NATIVE = "tailored-exported", "tailored-native"
"""For the benchmark alone: with the flags of an export's CMakeLists.txt."""
_OPTIMISATIONS = {AS_EXPORTED: [EXPORT_OPTIMISATION], AS_NATIVE: [EXPORT_OPTIMISATION, NATIVE_FLAG]}

_CASADI_LOCK = threading.Lock()
"""CasADi's symbolic expressions are not safe to build from two threads."""

_loaded: dict[Path, Any] = {}


def declarations(header: Path) -> str:
    """A header as cffi takes it: no preprocessor lines, other than plain integer constants."""
    text = re.sub(r"(?s)#ifdef __cplusplus.*?#endif", "", header.read_text(encoding="utf-8"))
    return re.sub(r"(?m)^#(?!define \w+ \d+$).*$", "", text)


ffi: Any = cffi.FFI()
ffi.cdef(declarations(PUBLIC_HEADER))


def open_library(key: str, build: Callable[[Path], None], flags: int = 0) -> Any:
    """Load a cached library, rebuilding it once if the file is damaged. It stays loaded."""
    for rebuild in (False, True):
        path = cached_library(key, build, rebuild=rebuild)
        try:
            return _open(path, flags)
        except OSError as error:
            cause = error
    raise ToolchainError(f"cannot load the compiled controller: {cause}")


def load_controller(structure: Structure, solver: str, extend: Extension | None = None) -> Any:
    key = f"{solver}-{structure.label}-{fingerprint()}"
    acados, flags = None, 0
    if solver.startswith("acados"):
        acados, flags = chosen_acados(), isolating_flags()
        require_acados_cpu()
        load_private_copies(acados)
        key += f"-{acados.key}"
    if extend:
        key += f"-{_model_digest(structure, extend)}"
    return open_library(key, lambda path: _build(path, structure, solver, extend, acados), flags)


def _open(path: Path, flags: int) -> Any:
    if path not in _loaded:
        _loaded.setdefault(path, ffi.dlopen(str(path), flags))
    return _loaded[path]


def _stage(structure: Structure, extend: Extension | None) -> Stage:
    from ..model.equations import build_stage

    return build_stage(structure, extend)


def _model_digest(structure: Structure, extend: Extension) -> str:
    with _CASADI_LOCK:
        return hashlib.sha256(_stage(structure, extend).describe().encode()).hexdigest()[:16]


def _build(
    output: Path,
    structure: Structure,
    solver: str,
    extend: Extension | None,
    acados: Install | None,
) -> None:
    from ..generate.sources import write_sources

    folder, optimisation = output.parent, _OPTIMISATIONS.get(solver)
    flags = ["-DGMPC_QUICK_HPIPM"] if solver == QUICK_ACADOS else []
    solver = solver.partition("-")[0]
    with _CASADI_LOCK:
        write_sources(_stage(structure, extend), folder, [solver], acados)
    includes = [folder / "include", folder / "src", folder / solver]
    if acados:
        headers, libraries = build_options(acados, folder)
        includes, flags = includes + headers, flags + libraries
    compile_library(output, folder.rglob("*.c"), includes, flags, optimisation)
    if acados:
        write_private_copy(acados, output, output)
