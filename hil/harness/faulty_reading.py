"""What a scenario does to one reading, on its way from the meter to the controller.

reading -> delay -> slow update -> gain -> offset -> swapped words -> freeze -> NaN
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from .periods import SLACK_S, Periods
from .scenario import MeterFault, Scenario

_Fault = TypeVar("_Fault", bound=MeterFault)
_FLOAT32_MAX = float(np.finfo(np.float32).max)


class FaultyReading:
    """Each array has an entry a period."""

    def __init__(self, name: str, scenario: Scenario, periods: Periods) -> None:
        def own(faults: Sequence[_Fault]) -> list[_Fault]:
            return [fault for fault in faults if fault.reading == name]

        self._history = np.empty(periods.count)
        self._source = np.arange(periods.count)
        """The period whose reading is passed on."""
        for delay in own(scenario.meter_delay):
            late = math.ceil((delay.delay_s - SLACK_S) / periods.period_s)
            self._source[periods.span(delay)] -= late
        np.maximum(self._source, 0, out=self._source)
        for update in own(scenario.meter_update):
            part = self._source[periods.span(update)]
            updates = (np.arange(len(part)) * periods.period_s + SLACK_S) // update.update_s
            part[:] = part[np.searchsorted(updates, updates)]

        self._gain, self._offset = np.ones(periods.count), np.zeros(periods.count)
        for gain in own(scenario.meter_gain):
            self._gain[periods.span(gain)] *= gain.gain
        for offset in own(scenario.meter_offset):
            self._offset[periods.span(offset)] += offset.add

        self._swapped = periods.during(own(scenario.meter_swap))
        self._frozen = periods.during(own(scenario.meter_freeze))
        self._missing = periods.during(own(scenario.meter_nan))
        self._last = math.nan

    def read(self, period: int, value: float) -> float:
        """What the controller gets for a meter's `value`. Call it once a period, in order."""
        self._history[period] = value
        if not (period and self._frozen[period] and self._frozen[period - 1]):
            sent = float(self._history[self._source[period]])
            sent = sent * float(self._gain[period]) + float(self._offset[period])
            self._last = _words_swapped(sent) if self._swapped[period] else sent
        return math.nan if self._missing[period] else self._last


def _words_swapped(value: float) -> float:
    """As when the two Modbus registers of a float32 are read in the wrong order."""
    raw = struct.pack(">f", min(max(value, -_FLOAT32_MAX), _FLOAT32_MAX))
    return float(struct.unpack(">f", raw[2:] + raw[:2])[0])
