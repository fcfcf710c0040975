"""Copies out the serial service, which the targets host, aarch64 and cortex-m7 share."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path

HERE = Path(__file__).parent
LINUX_PROGRAM = {"main.c": "linux/main.c", "CMakeLists.txt": "linux/CMakeLists.txt"}


def write_service(folder: Path, files: Mapping[str, str]) -> None:
    """Fill `folder`/target with the service and `files`, which maps names there to paths here."""
    shutil.copytree(HERE / "service", folder / "target", copy_function=shutil.copyfile)
    for name, source in files.items():
        shutil.copyfile(HERE / source, folder / "target" / name)
