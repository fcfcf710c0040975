"""Checks a power series against rules: pass, fail or not assessed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from ...model.rules.schema import (
    Amplitude,
    Band,
    Change,
    EnergyShare,
    Limit,
    PeakToPeak,
    Rules,
    SpectralBand,
)
from .series import Series
from .spectra import energy_share, largest_amplitude
from .swings import largest_change, largest_peak_to_peak

SIMULATED_REACH = 0.9
"""A simulation can pass a band if its Nyquist frequency is this close to the upper edge."""
_SLACK = 1 + 1e-9


class Verdict(StrEnum):
    PASS = "pass"
    NOT_ASSESSED = "not assessed"
    FAIL = "fail"

    @classmethod
    def worst(cls, verdicts: Iterable[Verdict]) -> Verdict:
        return max(verdicts, key=list(cls).index, default=cls.PASS)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One limit on one series. `value` covers the measurable part, and is None if there is none."""

    label: str
    verdict: Verdict
    unit: str
    limit: float
    value: float | None
    worst_at_s: float | None
    note: str

    @property
    def margin(self) -> float | None:
        return None if self.value is None else self.limit - self.value

    @property
    def usage(self) -> float:
        """The value divided by the limit."""
        return (self.value or 0.0) / self.limit

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "verdict": self.verdict.value, "margin": self.margin}


@dataclass(frozen=True)
class Assessment:
    rules: Rules
    findings: tuple[Finding, ...]

    @property
    def verdict(self) -> Verdict:
        return Verdict.worst(finding.verdict for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.rules.model_dump(include={"name", "status", "date", "note"}),
            "verdict": self.verdict.value,
            "limits": [finding.to_dict() for finding in self.findings],
        }


def assess(rule_sets: Iterable[Rules], series: Series) -> tuple[Assessment, ...]:
    return tuple(
        Assessment(rules, tuple(assess_limit(limit, series) for limit in rules.limits))
        for rules in rule_sets
    )


def assess_limit(limit: Limit, series: Series) -> Finding:
    """Partial data can fail a limit. To pass, the series must cover the limit's whole scope."""
    if isinstance(limit, EnergyShare):
        unit, allowed = "%", limit.limit_percent
    else:
        unit, allowed = "MW", limit.allowed_mw(float(series.power_mw.mean()))
    value, at_s = _measure(limit, series) if _measurable(limit, series) else (None, None)
    notes = _coverage_gaps(limit, series)
    # Missing data could only increase a swing, but it could reduce an energy share.
    decisive = not (notes and isinstance(limit, EnergyShare))
    if value is not None and value > allowed * _SLACK and decisive:
        verdict = Verdict.FAIL
    else:
        verdict = Verdict.NOT_ASSESSED if notes or value is None else Verdict.PASS
    if not notes and isinstance(limit, Band) and limit.high_hz > series.nyquist_hz * _SLACK:
        notes = [f"assessed up to {series.nyquist_hz:.3g} Hz; the simulation has nothing above"]
    return Finding(
        label=str(limit),
        verdict=verdict,
        unit=unit,
        limit=allowed,
        value=value,
        worst_at_s=None if at_s is None else round(at_s, 6),
        note="; ".join(notes),
    )


def _measure(limit: Limit, series: Series) -> tuple[float, float]:
    match limit:
        case Change():
            return largest_change(limit, series)
        case PeakToPeak():
            return largest_peak_to_peak(limit, series)
        case Amplitude():
            return largest_amplitude(limit, series)
        case EnergyShare():
            return energy_share(limit, series)


def _measurable(limit: Limit, series: Series) -> bool:
    if isinstance(limit, SpectralBand) and series.duration_s * _SLACK < limit.window_s:
        return False
    if isinstance(limit, Band) and limit.low_hz * _SLACK >= series.nyquist_hz:
        return False
    return len(series.power_mw) > 1


def _coverage_gaps(limit: Limit, series: Series) -> list[str]:
    """Why the series cannot show all that the limit covers."""
    found, finest_s = [], limit.window_s
    if isinstance(limit, Change):
        needed_s, finest_s = limit.window_s + limit.mean_s, min(finest_s, limit.mean_s or finest_s)
    else:
        needed_s = max(limit.window_s, 1 / limit.low_hz)
    if series.duration_s * _SLACK < needed_s:
        found.append(f"the trace lasts {series.duration_s:.4g} s, and this needs {needed_s:g} s")
    sampling = f"a sample every {series.resolution_s:.3g} s"
    reach = SIMULATED_REACH if series.simulated else 1.0
    if isinstance(limit, Band) and series.nyquist_hz * _SLACK < reach * limit.high_hz:
        found.append(f"{sampling} shows nothing above {series.nyquist_hz:.3g} Hz")
    elif series.resolution_s > finest_s * 1.01:  # A logger's clock is a little off.
        found.append(f"{sampling} cannot show {finest_s:g} s")
    if series.gap_s > max(limit.window_s, series.resolution_s * 2):
        found.append(f"a gap of {series.gap_s:.4g} s hides a whole window")
    return found
