"""When things happened in a run, and which of them were late."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.signals import Array

STALL_SHARE = 0.5
"""The harness has stalled if it starts a period later than this share of one."""

Mask = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Timing:
    """NaN is what did not happen, or was not measured. Latencies include scheduled delay."""

    period_s: float
    drift_ms: float
    """The wall clock less the plant's, at the end."""

    # An entry a period.
    jitter_ms: Array
    """How long after the period's start the harness sent its request."""
    trim_latency_ms: Array
    trim_on_time: Mask
    trim_instructions: Array
    timed_out: Mask
    """The converters had no fresh command, and stood at zero."""

    # An entry a step.
    step_latency_ms: Array
    step_on_time: Mask
    step_instructions: Array

    @property
    def stalled(self) -> Mask:
        """The periods that the harness itself was late to start, or to end."""
        late: Mask = self.jitter_ms > 1e3 * STALL_SHARE * self.period_s
        late[:-1] |= late[1:]
        return late

    @property
    def stalled_steps(self) -> Mask:
        """The steps that the harness was late to start, or was not there to see the end of."""
        by_step = self.stalled.reshape(len(self.step_on_time), -1)
        stalled: Mask = by_step[:, 0] | by_step[:, -1]
        return stalled

    @property
    def trim_misses(self) -> int:
        return int(np.sum(~self.trim_on_time & ~self.stalled))

    @property
    def deadline_misses(self) -> int:
        return int(np.sum(~self.step_on_time & ~self.stalled_steps))

    @property
    def trims_lost_to_stalls(self) -> int:
        return int(np.sum(~self.trim_on_time & self.stalled))

    @property
    def steps_lost_to_stalls(self) -> int:
        return int(np.sum(~self.step_on_time & self.stalled_steps))
