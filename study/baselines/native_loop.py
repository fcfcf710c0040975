"""Runs a baseline controller of native/ on the plant, with the whole loop in C."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...bindings.library import ffi
from ...bindings.native import NativeCode
from ...hil.sim.loop import Conditions
from ...hil.sim.plant import ROW_FIELDS, ticks_per_step
from ...hil.sim.run_record import RunRecord
from ...model.signals import Array
from ...model.site import Site

NATIVE = NativeCode("baseline", Path(__file__).with_name("native"))


def run_native(
    trim: Any,
    state: Any,
    site: Site,
    conditions: Conditions,
    seen_mw: Array,
    noise_mw: Array | None = None,
) -> RunRecord:
    """`seen_mw` is the load as `sample_load` gives it."""
    plant, rows = conditions.plant(site), np.empty((len(seen_mw) - 1, len(ROW_FIELDS)))
    plant.trimmed(trim, ffi.cast("gmpc_controller *", state), seen_mw, noise_mw, rows)
    columns: dict[str, Any] = dict(zip(ROW_FIELDS, rows.T, strict=True))
    return RunRecord(
        tick_s=plant.tick_s, ticks_per_step=ticks_per_step(site), load_mw=seen_mw[1:], **columns
    )
