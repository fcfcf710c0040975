"""The dll target: a model for a grid simulator, with the IEEE/CIGRE DLL interface."""

from __future__ import annotations

import json
import shutil
import sys
import zlib
from collections.abc import Collection
from importlib.metadata import version
from pathlib import Path

from ....model.errors import ToolchainError
from ....model.site import Site
from ....support.machine import WINDOWS
from ...fingerprint import fingerprint
from ...render import copy_files
from ..shared import CYCLIC
from ..shared.cmake import missing_tool, scratch_build
from ..shared.mingw import Processor, find_mingw
from ..shared.parameters import unit_of
from ..shared.signals import result_member
from .ports import OUTPUTS, inputs, parameters

FOLDERS: dict[Processor, str] = {"x86_64": "win64", "i686": "win32"}


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    listed = parameters(site)
    layout = f"{fingerprint()}{site.structure}{[each.name for each in listed]}"
    copy_files(CYCLIC, folder / "target")
    copy_files(
        Path(__file__).with_name("files"),
        folder / "target",
        inputs=inputs(site),
        outputs=OUTPUTS,
        parameters=listed,
        period_s=site.controller.period_s,
        version=version("gmpc"),
        layout=zlib.crc32(layout.encode()),
        unit_of=unit_of,
        result_member=result_member,
        quoted=json.dumps,
    )


def pack(folder: Path, prefix: str) -> None:
    for processor, name in FOLDERS.items():
        try:
            _add_dll(folder, prefix, processor)
        except ToolchainError as error:
            print(
                f"Note: there is no DLL in target/{name}, because {error}. "
                "target/README.md says how to build it.",
                file=sys.stderr,
            )


def _add_dll(folder: Path, prefix: str, processor: Processor) -> None:
    native = WINDOWS and processor == "x86_64" and not find_mingw()
    if not shutil.which("cmake"):
        raise ToolchainError("CMake was not found")
    if native and (missing := missing_tool()):
        raise ToolchainError(f"{missing} was not found")
    with scratch_build(folder, prefix, None if native else processor) as built:
        destination = folder / "target" / FOLDERS[processor]
        destination.mkdir()
        shutil.copy(built / f"{prefix}_model.dll", destination)
