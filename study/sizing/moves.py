"""The ways in which a design can be made cheaper.

They are straight lines in four sums of money: each store's power with the least energy that it is
sold with, and each store's energy beyond that. The price is the total of the four.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...model.signals import Array
from .design import MIN_MW, Design, Market

Move = Callable[[float], Design]
"""The design that saves this share of the price. It saves less where a rating runs out."""

START_STEP = 0.15
START_RANGE = (0.05, 0.95)


def moves(
    market: Market,
    design: Design,
    *,
    tunings: Sequence[str],
    mixes: Sequence[Design],
    has_supercap: bool,
    battery_start: float,
) -> list[Move]:
    """Those that change the most come first."""
    budget = _Budget(market)
    spent_usd = budget.of(design)
    price_usd = float(spent_usd.sum())

    def along(direction: Array, base: Design = design) -> Move:
        change_usd = direction * price_usd / -direction.sum()
        return lambda saving: budget.design(spent_usd + saving * change_usd, base)

    def remixed(mix: Design) -> Move:
        mix_usd = budget.of(market.offer(mix))
        return lambda saving: budget.design(
            mix_usd * (1 - saving) * price_usd / mix_usd.sum(), design
        )

    battery, battery_energy, supercap, supercap_energy = np.eye(4)
    directions = [
        -battery_energy,
        -battery,
        budget.least_usd[0] * battery_energy - budget.mw_usd[0] * battery,
    ]
    if has_supercap:
        same_power = budget.mw_usd[1] * supercap - budget.mw_usd[0] * battery
        directions += [-supercap_energy, -supercap, same_power, -same_power]
        directions += [supercap_energy - 2 * battery, battery - 2 * supercap_energy]
    # A move must save money, from a sum that has some.
    directions = [
        each
        for each in directions
        if each.sum() < 0 and (spent_usd[each < 0] > 1e-3 * price_usd).all()
    ]
    found = [
        along(-spent_usd, replace(design, tuning=name)) for name in tunings if name != design.tuning
    ]
    found += [*map(remixed, mixes), *map(along, directions), along(-spent_usd)]
    if spent_usd[1] > 1e-3 * price_usd:
        now = battery_start if design.battery_start is None else design.battery_start
        for step in (START_STEP, -START_STEP, START_STEP / 3, -START_STEP / 3):
            start = round(float(np.clip(now + step, *START_RANGE)), 3)
            found.append(along(-battery_energy, replace(design, battery_start=start)))
    return found


class _Budget:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._least_h = np.array([market.battery_least_s, market.supercap_least_s]) / 3600
        self._mwh_usd = 1e3 * np.array([market.battery_usd_per_kwh, market.supercap_usd_per_kwh])
        self.least_usd = self._least_h * self._mwh_usd
        """The price of the least energy that goes with a MW of each store."""
        power_usd = 1e3 * np.array([market.battery_usd_per_kw, market.supercap_usd_per_kw])
        self.mw_usd = power_usd + self.least_usd

    def of(self, design: Design) -> Array:
        power_mw = np.array([design.battery_mw, design.supercap_mw])
        extra_mwh = np.array([design.battery_mwh, design.supercap_mwh]) - power_mw * self._least_h
        sums_usd = np.column_stack([power_mw * self.mw_usd, extra_mwh * self._mwh_usd])
        return np.asarray(np.maximum(sums_usd.ravel(), 0))

    def design(self, sums_usd: Array, base: Design) -> Design:
        power_usd, extra_usd = np.maximum(sums_usd, 0).reshape(2, 2).T
        power_mw = power_usd / self.mw_usd
        energy_mwh = power_mw * self._least_h + extra_usd / self._mwh_usd
        wanted = replace(
            base,
            battery_mw=max(float(power_mw[0]), MIN_MW),
            battery_mwh=float(energy_mwh[0]),
            supercap_mw=float(power_mw[1]),
            supercap_mwh=float(energy_mwh[1]),
        )
        return self._market.offer(wanted)
