"""One power series against grid rules: what `gmpc check` prints and `gmpc.check` returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...model.rules.files import read_all
from ..loads.load import Shaping
from ..loads.reading import ReadOptions, read_trace
from .assess import Assessment, Verdict, assess
from .series import Series
from .sources import run_in_of, run_timeseries, series_of
from .text import listing, outcome

FORMAT = 1


@dataclass(frozen=True)
class Compliance:
    """The findings on one series. Print it for a table of each limit."""

    _source: str
    _column: str
    _series: Series = field(repr=False)
    _assessments: tuple[Assessment, ...] = field(repr=False)

    @property
    def verdict(self) -> Verdict:
        """The worst of all limits: "pass", "not assessed" or "fail"."""
        return Verdict.worst(each.verdict for each in self._assessments)

    def to_dict(self) -> dict[str, Any]:
        """The tree that `gmpc check --json` prints."""
        series = self._series
        return {
            "format": FORMAT,
            "source": self._source,
            "column": self._column,
            "simulated": series.simulated,
            "from_s": series.start_s,
            "duration_s": round(series.duration_s, 6),
            "sample_s": round(series.resolution_s, 9),
            "verdict": self.verdict.value,
            "rules": [each.to_dict() for each in self._assessments],
        }

    def __repr__(self) -> str:
        return f"<Compliance: it {outcome(self._assessments)}>"

    def __str__(self) -> str:
        series = self._series
        head = (
            f"{self._column}, {'simulated' if series.simulated else 'measured'}: "
            f"{series.duration_s:.6g} s from {series.start_s:g} s, "
            f"a sample every {series.resolution_s:.3g} s"
        )
        tail = f"It {outcome(self._assessments)}."
        return "\n\n".join([head, *map(listing, self._assessments), tail])


def check_file(
    source: str,
    rules: Sequence[str],
    options: ReadOptions,
    shaping: Shaping,
    *,
    duration_s: float | None,
    skip_run_in: bool,
    warn: Callable[[Sequence[str]], None],
) -> Compliance:
    """`source` is a power log, or a run's folder or timeseries.csv."""
    rule_sets = read_all(rules)
    if timeseries := run_timeseries(Path(source)):
        options = replace(options, column=options.column or ["grid_mw"], time_column="time_s")
        shaping = replace(shaping, from_s=run_in_of(timeseries)) if skip_run_in else shaping
    trace = read_trace(timeseries or source, options)
    warn(() if timeseries else trace.warnings)
    series = series_of(trace, shaping, duration_s, simulated=timeseries is not None)
    return Compliance(source, trace.column, series, assess(rule_sets, series))
