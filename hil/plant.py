"""The converter and storage plants, which are written in C so that a day simulates in seconds."""

from __future__ import annotations

import hashlib
import math
from functools import cache
from pathlib import Path
from typing import Any

from ..bindings.compiled import site_struct
from ..bindings.compiler import compile_library
from ..bindings.library import declarations, ffi, open_library
from ..generate.fingerprint import PUBLIC_HEADER, fingerprint
from ..model.signals import Array, Command, Measurement
from ..model.site import Site
from ..model.structure import Structure

LONGEST_TICK_S = 0.01
ROW_FIELDS = ("battery_mw", "supercap_mw", "battery_mwh", "supercap_mwh")

_NATIVE = Path(__file__).parent / "native"

ffi.cdef(declarations(_NATIVE / "plant.h"))


@cache
def plant_library() -> Any:
    """Its key is also worked out by tools/package.cmake, which builds it at install."""
    files = sorted(_NATIVE.glob("*.[ch]"))
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
    return open_library(
        f"plant-{Structure().label}-{fingerprint()}-{digest}",
        lambda output: compile_library(output, _NATIVE.glob("*.c"), [PUBLIC_HEADER.parent]),
    )


def ticks_per_step(site: Site) -> int:
    """The fewest ticks of at most 10 ms that make up a step."""
    return math.ceil(site.controller.step_s / LONGEST_TICK_S - 1e-9)


class Plant:
    """Both converters, with delay, saturation and lag, and their stores, with losses."""

    def __init__(self, site: Site) -> None:
        self.tick_s = site.controller.step_s / ticks_per_step(site)
        self._library = plant_library()
        self._plant, self._now = ffi.new("plant *"), ffi.new("gmpc_measurement *")
        self._library.plant_init(self._plant, site_struct(site), len(site.stores), self.tick_s)

    def measure(self, load_mw: float) -> Measurement:
        now = self._now
        self._library.plant_measure(self._plant, load_mw, now)
        return Measurement(load_mw=load_mw, **{name: getattr(now, name) for name in ROW_FIELDS})

    def hold(self, command: Command, rows: Array) -> None:
        """Hold a command for one tick a row, and fill in each row's ROW_FIELDS."""
        c_command = ffi.new("gmpc_command *", [command.battery_mw, command.supercap_mw])
        c_rows = ffi.from_buffer("plant_row[]", rows, require_writable=True)
        self._library.plant_hold(self._plant, c_command, len(c_rows), c_rows)
