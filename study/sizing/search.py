"""The search itself. It knows nothing of the controller, or of how or where a design is tried.

A search is a generator: it yields the designs that it wants tried, and is sent their trials. So
the result does not depend on the number of workers.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from .design import RATINGS, Design, Market
from .moves import Move, moves
from .trial import Outcome

STEP = 0.012
"""The least saving that is tried, as a share of the price."""
GALLOP = 3
BRACKET = 1.08
"""The first design is shrunk to within this factor, before any other mix is tried."""
LOWEST_FLOOR = 1 / 128
"""Of the first design's price, where there is no better floor."""
BATCH = 2
MAX_SAVINGS = 40
SMALLER = 0.85


@dataclass(frozen=True, kw_only=True)
class Trial:
    design: Design
    price_usd: float
    outcome: Outcome
    """The worst over the loads."""
    passed: bool


T = TypeVar("T")
Search = Generator[list[Design], list[Trial], T]


@dataclass(frozen=True, kw_only=True)
class Space:
    market: Market
    starts: tuple[Design, ...]
    """They are tried in order, until one passes."""
    tunings: tuple[str, ...]
    has_supercap: bool
    mixes: tuple[Design, ...] = ()
    """Other proportions of the four ratings, which are each tried at the best price so far."""
    floor_usd: float = 0.0
    """Nothing cheaper can pass."""
    battery_start: float = 0.5
    """The site's own."""


def search(space: Space) -> Search[tuple[Trial, Trial | None]]:
    """The cheapest that passes and the same 15 % smaller, or else the nearest miss and None."""
    tried: list[Trial] = []
    for first in range(0, len(space.starts), BATCH):
        tried += yield [space.market.offer(each) for each in space.starts[first : first + BATCH]]
        if best_of(tried).passed:
            break
    if not (best := best_of(tried)).passed:
        return best, None
    descent = _Descent(space, best)
    yield from descent.run()
    for _ in range(MAX_SAVINGS):
        # Less storage is not quite always worse.
        (smaller,) = yield [space.market.offer(descent.best.design.all_scaled(SMALLER))]
        if not (smaller.passed and smaller.price_usd < descent.best.price_usd):
            break
        descent.best = smaller
    return descent.best, smaller


def best_of(trials: Iterable[Trial]) -> Trial:
    """The cheapest that passes, or else the nearest miss. Of equals, the first."""
    return min(trials, key=lambda t: (0, t.price_usd) if t.passed else (1, t.outcome.usage))


class _Descent:
    """A pattern search. Each move is tried at the least saving, and followed if that passes.

    So a move that leads nowhere costs one run, or none if a larger design has already failed.
    """

    def __init__(self, space: Space, best: Trial) -> None:
        self._space, self.best = space, best
        self._failed: list[Design] = []

    def run(self) -> Search[None]:
        yield from self._bracket()
        turn = 0
        for _ in range(MAX_SAVINGS):
            space = self._space
            every = moves(
                space.market,
                self.best.design,
                tunings=space.tunings,
                mixes=space.mixes,
                has_supercap=space.has_supercap,
                battery_start=space.battery_start,
            )
            order = [(turn + n) % len(every) for n in range(len(every))]
            found = yield from self._poll({number: every[number] for number in order})
            if found is None:
                return
            yield from self._follow(every[found])
            turn = found + 1

    def _bracket(self) -> Search[None]:
        first, market = self.best, self._space.market
        low, high = max(self._space.floor_usd / first.price_usd, LOWEST_FLOOR), 1.0
        while high / low > BRACKET:
            middle = (low * high) ** 0.5
            passed = yield from self._attempt(market.offer(first.design.all_scaled(middle)))
            low, high = (low, middle) if passed else (middle, high)

    def _poll(self, every: dict[int, Move]) -> Search[int | None]:
        """The number of the first move that passes."""
        waiting = {move(STEP): number for number, move in reversed(every.items())}
        queue = list(reversed(waiting))
        while queue := [design for design in queue if self._is_worth_trying(design)]:
            trials = yield queue[:BATCH]
            self._failed += [trial.design for trial in trials if not trial.passed]
            if passed := [trial for trial in trials if trial.passed]:
                self.best = passed[0]
                return waiting[self.best.design]
            queue = queue[BATCH:]
        return None

    def _follow(self, move: Move) -> Search[None]:
        """Take ever longer steps, and then bisect the last. The first step has passed."""
        low, high = STEP, GALLOP * STEP
        while high < 1 and (yield from self._attempt(move(high))):
            low, high = high, min(GALLOP * high, (1 + high) / 2)
        while high - low > 2.01 * STEP * (1 - low):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if (yield from self._attempt(move(middle))) else (low, middle)
            )

    def _attempt(self, design: Design) -> Search[bool]:
        if not self._is_worth_trying(design):
            return False
        (trial,) = yield [design]
        if trial.passed:
            self.best = trial
        else:
            self._failed.append(design)
        return trial.passed

    def _is_worth_trying(self, design: Design) -> bool:
        price_usd = self._space.market.price_usd(design)
        if not self._space.floor_usd <= price_usd <= (1 - STEP / 3) * self.best.price_usd:
            return False
        return not any(_is_within(design, failed) for failed in self._failed)


def _is_within(design: Design, other: Design) -> bool:
    """Whether it is the same design but for smaller ratings."""
    return (
        (design.tuning, design.battery_start) == (other.tuning, other.battery_start)
        and bool(design.supercap_mw) == bool(other.supercap_mw)
        and all(getattr(design, key) <= getattr(other, key) for key in RATINGS)
    )


def drive(running: Search[T], try_all: Callable[[Sequence[Design]], list[Trial]]) -> T:
    designs = next(running)
    while True:
        trials = try_all(designs)
        try:
            designs = running.send(trials)
        except StopIteration as stop:
            result: T = stop.value
            return result
