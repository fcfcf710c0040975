"""The controller as a process of this computer, speaking the serial protocol."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from ....model.site import Site
from ...render import copy_files
from ..shared import LINUX_PROGRAM, NOTICE, SERIAL_SERVICE, STATE_FOLDER


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    files = Path(__file__).with_name("files")
    for source in (SERIAL_SERVICE, NOTICE, STATE_FOLDER, LINUX_PROGRAM, files):
        copy_files(source, folder / "target", period_ms=1e3 * site.controller.period_s)
