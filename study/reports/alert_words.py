"""The controller's alerts in words, each with what to do."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...hil.sim.run_record import RunRecord
from ...model.signals import Alert


@dataclass(frozen=True)
class Words:
    what: str
    advice: str


WORDS = {
    Alert.RULE: Words(
        "A rule was broken, or the storage could not keep it",
        "Look in the plots for a store at its rating or at the end of its energy window: gmpc "
        "size finds storage that is enough. If there is none, raise controller.rule_margin, or "
        "check whether the load's edges are too fast for the meters and converters",
    ),
    Alert.RESERVE: Words(
        "The reserve was short: a crash or a start could have broken a rule",
        "Check min_mw and max_mw in [load], and the battery's initial_mwh. If they are right, "
        "the storage is too small for that range of load: gmpc size finds what it needs",
    ),
    Alert.NOTICE: Words(
        "A notice was not a possible one, and was not used",
        "Check that its load is in MW and within the site's range, and that its time is in "
        "seconds and at most a day ahead",
    ),
}


@dataclass(frozen=True, kw_only=True)
class RaisedAlert:
    alert: Alert
    first_s: float
    """The start of the first step that had it."""
    last_s: float
    """The end of the last."""
    total_s: float
    steps: int

    @property
    def name(self) -> str:
        return str(self.alert.name).lower()

    def __str__(self) -> str:
        words, first, last = WORDS[self.alert], f"{self.first_s:.9g}", f"{self.last_s:.9g}"
        unbroken = abs(self.last_s - self.first_s - self.total_s) < 1e-6
        span = f"from {first} to {last} s" if unbroken else f"in all, between {first} and {last} s"
        return f"{words.what} ({self.alert.name}, for {self.total_s:.9g} s {span}). {words.advice}."


def alerts_in(record: RunRecord) -> list[RaisedAlert]:
    """The most serious first."""
    step_s = record.tick_s * record.ticks_per_step
    return [
        RaisedAlert(
            alert=alert,
            first_s=round(int(steps[0]) * step_s, 9),
            last_s=round(int(steps[-1] + 1) * step_s, 9),
            total_s=round(len(steps) * step_s, 9),
            steps=len(steps),
        )
        for alert in Alert
        if len(steps := np.flatnonzero(record.alerts & int(alert)))
    ]
