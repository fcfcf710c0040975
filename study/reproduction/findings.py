"""Each function tests one of the paper's claims on a view, by the rule that `claims.py` states."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..reports.text import NOTABLE_EXCURSION, number
from ..scoring.score import step_costs
from .cases import View
from .measures import centre_hz, gaps_percent, oscillation_mhz, reoptimized_s, rms

PAPER_COSTS_USD = {1: 99.48, 2: 72.39, 3: 74.17}
PAPER_REOPTIMIZED_S = (158.0, 201.0)
PAPER_MEAN_SOLVE_MS, PAPER_MAX_SOLVE_MS = 37.2, 100.0
ENVELOPE_SLACK_MW = 1.0
"""The envelope is a soft bound, so a controller that is using it sits just outside."""
NEGLIGIBLE_MW = 1e-3
NEGLIGIBLE_USD = 1e-3


@dataclass(frozen=True)
class Finding:
    """Our result. `holds` is None where the run has nothing to test the claim on."""

    text: str
    holds: bool | None


def inside_envelope(view: View) -> Finding:
    share = 1 - float(_outside(view).mean())
    return Finding(f"{100 * share:.0f} % of the time", share >= 0.8)


def outside_only_at_ratings(view: View) -> Finding:
    record, outside = view.record(1), _outside(view)
    if not outside.any():
        return Finding("never outside", None)
    at_rating = [
        np.abs(getattr(record, f"{name}_mw")[outside]) >= 0.95 * store.charge_mw
        for name, store in view.site.stores.items()
    ]
    share = float(np.all(at_rating, axis=0).mean())
    return Finding(f"{100 * share:.0f} % of the time outside", share >= 0.8)


def ramps_fall(view: View) -> Finding:
    record = view.record(1)
    before, after = (rms(np.diff(mw)) / record.tick_s for mw in (record.load_mw, record.grid_mw))
    text = f"{number(before)} to {number(after)} MW/s"
    return Finding(text, after <= before / 2 if before > NEGLIGIBLE_MW else None)


def supercap_is_faster(view: View) -> Finding:
    record = view.record(1)
    if record.supercap_mw.std() < NEGLIGIBLE_MW:
        return Finding("the supercapacitor is idle", None)
    fast, slow = (centre_hz(mw, record.tick_s) for mw in (record.supercap_mw, record.battery_mw))
    return Finding(f"supercapacitor {fast:.2f} Hz, battery {slow:.2f} Hz", fast > slow)


def energies_in_windows(view: View) -> Finding:
    share = max(
        view.score(1).energy_excursion_mwh[name] / (store.max_mwh - store.min_mwh)
        for name, store in view.site.stores.items()
    )
    return Finding(f"{100 * share:.2f} % of a window past it", share <= NOTABLE_EXCURSION)


def never_reoptimized(view: View) -> Finding:
    steps = int(view.record(1).reoptimized.sum())
    return Finding(f"{steps:,} steps re-optimised", steps == 0)


def mode_cost_starts_large(view: View) -> Finding:
    usd = step_costs(view.site, view.record(1))["mode"]
    if usd.sum() < NEGLIGIBLE_USD:
        return Finding("no mode cost", None)
    step_s = view.site.controller.step_s
    first, rest = (float(part.mean()) / step_s for part in np.split(usd, [round(5 / step_s)]))
    return Finding(f"${number(first)} a second, then ${number(rest)}", first >= 10 * rest)


def grid_cost_in_one_stretch(view: View) -> Finding:
    terms, step_s = step_costs(view.site, view.record(1)), view.site.controller.step_s
    usd, steps = terms["envelope"] + terms["ramp"], round(40 / step_s)
    if usd.sum() < NEGLIGIBLE_USD or len(usd) < 2 * steps:
        return Finding("too little cost, or too short a run", None)
    sums = np.convolve(usd, np.ones(steps), "valid")
    share, start_s = float(sums.max() / usd.sum()), int(sums.argmax()) * step_s
    return Finding(f"{100 * share:.0f} % in {start_s:.0f}-{start_s + 40:.0f} s", share >= 0.8)


def load_holds_the_mode(view: View) -> Finding:
    amplitude_mw = view.no_storage.mode_amplitude_mw[0]
    return Finding(f"{number(amplitude_mw)} MW", abs(amplitude_mw - 20) <= 2)


def mode_is_removed(view: View) -> Finding:
    left_mw = [view.score(case).mode_amplitude_mw[0] for case in (1, 2)]
    holds = max(left_mw) <= 0.05 * view.no_storage.mode_amplitude_mw[0]
    return _if_excited(view, f"{_listed(left_mw)} MW left", holds)


def case_3_keeps_the_mode(view: View) -> Finding:
    *others, left_mw = (view.score(case).mode_amplitude_mw[0] for case in (1, 2, 3))
    text = f"{number(left_mw)} MW, against {_listed(others)}"
    return _if_excited(view, text, left_mw >= 2 * max(others))


def case_3_is_smoother(view: View) -> Finding:
    second, third = (float(view.record(case).grid_mw.std()) for case in (2, 3))
    return _if_excited(view, f"{number(third)} MW, against {number(second)}", third < second)


def frequency_calms(view: View) -> Finding:
    before = 1e3 * view.no_storage.frequency_rms_hz
    after = [1e3 * view.score(case).frequency_rms_hz for case in (1, 2, 3)]
    return _if_excited(view, f"{number(before)} to {_listed(after)} mHz", max(after) <= before / 2)


def case_3_oscillates_most(view: View) -> Finding:
    *others, third = (oscillation_mhz(view, case) for case in (1, 2, 3))
    return _if_excited(view, f"{number(third)} mHz, against {_listed(others)}", third > max(others))


def case_2_matches_case_1(view: View) -> Finding:
    first, second = (oscillation_mhz(view, case) for case in (1, 2))
    return _if_excited(
        view, f"{number(second)} mHz, against {number(first)}", second <= 1.5 * first
    )


def storage_costs(view: View) -> Finding:
    ours = {case: view.score(case).cost_usd.storage for case in PAPER_COSTS_USD}
    holds = all(abs(ours[case] - usd) <= 0.1 * usd for case, usd in PAPER_COSTS_USD.items())
    return Finding(", ".join(f"${usd:,.2f}" for usd in ours.values()), holds)


def case_2_is_cheapest(view: View) -> Finding:
    ours = {case: view.score(case).cost_usd.storage for case in PAPER_COSTS_USD}
    if max(ours.values()) < NEGLIGIBLE_USD:
        return Finding("the stores are idle", None)
    cheapest = min(ours, key=ours.__getitem__)
    return Finding(f"Case {cheapest} is cheapest", cheapest == 2)


def terminal_energy_stops_drift(view: View) -> Finding:
    start_mwh = view.site.battery.initial_mwh
    free, held = (1e3 * float(view.record(case).battery_mwh[-1] - start_mwh) for case in (1, 4))
    text = f"{held:+.0f} kWh, against {free:+.0f}"
    return Finding(text, abs(held) <= abs(free) / 2 if abs(free) >= 1 else None)


def reoptimized_before_the_dip(view: View) -> Finding:
    times_s = reoptimized_s(view.record(4))
    if not len(times_s):
        return Finding("never", False)
    holds = bool(np.abs(times_s[[0, -1]] - PAPER_REOPTIMIZED_S).max() <= 5)
    return Finding(f"{times_s[0]:.0f}-{times_s[-1]:.0f} s ({len(times_s):,} steps)", holds)


def gap_is_small(view: View) -> Finding:
    gaps = gaps_percent(view.record(4))
    if not len(gaps):
        return Finding("never re-optimised", None)
    return Finding(f"at most {gaps.max():.2f} %, mean {gaps.mean():.2f} %", bool(gaps.max() <= 1))


def solves_in_time(view: View) -> Finding:
    times_ms = view.record(1).solve_ms
    mean_ms, max_ms = float(times_ms.mean()), float(times_ms.max())
    holds = mean_ms <= PAPER_MEAN_SOLVE_MS and max_ms <= PAPER_MAX_SOLVE_MS
    return Finding(f"mean {number(mean_ms)} ms, at most {number(max_ms)} ms", holds)


def _outside(view: View) -> NDArray[np.bool_]:
    grid_mw, limits = view.record(1).grid_mw, view.site.grid_limits
    return np.abs(grid_mw - np.clip(grid_mw, limits.min_mw, limits.max_mw)) > ENVELOPE_SLACK_MW


def _if_excited(view: View, text: str, holds: bool) -> Finding:
    """A load with nothing at the mode cannot tell the cases apart."""
    return Finding(text, holds if view.no_storage.mode_amplitude_mw[0] > NEGLIGIBLE_MW else None)


def _listed(values: Iterable[float]) -> str:
    return ", ".join(map(number, values))
