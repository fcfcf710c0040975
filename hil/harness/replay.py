"""Sends a recording's requests to a target in lockstep, and compares the commands."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...model.errors import InputError
from ...model.signals import Array
from ...support.progress import Progress
from ..links.in_process import InProcessLink
from ..links.link import Link
from .pacing import Clock, Lockstep, Stop
from .recording import NOW, Recording, now_row

TOLERANCE_MW = 1e-4
STORES = ("battery", "supercap")
_EARLIER_FIELD_MODE = (
    "The recording is from an earlier gmpc, whose field mode differed from this one's, so "
    "different commands are expected. Make a new recording to compare against."
)


@dataclass(frozen=True, kw_only=True)
class Difference:
    sequence: int
    time_s: float
    store: str
    expected_mw: float
    found_mw: float
    """NaN if there was no answer."""

    def __str__(self) -> str:
        place = f"at {self.time_s:.3f} s (request {self.sequence}), {self.store}"
        if math.isnan(self.found_mw):
            return f"{place}: no command, against {self.expected_mw:.6f} MW"
        return (
            f"{abs(self.found_mw - self.expected_mw):.3g} MW {place}: "
            f"{self.found_mw:.6f} against {self.expected_mw:.6f} MW"
        )


@dataclass(frozen=True, kw_only=True)
class Comparison:
    against: str
    """What the expected commands are, and why."""
    compared: int
    differing: int
    tolerance_mw: float
    first: Difference | None
    """The first that is past the tolerance."""
    largest: Difference
    note: str | None = None
    """A known cause of the differences."""

    def __str__(self) -> str:
        return "\n".join(
            [
                f"Compared with {self.against}.",
                f"{self.differing:,} of {self.compared:,} answers differ by more than "
                f"{self.tolerance_mw:.3g} MW.",
                *([f"First difference: {self.first}"] if self.first else []),
                f"Largest difference: {self.largest}",
                *([self.note] if self.note else []),
            ]
        )


def replay(
    recording: Recording,
    link: Link,
    solver: str,
    tolerance_mw: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """`link` is open in lockstep, with `solver`. Raises TargetGone."""
    header, given = recording.header, _as_received(recording, link)
    if reason := _why_not_the_recorded_commands(recording, given):
        if isinstance(link, InProcessLink) and solver == header.solver:
            raise InputError(
                f"{reason}, so a replay is held against the in-process {solver} controller, "
                "which would be compared with itself; choose another --target or --solver"
            )
        against = f"a lockstep replay on the in-process {header.solver} controller, since {reason}"
        expected_mw = commands(given, InProcessLink(header.site, header.solver), progress)
        judged, resolution_mw = given.periods["delivered"], link.resolution_mw
    else:
        against, expected_mw = "the recorded commands", recording.periods["command_mw"]
        judged, resolution_mw = given.periods["answered"], link.resolution_mw + header.resolution_mw
    if not judged.any():
        raise InputError("the recording holds no request that was answered")
    found_mw = commands(given, link, progress)

    tolerance_mw = TOLERANCE_MW + resolution_mw if tolerance_mw is None else tolerance_mw
    gaps_mw = np.nan_to_num(np.abs(found_mw - expected_mw), nan=math.inf, posinf=math.inf)
    gaps_mw[~judged] = -1
    differing = np.flatnonzero(gaps_mw.max(axis=1) > tolerance_mw)

    def difference(sequence: int) -> Difference:
        store = int(gaps_mw[sequence].argmax())
        return Difference(
            sequence=sequence,
            time_s=sequence * header.site.controller.period_s,
            store=STORES[store],
            expected_mw=float(expected_mw[sequence, store]),
            found_mw=float(found_mw[sequence, store]),
        )

    # Field mode changed in the same release as the format did. Paper mode never changes.
    outdated = recording.stored_format == 1 and header.site.controller.mode == "field"
    return Comparison(
        against=against,
        compared=int(judged.sum()),
        differing=len(differing),
        tolerance_mw=tolerance_mw,
        first=difference(int(differing[0])) if len(differing) else None,
        largest=difference(int(gaps_mw.max(axis=1).argmax())),
        note=_EARLIER_FIELD_MODE if outdated and len(differing) and not reason else None,
    )


def commands(recording: Recording, link: Link, progress: Progress | None = None) -> Array:
    """The battery's and supercapacitor's command for each request, or NaN where none came."""
    periods, trims = recording.periods, recording.header.site.controller.trims_per_step
    found_mw = np.full((len(periods), 2), math.nan)
    lockstep = Lockstep(link, Clock(), Stop())
    for sequence, entry in enumerate(periods):
        if entry["restart"]:
            lockstep.restart()
        if entry["delivered"]:
            link.send(recording.request(sequence))
            for answer in lockstep.answers_up_to(sequence):
                if 0 <= answer.sequence <= sequence:
                    command = answer.command
                    found_mw[answer.sequence] = command.battery_mw, command.supercap_mw
        if progress and sequence % trims == 0:
            progress(sequence // trims + 1, len(periods) // trims)
    return found_mw


def _as_received(recording: Recording, link: Link) -> Recording:
    periods = recording.periods.copy()
    for sequence in range(len(periods)):
        now = link.as_received(recording.request(sequence).now)
        periods["now"][sequence] = now_row(now)
    forecast_mw = recording.forecast_mw if link.carries_forecast else np.empty(0)
    return replace(recording, periods=periods, forecast_mw=forecast_mw)


def _why_not_the_recorded_commands(recording: Recording, given: Recording) -> str | None:
    if not recording.header.lockstep:
        return "the run was in real time, where plans arrive later than in lockstep"
    if len(given.forecast_mw) != len(recording.forecast_mw):
        return "this link cannot carry the recorded forecast"
    before, after = recording.periods["now"], given.periods["now"]
    if not all(np.array_equal(before[key], after[key], equal_nan=True) for key in NOW.names or ()):
        return "this link rounds the recorded readings"
    return None
