"""Assessments in words, for the terminal and the report."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from .assess import Assessment, Finding, Verdict

_PHRASES = {
    Verdict.FAIL: "fails",
    Verdict.PASS: "passes",
    Verdict.NOT_ASSESSED: "is not fully assessed against",
}


def outcome(assessments: Sequence[Assessment]) -> str:
    """As in "fails AESO, and passes ERCOT and ATC"."""
    clauses = []
    for verdict, phrase in _PHRASES.items():
        if names := [each.rules.name for each in assessments if each.verdict is verdict]:
            listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
            clauses.append(f"{phrase} {listed}")
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))


def quantity(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}"


def reading(finding: Finding) -> str:
    """The value, its margin and its worst moment."""
    if finding.value is None or finding.margin is None:
        return "nothing measured"
    seen = " in what can be seen" if finding.verdict is Verdict.NOT_ASSESSED else ""
    return (
        f"{quantity(finding.value, finding.unit)}{seen}, "
        f"margin {quantity(finding.margin, finding.unit)}, worst from {finding.worst_at_s:.10g} s"
    )


def listing(assessment: Assessment) -> str:
    lines = [f"{assessment.rules.title}: {assessment.verdict.upper()}"]
    for finding in assessment.findings:
        allowed = quantity(finding.limit, finding.unit)
        lines.append(f"  {finding.verdict:14}{finding.label}, at most {allowed}")
        lines += [f"{'':16}{line}" for line in (reading(finding), finding.note) if line]
    lines += textwrap.wrap(assessment.rules.note, 98, initial_indent="  ", subsequent_indent="  ")
    return "\n".join(lines)
