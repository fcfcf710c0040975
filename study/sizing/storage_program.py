"""The linear program of ideal stores: their ratings, price, and output in each block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, sparse

from .design import Design, Market

Indices = NDArray[np.intp]
Terms = Sequence[tuple[Indices, ArrayLike]]
"""Variables and their weights. One variable or weight stands for the same in every row."""

MAX_ITERATIONS = 100_000


@dataclass(frozen=True, kw_only=True)
class StoreModel:
    power_share: float
    """True power over a design's."""
    window_share: float
    """The usable energy over a design's `max_mwh`."""
    charge_efficiency: float
    discharge_efficiency: float


@dataclass
class _Rows:
    entries: list[tuple[Any, ...]] = field(default_factory=list)
    sides: list[Any] = field(default_factory=list)

    def add(self, terms: Terms, side: ArrayLike, summed: bool = False) -> None:
        first = sum(map(len, self.sides))
        count = 1 if summed else max(len(columns) for columns, _ in terms)
        if all(len(columns) for columns, _ in terms):
            rows = first + np.arange(count)
            self.entries += [tuple(np.broadcast_arrays(rows, *term)) for term in terms]
            self.sides.append(np.broadcast_to(side, count))

    def matrix(self, width: int) -> tuple[Any, Any]:
        rows, columns, weights = map(np.concatenate, zip(*self.entries, strict=True))
        side = np.concatenate(self.sides)
        return sparse.csr_array((weights, (rows, columns)), shape=(len(side), width)), side


class StorageProgram:
    """Energy is in MW blocks, and prices in units of the dearer store's price for a MW."""

    def __init__(
        self,
        stores: Mapping[str, StoreModel],
        market: Market,
        blocks: int,
        ticks: int,
        tick_s: float,
    ) -> None:
        self._floors: list[float] = []
        self._equal, self._at_most = _Rows(), _Rows()
        self._block_h = ticks * tick_s / 3600
        self._ratings: dict[str, Indices] = {}
        self._prices: dict[int, float] = {}
        self._flows: list[tuple[Indices, Indices]] = []
        self.power = self.variables(1, 0)
        """The true ratings of all the stores together."""
        for name, store in stores.items():
            power, energy = self.variables(1, 0), self.variables(1, 0)
            self._ratings |= {f"{name}_mw": power, f"{name}_mwh": energy}
            self._prices[power[0]] = getattr(market, f"{name}_usd_per_kw")
            self._prices[energy[0]] = getattr(market, f"{name}_usd_per_kwh") * self._block_h
            least = getattr(market, f"{name}_least_s") / 3600 / self._block_h
            self.at_most([(power, least), (energy, -1)], 0)

            out, into = self.variables(blocks, 0), self.variables(blocks, 0)
            stored = self.variables(blocks + 1, 0)
            self._flows.append((out, into))
            self.at_most([(out, 1), (into, 1), (power, -store.power_share)], 0)
            losses = [(out, 1 / store.discharge_efficiency), (into, -store.charge_efficiency)]
            self.equal([(stored[1:], 1), (stored[:-1], -1), *losses], 0)
            # Power is sampled at the end of a tick, so its sum can be a tick off at each end.
            slack = 2 * store.power_share / store.discharge_efficiency / ticks
            self.at_most([(stored, 1), (energy, -store.window_share), (power, -slack)], 0)
        shares = [(self._ratings[f"{name}_mw"], s.power_share) for name, s in stores.items()]
        self.equal([(self.power, -1), *shares], 0)

    def variables(self, count: int, floor: float = -np.inf) -> Indices:
        self._floors += [floor] * count
        return np.arange(len(self._floors) - count, len(self._floors))

    def output(self, weight: ArrayLike) -> Terms:
        """The mean power of all the stores in each block, times `weight`."""
        return [
            (flow, sign * np.asarray(weight))
            for pair in self._flows
            for flow, sign in zip(pair, (1, -1), strict=True)
        ]

    def equal(self, terms: Terms, side: ArrayLike) -> None:
        self._equal.add(terms, side)

    def at_most(self, terms: Terms, side: ArrayLike) -> None:
        self._at_most.add(terms, side)

    def sum_at_most(self, terms: Terms, side: float) -> None:
        """One row, which has every variable of every term."""
        self._at_most.add(terms, side, summed=True)

    def solve(self) -> Design | None:
        """The cheapest ratings. None if the solver did not prove them so, which gives no bound."""
        width = len(self._floors)
        prices = np.zeros(width)
        prices[list(self._prices)] = list(self._prices.values())
        result = optimize.linprog(
            prices / prices.max(),
            *self._at_most.matrix(width),
            *self._equal.matrix(width),
            bounds=np.column_stack([self._floors, np.full(width, np.inf)]),
            method="highs-ipm",
            options={"maxiter": MAX_ITERATIONS},
        )
        if not result.success:
            return None
        ratings: dict[str, Any] = {"supercap_mw": 0.0, "supercap_mwh": 0.0} | {
            key: max(0.0, float(result.x[index[0]])) * (self._block_h if key[-1] == "h" else 1)
            for key, index in self._ratings.items()
        }
        return Design(**ratings, tuning="")
