"""What the paper's results section claims, in our words, and the rule by which each is judged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from . import findings
from .cases import Reproduction, View
from .findings import Finding

OTHER_LOAD = "It depends on the load, and this is not the paper's trace."
LAGS = (
    "A command is held for 250 ms and followed with a lag. The controller's model has no lag, "
    "and cannot see the load move within a step."
)


@dataclass(frozen=True)
class Claim:
    statement: str
    rule: str
    """The rule is ours: the paper makes most claims in words, with no threshold."""
    test: Callable[[View], Finding]
    cause: str = OTHER_LOAD
    """Why it may fail even with ideal converters."""
    timed: bool = False
    """The claim is about computation, so converter lags cannot explain a failure."""


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    ideal: Finding
    true: Finding

    @property
    def why(self) -> str:
        """Empty unless the claim fails in a view."""
        if self.ideal.holds is False or (self.claim.timed and self.true.holds is False):
            return self.claim.cause
        return LAGS if self.true.holds is False else ""


_COSTS = ", ".join(f"${usd:.2f}" for usd in findings.PAPER_COSTS_USD.values())
_START_S, _END_S = findings.PAPER_REOPTIMIZED_S
_BAND = "rms of frequency through the mode's band-pass"

CLAIMS = {
    "envelope": Claim(
        "Case 1 mostly keeps grid power at 120-130 MW",
        "within 1 MW of that for 80 % of the time",
        findings.inside_envelope,
        "The envelope is a cost, not a limit, and at its weight the optimum rides just outside.",
    ),
    "ratings": Claim(
        "It leaves the envelope only with both stores at full power",
        "both past 95 % of their ratings for 80 % of that time",
        findings.outside_only_at_ratings,
        "The envelope is a cost, not a limit: the optimum also leaves it to spare the mode, "
        "the ramps and the supercapacitor's small store of energy.",
    ),
    "ramps": Claim("Case 1 slows the ramps", "the rms ramp is halved", findings.ramps_fall),
    "roles": Claim(
        "The supercapacitor takes the fast part, the battery the slow",
        "its power has the higher rms frequency",
        findings.supercap_is_faster,
    ),
    "windows": Claim(
        "Both energies stay in their windows",
        "to 0.1 % of a window, in Case 1",
        findings.energies_in_windows,
    ),
    "relaxation": Claim(
        "Case 1 needs no re-optimisation", "at no step", findings.never_reoptimized
    ),
    "mode_cost": Claim(
        "The mode cost starts large, then all but vanishes",
        "the first 5 s cost 10 times as much a second as the rest",
        findings.mode_cost_starts_large,
        "Our mode filter starts at rest at 125 MW. The paper does not say how its filter starts; "
        "a start from zero would ring it.",
    ),
    "grid_cost": Claim(
        "Envelope and ramp costs arise only in the dip, 190-220 s",
        "80 % of them fall in one stretch of 40 s",
        findings.grid_cost_in_one_stretch,
    ),
    "load_mode": Claim(
        "The load has about 20 MW at 0.5 Hz", "within 10 %", findings.load_holds_the_mode
    ),
    "mode_removed": Claim(
        "Cases 1 and 2 remove the 0.5 Hz component",
        "at most 5 % of it is left",
        findings.mode_is_removed,
    ),
    "mode_kept": Claim(
        "Case 3 leaves a clear part of it",
        "twice as much as Cases 1 and 2",
        findings.case_3_keeps_the_mode,
    ),
    "smoothness": Claim(
        "Grid power varies less in Case 3 than in Case 2",
        "by standard deviation",
        findings.case_3_is_smoother,
    ),
    "frequency": Claim(
        "Cases 1-3 all steady the frequency",
        "the rms deviation is halved",
        findings.frequency_calms,
    ),
    "oscillation": Claim(
        "Frequency oscillates more in Case 3 than in Cases 1 and 2",
        f"by the {_BAND}",
        findings.case_3_oscillates_most,
    ),
    "mode_alone": Claim(
        "Case 2 damps that oscillation about as well as Case 1",
        f"at most 1.5 times the {_BAND}",
        findings.case_2_matches_case_1,
        "Case 2 lets the load's steps through, and each rings the grid. How much depends on the "
        "load, and this is not the paper's trace.",
    ),
    "costs": Claim(
        f"Storage costs {_COSTS} in Cases 1-3",
        "each within 10 %",
        findings.storage_costs,
        "The cost follows the size and steepness of the load's swings, and this is not the "
        "paper's trace.",
    ),
    "cheapest": Claim(
        "Case 2 has the lowest storage cost", "of Cases 1-3", findings.case_2_is_cheapest
    ),
    "drift": Claim(
        "Case 4 ends the battery's drift",
        "at the end, at most half of Case 1's",
        findings.terminal_energy_stops_drift,
        "Each plan returns to the energy of its own start, 50 s ahead, so nothing pulls the "
        "energy back to that of the run's start. What remains depends on the load.",
    ),
    "reoptimized": Claim(
        f"Case 4 re-optimises from {_START_S:g} s to {_END_S:g} s",
        "each end within 5 s",
        findings.reoptimized_before_the_dip,
        "It happens while a deep dip is within the horizon, so it follows the dip's time and "
        "depth, and this is not the paper's trace.",
    ),
    "gap": Claim(
        "Its gap is at most 0.55 %, and 0.4 % on average",
        "never above 1 %",
        findings.gap_is_small,
    ),
    "solve_time": Claim(
        f"A step solves in {findings.PAPER_MEAN_SOLVE_MS:g} ms on average, and always in "
        f"{findings.PAPER_MAX_SOLVE_MS:g} ms",
        "no slower, in Case 1",
        findings.solves_in_time,
        "These are wall-clock times, on another solver and another computer, which may be busy.",
        timed=True,
    ),
}


def judge(result: Reproduction) -> dict[str, Outcome]:
    return {
        key: Outcome(claim, claim.test(result.ideal), claim.test(result.true))
        for key, claim in CLAIMS.items()
    }
