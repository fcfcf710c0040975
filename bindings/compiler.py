"""Runs the machine's C compiler."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

from ..generate.flags import MATH_FLAGS
from ..model.errors import ToolchainError
from ..support.machine import WINDOWS, cpu_flags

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
    """One that takes GCC's flags."""
    if named := _words(os.environ.get("CC", "")):
        if not shutil.which(named[0]):
            raise ToolchainError(f"the C compiler {named[0]!r}, which CC names, was not found")
        if Path(named[0]).stem.lower() not in ("cl", "clang-cl"):
            return named
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return [name]
    if find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    advice = (
        "Run `pip install ziglang`, or put MinGW's gcc or LLVM's clang on the path"
        if WINDOWS
        else "Install gcc or clang (on Debian: apt install gcc)"
    )
    raise ToolchainError(
        "no C compiler was found, and this site's structure or solver has to be compiled once. "
        f"{advice}, or name a compiler in CC"
    )


def _words(command: str) -> list[str]:
    """A Windows path has backslashes, and often spaces."""
    if shutil.which(command):
        return [command]
    return shlex.split(command.replace("\\", "\\\\") if WINDOWS else command)


def _library_flags(compiler: Sequence[str], includes: Sequence[Path], output: Path) -> list[str]:
    """They follow the sources."""
    if not WINDOWS:
        return ["-fPIC", "-fno-semantic-interposition", "-lm"]
    # Not every linker there exports a function unless it is told to.
    text = "".join(file.read_text(encoding="utf-8") for file in includes[0].glob("*.h"))
    names = re.findall(r"(?m)^(?!static|typedef)\w[\w ]*[ *](\w+)\(", text)
    exports = output.with_suffix(".def")
    exports.write_text("\n".join(["EXPORTS", *names, ""]), encoding="utf-8")
    if "ziglang" in compiler:
        return [str(exports)]
    machine = subprocess.run([*compiler, "-dumpmachine"], capture_output=True).stdout
    return ["-Xlinker", f"/DEF:{exports}"] if b"msvc" in machine else [str(exports), "-static"]


def compile_library(
    output: Path,
    sources: Iterable[Path],
    includes: Sequence[Path],
    more: Sequence[str] = (),
    optimisation: Sequence[str] | None = None,
) -> None:
    """The headers in the first of `includes` declare what the library exports."""
    compiler = find_compiler()
    command = [
        *compiler,
        *FLAGS,
        *(optimisation or ("-O3", *INSTRUCTION_SETS[instruction_set()])),
        *("-shared", "-o", str(output)),
        *(f"-I{folder}" for folder in includes),
        *sorted(map(str, sources)),
        *more,
        *_library_flags(compiler, includes, output),
    ]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode or not output.exists():
        raise ToolchainError(f"the C compiler {command[0]!r} failed:\n{result.stderr[-2000:]}")
