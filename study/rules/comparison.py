"""A run's rules before and after smoothing, as its summary and its report show them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...hil.sim.run_record import RunRecord
from ...model.rules.schema import Band, Rules
from ..loads.demand import Demand
from .assess import Assessment, Verdict, assess
from .series import Series
from .text import listing, outcome, quantity, reading


@dataclass(frozen=True)
class Comparison:
    before: tuple[Assessment, ...]
    after: tuple[Assessment, ...]
    caveat: str

    @classmethod
    def of(
        cls, rule_sets: tuple[Rules, ...], load: Demand, record: RunRecord, run_in_s: float
    ) -> Comparison:
        before, after = (
            assess(rule_sets, Series.of_run(power_mw, record.tick_s, run_in_s))
            for power_mw in (record.load_mw, record.grid_mw)
        )
        return cls(before, after, sampling_caveat(rule_sets, load))

    @property
    def failed(self) -> bool:
        return any(each.verdict is Verdict.FAIL for each in self.after)

    @property
    def sentence(self) -> str:
        return f"With storage the site {outcome(self.after)}; with none it {outcome(self.before)}."

    def lines(self) -> list[str]:
        """The findings with storage, for a terminal."""
        return [*map(listing, self.after), *([f"Note: {self.caveat}"] if self.caveat else [])]

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": Verdict.worst(each.verdict for each in self.after).value,
            "caveat": self.caveat,
            "before": [each.to_dict() for each in self.before],
            "after": [each.to_dict() for each in self.after],
        }

    def tables(self) -> list[dict[str, Any]]:
        """For each set of rules, a row a limit, with a cell for before and one for after."""
        return [
            {
                "rules": after.rules,
                "rows": [
                    {
                        "label": pair[1].label,
                        "limit": quantity(pair[1].limit, pair[1].unit),
                        "note": pair[1].note,
                        "cells": [(each.verdict.value, reading(each)) for each in pair],
                    }
                    for pair in zip(before.findings, after.findings, strict=True)
                ],
            }
            for before, after in zip(self.before, self.after, strict=True)
        ]


def sampling_caveat(rule_sets: tuple[Rules, ...], load: Demand) -> str:
    """A simulation's verdict covers only what its load file could show."""
    tops_hz = [
        each.high_hz for rules in rule_sets for each in rules.limits if isinstance(each, Band)
    ]
    if load.sample_times_s is None or not tops_hz:
        return ""
    nyquist_hz = 0.5 / float(np.median(np.diff(load.sample_times_s)))
    if nyquist_hz >= max(tops_hz):
        return ""
    return (
        f"the load's file shows nothing above {nyquist_hz:.3g} Hz and the rules reach "
        f"{max(tops_hz):g} Hz, so the verdicts are on the simulated load alone"
    )
