"""The closed loop, as fast as it will go."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...bindings.compiled import CompiledController
from ...bindings.controller import Controller, engine_of
from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import MAX_MW, Site
from .equipment import Equipment
from .notices import Notice, notice_at
from .plant import MAX_LAG_FACTOR, ROW_FIELDS, Plant, ticks_per_step
from .run_record import RunRecord

_STEPS_A_REPORT = 20


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """How the simulated site differs from the one that the controller is told of."""

    meter_noise_mw: float = 0.0
    """The rms of white noise on each power reading."""
    lag_factor: float = 1.0
    """The converters' true lag and delay over the configured ones."""
    equipment: Equipment | None = None
    """The true meters and stores. None is as the site describes them."""
    notices: tuple[Notice, ...] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.lag_factor <= MAX_LAG_FACTOR:
            raise InputError(
                f"the lag factor must be from 0 to {MAX_LAG_FACTOR}, not {self.lag_factor:g}"
            )
        if not 0 <= self.meter_noise_mw <= MAX_MW:
            raise InputError(
                f"the meter noise must be from 0 to {MAX_MW:g} MW, not {self.meter_noise_mw:g}"
            )

    def plant(self, site: Site) -> Plant:
        return Plant(site, self.lag_factor, self.equipment)

    def scored_site(self, site: Site) -> Site:
        return self.equipment.scored_site(site) if self.equipment else site

    def noise_source(self) -> Callable[[int], Array | None]:
        """A function that draws the noise of the next so many ticks."""
        first, second = np.random.default_rng(self.seed), np.random.default_rng([self.seed, 1])

        def draw(ticks: int) -> Array | None:
            """The grid meter has its own stream, so a seed gives the others the same noise."""
            if not self.meter_noise_mw:
                return None
            shapes = ((first, 3), (second, 1))
            return np.hstack([rng.normal(0, self.meter_noise_mw, (ticks, n)) for rng, n in shapes])

        return draw


AS_CONFIGURED = Conditions()


def sample_load(
    site: Site, load: Callable[[Array], Array], duration_s: float, extra_steps: int = 0
) -> tuple[int, Array]:
    """The steps of a run, and the load that the meter sees at the start of each tick.

    The load is held over a tick, and the meter sees the tick that has just ended, so the controller
    measures just what is scored. The ticks' own loads are therefore those from index 1 on.
    """
    step_s, ticks = site.controller.step_s, ticks_per_step(site)
    steps = int(duration_s / step_s + 1e-9)
    if steps < 1:
        raise InputError(f"a run of {duration_s:g} s is shorter than one step")
    numbers = np.arange(-1, (steps + extra_steps) * ticks, dtype=np.float64)
    return steps, np.ascontiguousarray(load(np.maximum(numbers, 0) * (step_s / ticks)), np.float64)


def run_closed_loop(
    controller: Controller,
    load: Callable[[Array], Array],
    duration_s: float,
    progress: Callable[[int, int], None] | None = None,
    conditions: Conditions = AS_CONFIGURED,
    preview: bool | None = None,
    after_step: Callable[[], None] | None = None,
) -> RunRecord:
    """Run `controller` on its site's plant. `load` maps times in s to MW.

    With `preview`, the default in paper mode alone, the forecast is the true mean of each step,
    and the load is read one horizon past the end.
    """
    site, engine = controller.site, engine_of(controller)
    field = site.controller.mode == "field"
    preview = not field if preview is None else preview
    plant, ticks, horizon = conditions.plant(site), ticks_per_step(site), site.controller.horizon
    steps, seen_mw = sample_load(site, load, duration_s, horizon if preview else 0)
    means_mw = seen_mw[1:].reshape(-1, ticks).mean(axis=1)
    rows, noise = np.empty((steps, ticks, len(ROW_FIELDS))), conditions.noise_source()
    outcomes, status = np.empty((steps, 5)), []
    faults, alerts = np.zeros((2, steps), np.int64)

    for k in range(steps):
        noise_mw = noise(ticks)
        if conditions.notices:
            plant.set_notice(*notice_at(conditions.notices, k * site.controller.step_s, site))
        now = plant.measure(seen_mw[max(k - 1, 0) * ticks : k * ticks + 1], noise_mw)
        command = engine.step(now, means_mw[k : k + horizon] if preview else None)
        if field and isinstance(engine, CompiledController):
            trim = engine.library.gmpc_trim
            faults[k] = plant.trimmed(trim, engine.handle, seen_mw[k * ticks :], noise_mw, rows[k])
            alerts[k] = plant.alerts
        else:
            plant.hold(command, rows[k])
        faults[k] |= command.faults
        status.append(command.status)
        if after_step:
            after_step()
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
        load_mw=seen_mw[1 : 1 + steps * ticks],
        **dict(zip(ROW_FIELDS, rows.reshape(steps * ticks, -1).T, strict=True)),
        status=status,
        faults=faults,
        alerts=alerts,
        reoptimized=outcomes[:, 0].astype(np.bool_),
        iterations=outcomes[:, 1].astype(np.int64),
        plan_cost_usd=outcomes[:, 2],
        gap_usd=outcomes[:, 3],
        solve_ms=1e3 * outcomes[:, 4],
    )
