"""Bare-metal firmware for a Cortex-M7, speaking the serial protocol."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from ....model.site import Site
from ...render import copy_files
from ..shared import NOTICE, SERIAL_SERVICE

_STACK_BYTES = 5120
_STACK_BYTES_A_MODE = 1024
"""For each mode after the first, since the solver keeps a stage's matrices on the stack."""


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    stack_bytes = _STACK_BYTES + _STACK_BYTES_A_MODE * max(len(site.modes) - 1, 0)
    period_ms = 1e3 * site.controller.period_s
    for source in (SERIAL_SERVICE, NOTICE, Path(__file__).with_name("files")):
        copy_files(source, folder / "target", period_ms=period_ms, stack_bytes=stack_bytes)
