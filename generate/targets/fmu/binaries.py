"""Builds an export's FMU binaries with its own CMake: for this machine, and for Windows."""

from __future__ import annotations

import zipfile
from pathlib import Path

from ....model.errors import ToolchainError
from ..shared.cmake import missing_tool, scratch_build
from ..shared.mingw import Processor
from .description import VERSIONS, model_identifier

Binaries = dict[int, dict[str, bytes]]
"""By FMI version, and then by name in the archive."""


def build_binaries(folder: Path, prefix: str) -> tuple[Binaries, list[str]]:
    """The binaries, and a note for the user on each that is left out."""
    if missing := missing_tool():
        return {version: {} for version in VERSIONS}, [
            f"{missing} was not found, so the FMUs hold sources and no binary. "
            "target/README.md says how to add one."
        ]
    binaries, notes = _build(folder, prefix), []
    if not _holds(binaries, "x86_64-windows"):
        try:
            for version, more in _build(folder, prefix, "x86_64").items():
                binaries[version] |= more
        except ToolchainError as error:
            notes.append(f"the FMUs hold no binary for 64-bit Windows, because {error}")
    if not _holds(binaries, "-linux"):
        notes.append("the FMUs hold no binary for Linux. Run this command on Linux to get one.")
    return binaries, notes


def _holds(binaries: Binaries, platform: str) -> bool:
    return any(f"{platform}/" in name for name in binaries[3])


def _build(folder: Path, prefix: str, mingw_for: Processor | None = None) -> Binaries:
    with scratch_build(folder, prefix, mingw_for) as built:
        return {
            version: _binaries_in(built / f"{model_identifier(version, prefix)}.fmu")
            for version in VERSIONS
        }


def _binaries_in(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.startswith("binaries/")]
        return {name: archive.read(name) for name in names}
