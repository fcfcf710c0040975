"""The controller as a process of this computer, speaking the serial protocol."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from ...model.site import Site
from .service_files import LINUX_PROGRAM, write_service


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    write_service(folder, {**LINUX_PROGRAM, "README.md": "linux/host.md"})
