"""Deployment targets. Each adds a folder `target/` to an export, with its own CMakeLists.txt."""

from __future__ import annotations

import platform
from collections.abc import Collection
from importlib import import_module
from pathlib import Path

from ...model.errors import InputError
from ...model.site import Site
from ..acados.install import Install, chosen_acados

TARGETS = {
    "host": ("tailored", "acados"),
    "cortex-m7": ("tailored",),
    "aarch64": ("tailored", "acados"),
    "modbus": ("tailored", "acados"),
    "plc": ("tailored",),
    "fmu": ("tailored",),
    "dll": ("tailored",),
}
"""The solvers that each target can use."""
PACKED = ("fmu", "dll")
"""These come with binaries. Many may share a simulator, so they take a prefix."""


def require_solver(target: str, solver: str) -> None:
    if solver not in TARGETS[target]:
        raise InputError(f"the target {target} needs the solver {' or '.join(TARGETS[target])}")


def acados_for(target: str | None) -> Install:
    return chosen_acados(cross=target == "aarch64" and platform.machine() != "aarch64")


def write_target(target: str, site: Site, folder: Path, solvers: Collection[str]) -> None:
    """`folder` holds the rest of the export. The target's module has a `write` like this."""
    for solver in solvers:
        require_solver(target, solver)
    import_module(f"{__name__}.{target.replace('-', '_')}").write(site, folder, solvers)


def pack_target(target: str, folder: Path, prefix: str) -> None:
    """Adds the binaries of a target in PACKED, and says which cannot be built here."""
    import_module(f"{__name__}.{target}").pack(folder, prefix)
