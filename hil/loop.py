"""The closed loop, as fast as it will go."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..bindings.controller import Controller, engine_of
from ..model.errors import InputError
from ..model.signals import Array
from .plant import ROW_FIELDS, Plant, ticks_per_step
from .run_record import RunRecord

_STEPS_A_REPORT = 20


def run_closed_loop(
    controller: Controller,
    load: Callable[[Array], Array],
    duration_s: float,
    progress: Callable[[int, int], None] | None = None,
) -> RunRecord:
    """Run `controller` on its own site's plant. The forecast is the true mean of each step.

    `load` maps times in s to MW, and is read up to one horizon past the end. It is held over each
    tick. The controller measures the tick that has just ended, so it sees what is scored.
    """
    site, engine = controller.site, engine_of(controller)
    plant, ticks, horizon = Plant(site), ticks_per_step(site), site.controller.horizon
    steps = int(duration_s / site.controller.step_s + 1e-9)
    if steps < 1:
        raise InputError(f"a run of {duration_s:g} s is shorter than one step")

    load_mw = load(np.arange((steps + horizon) * ticks, dtype=np.float64) * plant.tick_s)
    means_mw = load_mw.reshape(-1, ticks).mean(axis=1)
    rows = np.empty((steps, ticks, len(ROW_FIELDS)))
    outcomes, status = np.empty((steps, 5)), []

    for k in range(steps):
        now = plant.measure(float(load_mw[max(k * ticks - 1, 0)]))
        command = engine.step(now, means_mw[k : k + horizon])
        plant.hold(command, rows[k])
        status.append(command.status)
        outcomes[k] = (
            command.reoptimized,
            command.iterations,
            command.cost_usd,
            command.gap_usd,
            engine.solve_s,
        )
        if progress and ((k + 1) % _STEPS_A_REPORT == 0 or k + 1 == steps):
            progress(k + 1, steps)

    return RunRecord(
        tick_s=plant.tick_s,
        ticks_per_step=ticks,
        load_mw=load_mw[: steps * ticks],
        **dict(zip(ROW_FIELDS, rows.reshape(steps * ticks, -1).T, strict=True)),
        status=status,
        reoptimized=outcomes[:, 0].astype(np.bool_),
        iterations=outcomes[:, 1].astype(np.int64),
        plan_cost_usd=outcomes[:, 2],
        gap_usd=outcomes[:, 3],
        solve_ms=1e3 * outcomes[:, 4],
    )
