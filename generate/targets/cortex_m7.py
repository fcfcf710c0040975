"""Bare-metal firmware for a Cortex-M7, speaking the serial protocol."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from ...model.site import Site
from .service_files import HERE, write_service


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    files = (HERE / "firmware").iterdir()
    write_service(folder, {file.name: f"firmware/{file.name}" for file in files})
