"""Loads the compiled controller of a structure, through cffi and the public header."""

from __future__ import annotations

import hashlib
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cffi

from ..generate.acados.install import LIBRARIES, acados_folder, require_acados_cpu
from ..generate.fingerprint import PUBLIC_HEADER, fingerprint
from ..generate.flags import EXPORT_OPTIMISATION, NATIVE_FLAG
from ..model.errors import ToolchainError
from ..model.structure import Structure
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


def open_library(key: str, build: Callable[[Path], None]) -> Any:
    """Load a cached library, rebuilding it once if the file is damaged. It stays loaded."""
    for rebuild in (False, True):
        path = cached_library(key, build, rebuild=rebuild)
        try:
            return _open(path)
        except OSError as error:
            cause = error
    raise ToolchainError(f"cannot load the compiled controller: {cause}")


def load_controller(structure: Structure, solver: str, extend: Extension | None = None) -> Any:
    if solver.startswith("acados"):
        folder = acados_folder() / "install" / "lib"
        require_acados_cpu()
        # They have no run path, but the loader finds one that is already loaded by its name.
        for name in LIBRARIES:
            _open(folder / name)

    key = f"{solver}-{structure.label}-{fingerprint()}"
    if extend:
        key += f"-{_model_digest(structure, extend)}"
    return open_library(key, lambda output: _build(output, structure, solver, extend))


def _open(path: Path) -> Any:
    if path not in _loaded:
        _loaded.setdefault(path, ffi.dlopen(str(path)))
    return _loaded[path]


def _stage(structure: Structure, extend: Extension | None) -> Stage:
    from ..model.equations import build_stage

    return build_stage(structure, extend)


def _model_digest(structure: Structure, extend: Extension) -> str:
    with _CASADI_LOCK:
        return hashlib.sha256(_stage(structure, extend).describe().encode()).hexdigest()[:16]


def _build(output: Path, structure: Structure, solver: str, extend: Extension | None) -> None:
    from ..generate.sources import write_sources

    folder, optimisation = output.parent, _OPTIMISATIONS.get(solver)
    flags = ["-DGMPC_QUICK_HPIPM"] if solver == QUICK_ACADOS else []
    solver = solver.partition("-")[0]
    with _CASADI_LOCK:
        write_sources(_stage(structure, extend), folder, [solver])
    includes = [folder / "include", folder / "src", folder / solver]
    if solver == "acados":
        install = acados_folder() / "install"
        headers = [install / "include" / part for part in (".", "blasfeo/include", "hpipm/include")]
        includes += [folder / "acados" / "ocp", *headers]
        flags += [str(install / "lib" / name) for name in reversed(LIBRARIES)]
    compile_library(output, folder.rglob("*.c"), includes, flags, optimisation)
