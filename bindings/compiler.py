"""Runs the machine's C compiler."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..generate.flags import MATH_FLAGS
from ..model.errors import ToolchainError
from ..support.machine import cpu_flags

# tools/package.cmake gives the libraries of a wheel the same flags.
FLAGS = ("-std=c99", *MATH_FLAGS)
INSTRUCTION_SETS = {
    "avx512": ("-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mprefer-vector-width=512"),
    "avx2": ("-mavx2", "-mfma"),
    "baseline": (),
}


def instruction_set() -> str:
    """The widest one that this processor runs."""
    if {"avx512f", "avx512dq", "avx512vl", "fma"} <= cpu_flags():
        return "avx512"
    return "avx2" if {"avx2", "fma"} <= cpu_flags() else "baseline"


def find_compiler() -> list[str]:
    named = shlex.split(os.environ.get("CC", ""))
    if named and not shutil.which(named[0]):
        raise ToolchainError(f"the C compiler {named[0]!r}, which CC names, was not found")
    found = named or [name for name in ("cc", "gcc", "clang") if shutil.which(name)][:1]
    if not found:
        raise ToolchainError(
            "no C compiler was found, and this site's structure or solver has to be compiled once. "
            "Install gcc or clang (on Debian: apt install gcc), or name a compiler in CC"
        )
    return found


def compile_library(
    output: Path,
    sources: Iterable[Path],
    includes: Iterable[Path],
    more: Sequence[str] = (),
    optimisation: Sequence[str] | None = None,
) -> None:
    command = [
        *find_compiler(),
        *FLAGS,
        *(optimisation or ("-O3", *INSTRUCTION_SETS[instruction_set()])),
        *("-shared", "-fPIC", "-fno-semantic-interposition", "-o", str(output)),
        *(f"-I{folder}" for folder in includes),
        *sorted(map(str, sources)),
        *more,
        "-lm",
    ]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode or not output.exists():
        raise ToolchainError(f"the C compiler {command[0]!r} failed:\n{result.stderr[-2000:]}")
