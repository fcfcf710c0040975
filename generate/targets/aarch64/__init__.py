"""The controller as a program for 64-bit Arm Linux, speaking the serial protocol."""

from __future__ import annotations

import platform
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ....model.errors import ToolchainError
from ....model.site import Site
from ....support.machine import installed
from ...acados.install import chosen_acados
from ...acados.redistribute import copy_libraries
from ...render import copy_files
from ..shared import LINUX_PROGRAM, NOTICE, SERIAL_SERVICE, STATE_FOLDER

NATIVE = platform.machine() == "aarch64"
_NO_ACADOS = (
    "this gmpc was installed without acados's aarch64 libraries, which pip could not download "
    "then. Use the tailored solver, or install gmpc again with a package index in reach"
)


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    files = Path(__file__).with_name("files")
    for source in (SERIAL_SERVICE, NOTICE, STATE_FOLDER, LINUX_PROGRAM, files):
        copy_files(source, folder / "target", period_ms=1e3 * site.controller.period_s)
    if "acados" in solvers and not NATIVE:
        _copy_acados(folder / "acados", required="tailored" not in solvers)


def _copy_acados(folder: Path, *, required: bool) -> None:
    """`lib` is made in any case, so that the export does not get this computer's libraries."""
    # The headers are its own too, since they describe the processor that BLASFEO was built for.
    if library := installed("_acados_aarch64/lib/libacados.so"):
        copy_libraries(replace(chosen_acados(cross=True), folder=library.parents[1]), folder)
    elif required:
        raise ToolchainError(_NO_ACADOS)
    else:
        print(f"gmpc: note: {_NO_ACADOS}", file=sys.stderr)
        (folder / "lib").mkdir()
        (folder / "lib" / "MISSING.txt").write_text(f"Empty: {_NO_ACADOS}.\n", encoding="utf-8")
