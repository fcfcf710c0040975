"""The converter and storage plants, which are written in C so that a day simulates in seconds."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from ...bindings.compiled import doubles, site_struct
from ...bindings.library import ffi
from ...bindings.native import NativeCode
from ...model.signals import Array, Command, Measurement
from ...model.site import Site

LONGEST_TICK_S = 0.01
MAX_LAG_FACTOR = 4
ROW_FIELDS = ("battery_mw", "supercap_mw", "battery_mwh", "supercap_mwh")

_NATIVE = NativeCode("plant", Path(__file__).with_name("native"))


def ticks_per_step(site: Site) -> int:
    """The fewest ticks of at most 10 ms that make up each trim of a step."""
    trims = site.controller.trims_per_step
    return trims * math.ceil(site.controller.step_s / trims / LONGEST_TICK_S - 1e-9)


class Plant:
    """Both converters, with delay, saturation and lag, and their stores, with losses."""

    def __init__(self, site: Site, lag_factor: float = 1.0) -> None:
        """The true lag and delay are `lag_factor` times the site's."""
        self.tick_s = site.controller.step_s / ticks_per_step(site)
        self._ticks_per_trim = ticks_per_step(site) // site.controller.trims_per_step
        self._library = _NATIVE.library
        self._plant, self._now = ffi.new("plant *"), ffi.new("gmpc_measurement *")
        truth = site_struct(site)
        for store in (truth.battery, truth.supercap):
            store.time_constant_s *= lag_factor
            store.delay_s *= lag_factor
        self._library.plant_init(self._plant, truth, len(site.stores), self.tick_s)

    def measure(self, load_mw: float, noise_mw: Array | None = None) -> Measurement:
        """`noise_mw` is added to the readings of load, battery and supercapacitor."""
        now = self._now
        self._library.plant_measure(self._plant, load_mw, doubles(noise_mw), now)
        return Measurement(load_mw=now.load_mw, **{name: getattr(now, name) for name in ROW_FIELDS})

    def limit(self, store: int, charge_mw: float, discharge_mw: float) -> None:
        """Change what the battery (0) or the supercapacitor (1) can do, at once."""
        self._library.plant_limit(self._plant, store, charge_mw, discharge_mw)

    def hold(self, command: Command, rows: Array) -> None:
        """Hold a command for one tick a row, and fill in each row's ROW_FIELDS."""
        c_command = ffi.new("gmpc_command *", [command.battery_mw, command.supercap_mw])
        c_rows = ffi.from_buffer("plant_row[]", rows, require_writable=True)
        self._library.plant_hold(self._plant, c_command, len(c_rows), c_rows)

    def trimmed(
        self, trim: Any, controller: Any, load_mw: Array, noise_mw: Array | None, rows: Array
    ) -> None:
        """Close the fast loop in C for one tick a row. `trim` has the signature of gmpc_trim.

        `load_mw` and the rows of `noise_mw` are what the meters see at the start of each tick.
        """
        if len(load_mw) < len(rows) or (noise_mw is not None and noise_mw.size < 3 * len(rows)):
            raise AssertionError("the readings are fewer than the ticks")
        c_rows = ffi.from_buffer("plant_row[]", rows, require_writable=True)
        readings = doubles(load_mw), doubles(noise_mw)
        self._library.plant_trimmed(
            self._plant, trim, controller, self._ticks_per_trim, *readings, len(c_rows), c_rows
        )
