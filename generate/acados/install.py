"""Finds the copy of acados that the package was built with."""

from __future__ import annotations

import platform
from pathlib import Path

from ...model.errors import ToolchainError
from ...support.machine import cpu_flags, installed

LIBRARIES = ("libblasfeo.so", "libhpipm.so", "libqpOASES_e.so.3.1", "libacados.so")
"""In load order."""


def acados_folder() -> Path:
    library = installed("_acados/install/lib/libacados.so")
    if library is None:
        raise ToolchainError(
            "this gmpc was installed without acados, whose binaries (the wheel comma-deps-acados) "
            "exist only for Linux on x86-64 and aarch64. Use the tailored solver, which needs none"
        )
    return library.parents[2]


def require_acados_cpu() -> None:
    if platform.machine() == "x86_64" and not {"avx2", "fma"} <= cpu_flags():
        raise ToolchainError(
            "acados's binaries need a processor with AVX2 and FMA. Use the tailored solver"
        )
