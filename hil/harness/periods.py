"""Where a scenario's faults fall among the trim periods of a run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .scenario import Event

SLACK_S = 1e-6


@dataclass(frozen=True)
class Periods:
    count: int
    period_s: float

    def span(self, fault: Event) -> slice:
        """The periods that start during a fault, and one at least."""
        first = math.ceil((fault.at_s - SLACK_S) / self.period_s)
        end = math.ceil(min((fault.end_s - SLACK_S) / self.period_s, self.count))
        return slice(first, max(end, first + 1))

    def during(self, faults: Sequence[Event]) -> NDArray[np.bool_]:
        during = np.zeros(self.count, np.bool_)
        for fault in faults:
            during[self.span(fault)] = True
        return during
