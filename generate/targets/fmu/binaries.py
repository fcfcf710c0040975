"""Builds an export's FMU binaries with its own CMake: for this machine, and for Windows."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from ....model.errors import ToolchainError
from ..shared.mingw import find_mingw, missing_mingw
from .description import VERSIONS, model_identifier

Binaries = dict[int, dict[str, bytes]]
"""By FMI version, and then by name in the archive."""

ON_WINDOWS = sys.platform == "win32"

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
    if ON_WINDOWS and not (by_visual_studio or _generator()):
        return f"a build tool ({', '.join(_GENERATORS)})"
    return None


def build_binaries(folder: Path, prefix: str) -> tuple[Binaries, list[str]]:
    """The binaries, and a note for the user on each that is left out."""
    if missing := missing_tool():
        return {version: {} for version in VERSIONS}, [
            f"{missing} was not found, so the FMUs hold sources and no binary. "
            "target/README.md says how to add one."
        ]
    binaries, notes = _build(folder, prefix, _native_options(), os.environ), []
    if not _holds(binaries, "x86_64-windows"):
        try:
            for version, more in _build_with_mingw(folder, prefix).items():
                binaries[version] |= more
        except ToolchainError as error:
            notes.append(f"the FMUs hold no binary for 64-bit Windows, because {error}")
    if not _holds(binaries, "-linux"):
        notes.append("the FMUs hold no binary for Linux. Run this command on Linux to get one.")
    return binaries, notes


def _holds(binaries: Binaries, platform: str) -> bool:
    return any(f"{platform}/" in name for name in binaries[3])


def _compiler() -> str | None:
    chosen = os.environ.get("CC", "")
    names = [chosen, *chosen.split()[:1]] if chosen.strip() else ["cc", "gcc", "clang", "cl"]
    return next(filter(None, map(shutil.which, names)), None)


def _uses_visual_studio() -> bool:
    """Where it has a C compiler, CMake finds that by itself, though it is not on the path."""
    installer = Path(os.environ.get("PROGRAMFILES(X86)", ""), "Microsoft Visual Studio/Installer")
    if not ON_WINDOWS or os.environ.get("CC") or not (installer / "vswhere.exe").is_file():
        return False
    component = "Microsoft.VisualStudio.Component.VC.Tools.x86.x64"
    query = ["-products", "*", "-requires", component, "-property", "installationPath"]
    found = subprocess.run([installer / "vswhere.exe", *query], capture_output=True)
    return bool(found.stdout.strip())


def _generator() -> str | None:
    by_tool = (name for tool, name in _GENERATORS.items() if shutil.which(tool))
    return os.environ.get("CMAKE_GENERATOR") or next(by_tool, None)


def _native_options() -> list[str]:
    if not ON_WINDOWS or _uses_visual_studio():
        return []
    # Left alone, CMake would choose Visual Studio or NMake whatever the compiler, and no optimiser.
    return ["-G", str(_generator()), "-DCMAKE_BUILD_TYPE=Release"]


def _build_with_mingw(folder: Path, prefix: str) -> Binaries:
    if not (mingw := find_mingw()):
        raise ToolchainError(missing_mingw())
    environment = {key: text for key, text in os.environ.items() if key not in _FOR_THIS_MACHINE}
    generator = ["-G", _generator() or "MinGW Makefiles"] if ON_WINDOWS else []
    return _build(folder, prefix, [*generator, *mingw.cmake_options], environment)


def _build(
    folder: Path, prefix: str, options: Sequence[str], environment: Mapping[str, str]
) -> Binaries:
    with tempfile.TemporaryDirectory(prefix="gmpc-fmu-") as build:
        for arguments in (
            ["-S", str(folder), "-B", build, f"-D{prefix.upper()}_PROGRAMS=OFF", *options],
            ["--build", build, "--config", "Release", "-j2"],
        ):
            done = subprocess.run(
                ["cmake", *arguments],
                env=environment,
                capture_output=True,
                text=True,
                errors="replace",
            )
            if done.returncode:
                raise ToolchainError(
                    f"the FMUs did not build:\n{(done.stdout + done.stderr)[-2000:]}"
                )
        return {
            version: _binaries_in(Path(build, "target", f"{model_identifier(version, prefix)}.fmu"))
            for version in VERSIONS
        }


def _binaries_in(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.startswith("binaries/")]
        return {name: archive.read(name) for name in names}
