"""Runs an export's CMake: for this machine, or with MinGW for Windows."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ....model.errors import ToolchainError
from ....support.machine import WINDOWS
from .mingw import Processor, find_mingw, missing_mingw

_FOR_THIS_MACHINE = ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "CMAKE_TOOLCHAIN_FILE")
"""Variables of the environment that MinGW must not be given."""
_GENERATORS = {
    "ninja": "Ninja",
    "mingw32-make": "MinGW Makefiles",
    "nmake": "NMake Makefiles",
    "make": "Unix Makefiles",
}
"""On Windows, by their build tools."""


def missing_tool() -> str | None:
    """What stands in the way of a binary for this machine."""
    by_visual_studio = _uses_visual_studio()
    if not (by_visual_studio or _compiler()):
        return "a C compiler"
    if not shutil.which("cmake"):
        return "CMake"
    if WINDOWS and not (by_visual_studio or _generator()):
        return f"a build tool ({', '.join(_GENERATORS)})"
    return None


def build_folder(
    folder: Path,
    build: Path,
    options: Sequence[str] = (),
    *,
    prefix: str = "gmpc",
    mingw_for: Processor | None = None,
) -> str:
    """Builds the library and the target, with no example. Returns the build's output."""
    environment = dict(os.environ)
    if mingw_for is None:
        toolchain = _native_options()
    elif mingw := find_mingw(mingw_for):
        generator = ["-G", _generator() or "MinGW Makefiles"] if WINDOWS else []
        toolchain = [*generator, *mingw.cmake_options]
        environment = {k: text for k, text in environment.items() if k not in _FOR_THIS_MACHINE}
    else:
        raise ToolchainError(missing_mingw(mingw_for))
    for arguments in (
        ["-S", folder, "-B", build, f"-D{prefix.upper()}_PROGRAMS=OFF", *toolchain, *options],
        ["--build", build, "--config", "Release", "-j2"],
    ):
        command = ["cmake", *map(str, arguments)]
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            raise ToolchainError(
                f"the target did not build:\n{(done.stdout + done.stderr)[-2000:]}"
            )
    return done.stdout


@contextmanager
def scratch_build(folder: Path, prefix: str, mingw_for: Processor | None = None) -> Iterator[Path]:
    """Yields the target's part of a build, which is then removed."""
    with tempfile.TemporaryDirectory(prefix="gmpc-build-") as build:
        build_folder(folder, Path(build), prefix=prefix, mingw_for=mingw_for)
        yield Path(build, "target")


def _compiler() -> str | None:
    chosen = os.environ.get("CC", "")
    names = [chosen, *chosen.split()[:1]] if chosen.strip() else ["cc", "gcc", "clang", "cl"]
    return next(filter(None, map(shutil.which, names)), None)


def _uses_visual_studio() -> bool:
    """Where it has a C compiler, CMake finds that by itself, though it is not on the path."""
    installer = Path(os.environ.get("PROGRAMFILES(X86)", ""), "Microsoft Visual Studio/Installer")
    if not WINDOWS or os.environ.get("CC") or not (installer / "vswhere.exe").is_file():
        return False
    component = "Microsoft.VisualStudio.Component.VC.Tools.x86.x64"
    query = ["-products", "*", "-requires", component, "-property", "installationPath"]
    found = subprocess.run([installer / "vswhere.exe", *query], capture_output=True)
    return bool(found.stdout.strip())


def _generator() -> str | None:
    by_tool = (name for tool, name in _GENERATORS.items() if shutil.which(tool))
    return os.environ.get("CMAKE_GENERATOR") or next(by_tool, None)


def _native_options() -> list[str]:
    if not WINDOWS or _uses_visual_studio():
        return []
    # Left alone, CMake would choose Visual Studio or NMake whatever the compiler, and no optimiser.
    return ["-G", str(_generator()), "-DCMAKE_BUILD_TYPE=Release"]
