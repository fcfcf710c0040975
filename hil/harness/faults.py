"""A scenario's faults, worked out for every trim period before the run starts.

Chance is drawn here too, so a seed gives the same faults in lockstep and in real time.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.signals import Array, Measurement
from ...model.site import Site
from ..links.link import Damage
from ..sim.equipment import Equipment
from ..sim.plant import POWER_READINGS, Plant
from .faulty_reading import FaultyReading
from .periods import SLACK_S, Periods
from .scenario import FrameFault, MeterFault, Scenario


def with_load_steps(load: Callable[[Array], Array], scenario: Scenario) -> Callable[[Array], Array]:
    def stepped(time_s: Array) -> Array:
        power_mw = load(time_s)
        for step in scenario.load_step:
            during = (time_s + SLACK_S >= step.at_s) & (time_s + SLACK_S < step.end_s)
            power_mw = power_mw + step.add_mw * during
        return power_mw

    return stepped


class Faults:
    """Each array has an entry a period."""

    def __init__(
        self, scenario: Scenario, site: Site, periods: int, equipment: Equipment | None = None
    ) -> None:
        self._periods, self._seed = periods, scenario.seed
        self._stores = (equipment or Equipment.of(site)).stores
        schedule = Periods(periods, site.controller.period_s)
        self._span = schedule.span
        self.any = schedule.during([fault for _, fault in scenario.faults()])
        self.restarts = schedule.during(scenario.restart)

        down = schedule.during(scenario.link_loss)
        self.loses_request = down | self._by_chance(scenario.drop, stream=0)
        self.loses_answer = down | self._by_chance(scenario.drop, stream=1)
        self._corrupts = self._by_chance(scenario.corrupt, stream=2)
        self.delay_s = np.zeros(periods)
        for delay in scenario.delay:
            self.delay_s[self._span(delay)] += delay.delay_s

        self._noise_mw = np.zeros((periods, len(POWER_READINGS)))
        for index, noise in enumerate(scenario.meter_noise):
            part = self._noise_mw[self._span(noise)]
            # The grid meter has its own stream, so a seed gives the others the same noise.
            drawn = [
                self._random(stream, index).normal(0, noise.rms_mw, (len(part), columns))
                for stream, columns in ((3, 3), (5, 1))
            ]
            part += np.hstack(drawn) * [noise.reading in (None, name) for name in POWER_READINGS]
        struck = {fault.reading for _, fault in scenario.faults() if isinstance(fault, MeterFault)}
        self._readings = {name: FaultyReading(name, scenario, schedule) for name in struck}
        self._holds = schedule.during(scenario.hold)

        self._shares = {name: np.ones(periods) for name in site.stores}
        for derate in scenario.derate:
            part = self._shares[derate.store][self._span(derate)]
            np.minimum(part, derate.share, out=part)
        for trip in scenario.trip:
            self._shares[trip.store][self._span(trip)] = 0
        self._plant_shares = dict.fromkeys(site.stores, 1.0)

        self._gains = {name: np.full(periods, store.gain) for name, store in self._stores.items()}
        for converter in scenario.converter_gain:
            self._gains[converter.store][self._span(converter)] *= converter.gain

    def measure(self, period: int, plant: Plant, load_mw: Array) -> Measurement:
        """What the meters and the stores report. Call it for each period in turn.

        `load_mw` is the true load of each tick of the period that has just ended.
        """
        now = plant.measure(load_mw, self._noise_mw[period] if self.any[period] else None)
        changes: dict[str, Any] = {
            name: reading.read(period, getattr(now, name))
            for name, reading in self._readings.items()
        }
        if not self.any[period]:
            return now
        changes["hold"] = bool(self._holds[period])
        for name, store in self._stores.items():
            if (share := float(self._shares[name][period])) < 1:
                changes[f"{name}_charge_limit_mw"] = share * store.charge_mw
                changes[f"{name}_discharge_limit_mw"] = share * store.discharge_mw
        return replace(now, **changes)

    def change_converters(self, period: int, plant: Plant) -> None:
        for index, (name, store) in enumerate(self._stores.items()):
            plant.set_gain(index, float(self._gains[name][period]))
            if (share := float(self._shares[name][period])) != self._plant_shares[name]:
                plant.limit(index, share * store.charge_mw, share * store.discharge_mw)
                self._plant_shares[name] = share

    def damage(self, period: int) -> Damage | None:
        """Flips one bit of the period's request, if that is to be corrupted."""
        if not self._corrupts[period]:
            return None

        def flip(frame: bytes) -> bytes:
            byte, bit = divmod(int(self._random(4, period).integers(8 * len(frame))), 8)
            return frame[:byte] + bytes([frame[byte] ^ 1 << bit]) + frame[byte + 1 :]

        return flip

    def _by_chance(self, faults: Sequence[FrameFault], stream: int) -> NDArray[np.bool_]:
        struck = np.zeros(self._periods, np.bool_)
        for index, fault in enumerate(faults):
            part = struck[self._span(fault)]
            part |= self._random(stream, index).random(len(part)) < fault.share
        return struck

    def _random(self, stream: int, index: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream, index])
