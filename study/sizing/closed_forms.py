"""What a range of load asks of the storage, with no simulation."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.rules.schema import Change, PeakToPeak, Rules

UNLIMITED_RAMP_S = 60.0
"""The time that is allowed for a change of level, where no limit has a window."""


def ramp_s(rule_sets: Sequence[Rules], range_mw: float, mean_mw: float) -> float:
    """The time in which grid power can cross `range_mw`: range / min(limit / window)."""
    return max(
        (
            range_mw * limit.window_s / limit.allowed_mw(mean_mw)
            for rules in rule_sets
            for limit in rules.limits
            if isinstance(limit, Change | PeakToPeak)
        ),
        default=UNLIMITED_RAMP_S,
    )


def ramp_mwh(step_mw: float, duration_s: float) -> float:
    """The energy between a step of load and the straight ramp of grid power that follows it."""
    return step_mw * duration_s / 2 / 3600
