"""The crashes and starts that a reserve must ride through, and the worst moments for them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...hil.sim.run_record import RunRecord
from ...model.rules.schema import Rules
from ...model.signals import Array
from ...model.site import MAX_MW, ExpectedLoad, Site
from .closed_forms import ramp_mwh, ramp_s
from .design import MIN_MW

USUAL_EDGE_S = 1.0
"""An event crosses the load's range in this time, or faster if the load has a steeper edge."""
START_UP_S = 2.0
"""No event is put this early, while control fades in."""
SETTLED_S = 20.0
"""Until then the controller's means of the load are short, and so see an event sooner."""
LATE_SHARE = 0.9
"""Of a window: an event's edge must fall within the window that holds the furthest grid power."""
SETTLING = 1.5
"""A run goes on after an event for this many times the ramp that the rules allow."""


@dataclass(frozen=True, kw_only=True)
class Event:
    """From `at_s` the load goes straight to `level_mw`, and stays there."""

    at_s: float
    level_mw: float
    mw_per_s: float
    lasts_s: float

    def applied_to(self, load_mw: Array, tick_s: float, ticks: int) -> Array:
        first = round(self.at_s / tick_s)
        load_mw = np.pad(load_mw, (0, max(first + 1 - len(load_mw), 0)), "edge")
        reach_mw = self.mw_per_s * tick_s * np.arange(ticks - first)
        after_mw = np.clip(self.level_mw, load_mw[first] - reach_mw, load_mw[first] + reach_mw)
        return np.concatenate([load_mw[:first], after_mw])


@dataclass(frozen=True, kw_only=True)
class Reserve:
    levels_mw: tuple[float, ...]
    mw_per_s: float
    ramp_s_per_mw: float
    window_s: float
    lasts_s: float

    @classmethod
    def of(
        cls,
        expected: ExpectedLoad,
        load_mw: Array,
        tick_s: float,
        rule_sets: Sequence[Rules],
        edge_s: float = USUAL_EDGE_S,
    ) -> Reserve | None:
        """None if the site keeps no reserve."""
        levels_mw = tuple(mw for mw in (expected.min_mw, expected.max_mw) if mw)
        range_mw = float(np.ptp([load_mw.min(), load_mw.max(), *levels_mw]))
        if not (levels_mw and range_mw):
            return None
        steepest = float(np.abs(np.diff(load_mw)).max(initial=0)) / tick_s
        crossing_s = ramp_s(rule_sets, range_mw, float(load_mw.mean()))
        window_s = max(limit.window_s for rules in rule_sets for limit in rules.limits)
        return cls(
            levels_mw=levels_mw,
            mw_per_s=max(steepest, range_mw / edge_s),
            ramp_s_per_mw=crossing_s / range_mw,
            window_s=window_s,
            lasts_s=SETTLING * crossing_s + window_s,
        )

    def event(self, at_s: float, level_mw: float) -> Event:
        return Event(at_s=at_s, level_mw=level_mw, mw_per_s=self.mw_per_s, lasts_s=self.lasts_s)

    def worst_events(self, record: RunRecord, from_s: float) -> list[Event]:
        """For each level: when grid power is furthest from it; when it has since used the most of
        the rules' window; and when the ramp to it would take the battery nearest to its end."""
        first = min(round(START_UP_S / record.tick_s), len(record.load_mw) // 2)
        first = max(first, round(from_s / record.tick_s))
        grid_mw, stored_mwh = record.grid_mw[first:], record.battery_mwh[first:]
        found = []
        for level_mw in self.levels_mw:
            surplus_mw = grid_mw - level_mw
            sign = np.sign(surplus_mw[np.abs(surplus_mw).argmax()])
            gap_mw = np.maximum(sign * surplus_mw, 0)
            spent_mwh = sign * stored_mwh + gap_mw**2 * ramp_mwh(1, self.ramp_s_per_mw)
            furthest = int(gap_mw.argmax())
            later_mw = gap_mw[furthest:][: math.ceil(LATE_SHARE * self.window_s / record.tick_s)]
            moments = furthest, furthest + int(later_mw.argmin()), int(spent_mwh.argmax())
            times_s = [(first + index) * record.tick_s for index in moments]
            times_s += [max(time_s, SETTLED_S) for time_s in times_s]
            found += [self.event(time_s, level_mw) for time_s in dict.fromkeys(times_s)]
        return found


def reserve_for(site: Site, loads_mw: Sequence[Array]) -> dict[str, float]:
    """The keys of `[load]` that span these loads and the site's own, rounded outward."""
    ends_mw = [float(end) for load_mw in loads_mw for end in (load_mw.min(), load_mw.max())]
    ends_mw += [mw for mw in (site.load.min_mw, site.load.max_mw) if mw]
    high_mw = max(*ends_mw, MIN_MW)
    digits = 3 - math.floor(math.log10(high_mw))
    # A `min_mw` of 0 would mean no reserve.
    return {
        "min_mw": max(round(math.floor(min(ends_mw) * 10**digits) / 10**digits, digits), MIN_MW),
        "max_mw": min(round(math.ceil(high_mw * 10**digits) / 10**digits, digits), MAX_MW),
    }
