"""A scenario's faults, worked out for every trim period before the run starts.

Chance is drawn here too, so a seed gives the same faults in lockstep and in real time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from ...model.signals import Array, Measurement
from ...model.site import Site
from ..links.link import Damage
from ..sim.plant import Plant
from .scenario import Event, FrameFault, Reading, Scenario

READINGS: tuple[str, ...] = get_args(Reading)
_SLACK = 1e-6


def with_load_steps(load: Callable[[Array], Array], scenario: Scenario) -> Callable[[Array], Array]:
    def stepped(time_s: Array) -> Array:
        power_mw = load(time_s)
        for step in scenario.load_step:
            during = (time_s + _SLACK >= step.at_s) & (time_s + _SLACK < step.end_s)
            power_mw = power_mw + step.add_mw * during
        return power_mw

    return stepped


class Faults:
    """Each array has an entry a period."""

    def __init__(self, scenario: Scenario, site: Site, periods: int) -> None:
        self._site, self._periods, self._period_s = site, periods, site.controller.period_s
        self._seed = scenario.seed
        self.any = self._during([fault for _, fault in scenario.faults()])
        self.restarts = self._during(scenario.restart)

        down = self._during(scenario.link_loss)
        self.loses_request = down | self._by_chance(scenario.drop, stream=0)
        self.loses_answer = down | self._by_chance(scenario.drop, stream=1)
        self._corrupts = self._by_chance(scenario.corrupt, stream=2)
        self.delay_s = np.zeros(periods)
        for delay in scenario.delay:
            self.delay_s[self._span(delay)] += delay.delay_s

        self._noise_mw = np.zeros((periods, 4))
        for index, noise in enumerate(scenario.meter_noise):
            part = self._noise_mw[self._span(noise), :3]
            part += self._random(3, index).normal(0, noise.rms_mw, part.shape)
        self._freezes, self._blanks = (
            {name: self._during([f for f in faults if f.reading == name]) for name in READINGS}
            for faults in (scenario.meter_freeze, scenario.meter_nan)
        )
        self._frozen: dict[str, tuple[int, float]] = {}
        self._holds = self._during(scenario.hold)

        self._shares = {name: np.ones(periods) for name in site.stores}
        for derate in scenario.derate:
            part = self._shares[derate.store][self._span(derate)]
            np.minimum(part, derate.share, out=part)
        for trip in scenario.trip:
            self._shares[trip.store][self._span(trip)] = 0
        self._plant_shares = dict.fromkeys(site.stores, 1.0)

    def measure(self, period: int, plant: Plant, load_mw: float) -> Measurement:
        """What the meters and the stores report. Call it for each period in turn."""
        if not self.any[period]:
            return plant.measure(load_mw)
        now = plant.measure(load_mw, self._noise_mw[period])
        changes: dict[str, Any] = {"hold": bool(self._holds[period])}
        for name in READINGS:
            if self._freezes[name][period]:
                last, value = self._frozen.get(name, (-2, math.nan))
                changes[name] = value if last == period - 1 else getattr(now, name)
                self._frozen[name] = period, changes[name]
            if self._blanks[name][period]:
                changes[name] = math.nan
        for name, store in self._site.stores.items():
            if (share := float(self._shares[name][period])) < 1:
                changes[f"{name}_charge_limit_mw"] = share * store.charge_mw
                changes[f"{name}_discharge_limit_mw"] = share * store.discharge_mw
        return replace(now, **changes)

    def derate(self, period: int, plant: Plant) -> None:
        for index, (name, shares) in enumerate(self._shares.items()):
            if (share := float(shares[period])) != self._plant_shares[name]:
                store = self._site.stores[name]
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

    def _span(self, fault: Event) -> slice:
        """The periods that start during a fault, and one at least."""
        first = math.ceil((fault.at_s - _SLACK) / self._period_s)
        end = math.ceil(min((fault.end_s - _SLACK) / self._period_s, self._periods))
        return slice(first, max(end, first + 1))

    def _during(self, faults: Sequence[Event]) -> NDArray[np.bool_]:
        during = np.zeros(self._periods, np.bool_)
        for fault in faults:
            during[self._span(fault)] = True
        return during

    def _by_chance(self, faults: Sequence[FrameFault], stream: int) -> NDArray[np.bool_]:
        struck = np.zeros(self._periods, np.bool_)
        for index, fault in enumerate(faults):
            part = struck[self._span(fault)]
            part |= self._random(stream, index).random(len(part)) < fault.share
        return struck

    def _random(self, stream: int, index: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream, index])
