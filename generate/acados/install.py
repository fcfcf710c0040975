"""Chooses the acados to use: the user's own, if ACADOS_SOURCE_DIR names one, or the shipped one."""

from __future__ import annotations

import os
import platform
import re
import subprocess
import sys
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from ...model.errors import ToolchainError
from ...support.machine import cpu_flags, installed
from ..fingerprint import digest
from .shared_objects import with_dependencies

VARIABLE = "ACADOS_SOURCE_DIR"
SHIPPED = "acados 0.2.2 of July 2023, shipped with gmpc"
HEADER_FOLDERS = ("include", "include/blasfeo/include", "include/hpipm/include")

_HEADER = "acados/ocp_nlp/ocp_nlp_common.h"
_NEW_IN_0_6 = b"with_solution_sens_wrt_params_adj"
"""acados records its version nowhere, so a release is known by this member of `_HEADER`."""

_GENERATOR = "interfaces/acados_template/acados_template"
_PARTS = (
    "lib/libacados.so",
    "lib/libhpipm.so",
    "lib/libblasfeo.so",
    "lib/link_libs.json",
    *HEADER_FOLDERS,
    f"{_GENERATOR}/__init__.py",
)


@dataclass(frozen=True)
class Install:
    folder: Path
    """Holds include/ and lib/."""
    generator: Path
    """The Python package acados_template."""
    renderer: Path
    """The program t_renderer, which fills in its templates."""
    description: str
    shipped: bool

    @cached_property
    def libraries(self) -> dict[str, Path]:
        """By soname, in load order. A user's build has one more for each optional QP solver."""
        return with_dependencies(self.folder / "lib" / "libacados.so")

    @cached_property
    def key(self) -> str:
        """For the build cache. It changes with a rebuild in place, and not with a move."""
        files = [*(self.folder / "include").rglob("*.h"), *self.generator.rglob("*.py")]
        files += self.generator.glob("c_templates_tera/*.[ch]")
        return digest([*self.libraries.values(), *sorted(files)])


def chosen_acados(*, cross: bool = False) -> Install:
    """With `cross`, it is for another type of processor, which a user's build does not fit."""
    if platform.system() != "Linux":
        raise ToolchainError("the acados solver runs only on Linux. Use the tailored solver")
    named = os.environ.get(VARIABLE)
    if not named:
        return _shipped()
    folder = Path(os.path.expanduser(named)).absolute()  # noqa: PTH111, Path's can raise
    found = "holds libraries for this computer, not for the target" if cross else _own(folder)
    if isinstance(found, Install):
        return found
    # The variable is often set for other programs, and must not stop one that ran without it.
    reason = f"{VARIABLE}={folder} {found}"
    try:
        shipped = _shipped()
    except ToolchainError as error:
        raise ToolchainError(f"{reason}, and {error}") from None
    _note_once(f"{reason}. Using {SHIPPED}")
    return shipped


def require_acados_cpu() -> None:
    is_x86 = platform.machine() == "x86_64"
    if chosen_acados().shipped and is_x86 and not {"avx2", "fma"} <= cpu_flags():
        raise ToolchainError(
            "acados's binaries need a processor with AVX2 and FMA. Use the tailored solver"
        )


def _shipped() -> Install:
    library = installed("_acados/install/lib/libacados.so")
    if library is None:
        raise ToolchainError(
            "this gmpc was installed without acados, whose binaries (the wheel comma-deps-acados) "
            "exist only for Linux on x86-64 and aarch64. Use the tailored solver, which needs none"
        )
    return _shipped_in(library.parents[2])


@cache
def _shipped_in(root: Path) -> Install:
    return Install(
        root / "install",
        root / "acados_template",
        root / "install/bin/t_renderer",
        SHIPPED,
        shipped=True,
    )


@cache
def _own(folder: Path) -> Install | str:
    """The install, or why a sound acados does not suit gmpc. Anything else is an error."""
    try:
        return _examine(folder)
    except (ToolchainError, OSError) as error:
        raise ToolchainError(
            f"{VARIABLE}={folder} is not a usable acados: {error}. "
            f"Name the folder of a built acados 0.6, or unset {VARIABLE}"
        ) from None


def _examine(folder: Path) -> Install | str:
    if not folder.is_dir():
        raise ToolchainError("there is no such folder")
    # The installed header comes first: after a `git pull`, the build is older than the sources.
    headers = [file for part in ("include", ".") if (file := folder / part / _HEADER).is_file()]
    if not headers:
        raise ToolchainError(f"it has no include/{_HEADER}")
    if _NEW_IN_0_6 not in headers[0].read_bytes():
        return "holds an acados older than 0.6"
    if not any(folder.glob("lib*/libacados.*")):
        raise ToolchainError("it has no lib/libacados.so, so `make install` has not run")
    if missing := [part for part in _PARTS if not (folder / part).exists()]:
        return f"holds an acados with no {missing[0]}, which gmpc needs"
    renderer = Path(os.environ.get("TERA_PATH") or folder / "bin" / "t_renderer").absolute()
    if not _is_current_renderer(renderer):
        if not (shipped := installed("_acados/install/bin/t_renderer")):
            return f"needs t_renderer 0.2 or later as {renderer}"
        renderer = shipped  # building acados makes none

    record = folder / "lib" / "git_commit_hash"
    commit = record.read_text(errors="replace").strip() if record.is_file() else ""
    which = f" (commit {commit})" if re.fullmatch("[0-9a-f]{4,64}", commit) else ""
    description = f"acados 0.6 or later{which}, from {VARIABLE}"
    install = Install(folder, folder / _GENERATOR, renderer, description, shipped=False)
    _ = install.key  # reads every file now, so that a damaged one is named here
    return install


def _is_current_renderer(program: Path) -> bool:
    """One before 0.2 has no --version, and may be of any age."""
    try:
        return subprocess.run([program, "--version"], capture_output=True).returncode == 0
    except OSError:
        return False


@cache
def _note_once(text: str) -> None:
    print(f"gmpc: note: {text}", file=sys.stderr)
