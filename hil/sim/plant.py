"""The converter and storage plants, which are written in C so that a day simulates in seconds."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...bindings.compiled import doubles
from ...bindings.library import ffi
from ...bindings.native import NativeCode
from ...model.signals import Array, Command, Fault, Measurement
from ...model.site import Meter, Meters, Site, Store, Table
from .equipment import Equipment

LONGEST_TICK_S = 0.01
MAX_LAG_FACTOR = 4
POWER_READINGS = ("load_mw", "battery_mw", "supercap_mw", "grid_mw")
ROW_FIELDS = ("battery_mw", "supercap_mw", "battery_mwh", "supercap_mwh")
_MEASURED = ("load_mw", "grid_mw", *ROW_FIELDS, "notice_mw", "notice_in_s")

_NATIVE = NativeCode("plant", Path(__file__).with_name("native"))


def ticks_per_step(site: Site) -> int:
    """The fewest ticks of at most 10 ms that make up each trim of a step."""
    trims = site.controller.trims_per_step
    return trims * math.ceil(site.controller.step_s / trims / LONGEST_TICK_S - 1e-9)


class Plant:
    """The converters, their stores and the meters. hil/sim/native/plant.h gives the model."""

    def __init__(
        self, site: Site, lag_factor: float = 1.0, equipment: Equipment | None = None
    ) -> None:
        """`equipment` is the site's own if None. Its lags and dead times get `lag_factor`."""
        self.tick_s = site.controller.step_s / ticks_per_step(site)
        self._ticks_per_trim = ticks_per_step(site) // site.controller.trims_per_step
        self._library = _NATIVE.library
        self._plant, self._now = ffi.new("plant *"), ffi.new("gmpc_measurement *")
        self._unfitted = _unfitted_meters(site)
        spec = _spec(equipment or Equipment.of(site), self.tick_s)
        for store in spec.stores:
            store.ratings.time_constant_s *= lag_factor
            store.ratings.delay_s *= lag_factor
        self._library.plant_init(self._plant, spec)

    def measure(self, load_mw: float | Array, noise_mw: Array | None = None) -> Measurement:
        """`load_mw` is the true load of the last tick, or of each since the last reading.

        `noise_mw` has a value for each of POWER_READINGS. A meter that the site lacks gives NaN.
        """
        now, loads = self._now, np.ravel(load_mw).tolist()
        self._library.plant_measure(self._plant, loads, len(loads), doubles(noise_mw), now)
        readings = {name: getattr(now, name) for name in _MEASURED}
        readings.update(self._unfitted)
        return Measurement(**readings)

    def set_notice(self, notice_mw: float, notice_in_s: float) -> None:
        """What each measurement carries from now on."""
        self._plant.notice_mw, self._plant.notice_in_s = notice_mw, notice_in_s

    @property
    def alerts(self) -> int:
        """The `Alert` bits of all the trims of the latest `trimmed`."""
        return int(self._plant.alerts)

    def set_gain(self, store: int, gain: float) -> None:
        """Change the power that the battery (0) or the supercapacitor (1) gives for a set point."""
        self._plant.stores[store].spec.gain = gain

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
    ) -> Fault:
        """Close the fast loop in C for one tick a row, and return every fault that it gave.

        `trim` has the signature of gmpc_trim. `load_mw` starts with the tick before the first.
        """
        if len(load_mw) <= len(rows) or (noise_mw is not None and noise_mw.size < 4 * len(rows)):
            raise AssertionError("the readings are fewer than the ticks")
        c_rows = ffi.from_buffer("plant_row[]", rows, require_writable=True)
        readings = doubles(load_mw), doubles(noise_mw)
        return Fault(
            self._library.plant_trimmed(
                self._plant, trim, controller, self._ticks_per_trim, *readings, len(c_rows), c_rows
            )
        )


def _unfitted_meters(site: Site) -> dict[str, float]:
    meters = site.meters or Meters(load=Meter())
    return {f"{name}_mw": math.nan for name in ("load", "grid") if not getattr(meters, name)}


def _spec(equipment: Equipment, tick_s: float) -> Any:
    def split(table: Table, inner: str, base: type[Table]) -> dict[str, Any]:
        """The keys that a site has too go in a struct of gmpc.h."""
        values = table.model_dump(exclude_none=True)
        shared = {key: values.pop(key) for key in base.model_fields if key in values}
        return {inner: shared, **values}

    stores = equipment.stores.values()
    meters = equipment.meters
    return ffi.new(
        "plant_spec *",
        {
            "stores": [split(store, "ratings", Store) for store in stores],
            "meters": [
                split(meter, "timing", Meter)
                for meter in (meters.load, meters.stores, meters.stores, meters.grid)
            ],
            "tick_s": tick_s,
            "store_count": len(stores),
        },
    )
