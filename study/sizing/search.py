"""The search itself. It knows nothing of how or where a design is tried.

A search is a generator: it yields the designs that it wants tried, and is sent their trials. So
several can advance side by side, and the result does not depend on the number of workers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from .design import RATINGS, Design, Market
from .trial import Outcome

SUPERCAP_SHARES = (0.5, 0.0, 0.25, 0.75, 0.95)
"""Of the total power. The tunings are compared at the first."""
POWER_RANGE = 128
POWER_TOLERANCE, ENERGY_TOLERANCE = 1.04, 1.15
HEADROOM = 1.12
"""Energy is sized with this much spare power, or the least change would tip a design over."""
SMALLER = 0.85
MAX_POLISHES = 12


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
    tunings: tuple[str, ...]
    has_supercap: bool
    max_mw: float
    """Of both stores together."""
    max_mwh: float
    """Of each store."""


def search(space: Space) -> Search[tuple[Trial, Trial | None]]:
    """The cheapest that passes and the same 15 % smaller, or else the nearest miss and None."""
    first, *others = SUPERCAP_SHARES if space.has_supercap else (0.0,)
    best = _best((yield from _together(_descend(space, first, name) for name in space.tunings)))
    names = [best.design.tuning] if best.passed else space.tunings
    mixes = yield from _together(_descend(space, each, name) for each in others for name in names)
    best = _best([best, *mixes])
    if not best.passed:
        return best, None
    best = yield from _polish(space, best)
    (smaller,) = yield [best.design.all_scaled(SMALLER)]
    return best, smaller


def _best(trials: Iterable[Trial]) -> Trial:
    """Of equals, the first."""
    return min(trials, key=lambda t: (0, t.price_usd) if t.passed else (1, t.outcome.usage))


def _descend(space: Space, share: float, tuning: str) -> Search[Trial]:
    """For one mix and tuning: the least power, then each store's least energy, then power again."""
    offer = space.market.offer

    def powered(design: Design, factor: float) -> Design:
        return offer(design.scaled(battery_mw=factor, supercap_mw=factor))

    most = Design(
        battery_mw=(1 - share) * space.max_mw,
        battery_mwh=space.max_mwh,
        supercap_mw=share * space.max_mw,
        supercap_mwh=space.max_mwh,
        tuning=tuning,
    )
    (best,) = yield [offer(most)]
    if not best.passed:
        return best
    best = yield from _bisect(best, lambda by: powered(most, by), 1 / POWER_RANGE, POWER_TOLERANCE)
    least = (best.design.battery_mw + best.design.supercap_mw) / space.max_mw
    (roomy,) = yield [powered(most, least * HEADROOM)]
    best = roomy if roomy.passed else best
    for key in ("supercap_mwh", "battery_mwh") if share else ("battery_mwh",):
        best = yield from _min_energy(space, best, key)
    # Where the market's least energy is enough, it falls with the power.
    sized = best.design
    return (
        yield from _bisect(
            best, lambda by: offer(sized.all_scaled(by)), HEADROOM**-2, POWER_TOLERANCE
        )
    )


def _min_energy(space: Space, passing: Trial, key: str) -> Search[Trial]:
    def make(factor: float) -> Design:
        return space.market.offer(passing.design.scaled(**{key: factor}))

    (least,) = yield [make(0)]
    if least.passed:
        return least
    factor = getattr(least.design, key) / getattr(passing.design, key)
    return (yield from _bisect(passing, make, factor, ENERGY_TOLERANCE))


def _bisect(
    passing: Trial, make: Callable[[float], Design], low: float, tolerance: float
) -> Search[Trial]:
    """The least factor from `low` to 1 that passes. `passing` is the trial at 1."""
    high = 1.0
    while high / low > tolerance:
        middle = math.sqrt(low * high)
        (trial,) = yield [make(middle)]
        if trial.passed:
            passing, high = trial, middle
        else:
            low = middle
    return passing


def _polish(space: Space, best: Trial) -> Search[Trial]:
    """Bisection takes less storage to be always worse. It is not quite, so try the neighbours."""
    for _ in range(MAX_POLISHES):
        design = best.design
        nearby = [design.all_scaled(factor) for factor in (SMALLER, 0.97)]
        nearby += [design.scaled(**{key: SMALLER}) for key in RATINGS]
        nearby += [
            design.scaled(battery_mw=factor, battery_mwh=factor) for factor in (0.5, SMALLER)
        ]
        # A saving of under half a percent is not worth another round.
        cheaper = [
            each
            for each in dict.fromkeys(map(space.market.offer, nearby))
            if space.market.price_usd(each) < 0.995 * best.price_usd
        ]
        found = _best([best, *(yield cheaper)])
        if found is best:
            break
        best = found
    return best


def _together(searches: Iterable[Search[Trial]]) -> Search[list[Trial]]:
    """Advance searches side by side. Their results keep their order."""
    running = dict(enumerate(searches))
    results: dict[int, Trial] = {}
    wanted = {number: next(each) for number, each in running.items()}
    while wanted:
        trials = iter((yield [design for designs in wanted.values() for design in designs]))
        for number, designs in list(wanted.items()):
            try:
                wanted[number] = running[number].send([next(trials) for _ in designs])
            except StopIteration as stop:
                results[number] = stop.value
                del wanted[number]
    return [results[number] for number in running]


def drive(running: Search[T], try_all: Callable[[Sequence[Design]], list[Trial]]) -> T:
    designs = next(running)
    while True:
        trials = try_all(designs)
        try:
            designs = running.send(trials)
        except StopIteration as stop:
            result: T = stop.value
            return result
