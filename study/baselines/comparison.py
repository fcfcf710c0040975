"""Runs a site's controller, and in field mode the baselines, on the same load and plant."""

from __future__ import annotations

from collections.abc import Callable

from ...bindings.controller import Controller
from ...hil.sim.loop import AS_CONFIGURED, Conditions, run_closed_loop
from ...hil.sim.run_record import RunRecord
from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import Site
from .tuned_filter import tuned_filter

FILTER, PAPER, FIELD = "Tuned filter", "Paper's MPC, perfect forecast", "Field mode"
MAX_COMPARISON_S = 3600.0


def run_comparison(
    site: Site,
    load: Callable[[Array], Array],
    duration_s: float,
    *,
    solver: str = "tailored",
    run_in_s: float = 0.0,
    conditions: Conditions = AS_CONFIGURED,
    baselines: bool | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, RunRecord]:
    """The records by name. The site's own controller is last.

    By default there are baselines only in a run of up to MAX_COMPARISON_S.
    """
    if not 0 <= run_in_s <= duration_s - site.controller.step_s:
        raise InputError(
            f"a run-in of {run_in_s:g} s must leave a step or more of the {duration_s:g} s run"
        )
    own = run_closed_loop(Controller(site, solver), load, duration_s, progress, conditions)
    if site.controller.mode == "paper":
        return {PAPER: own}
    if not (duration_s <= MAX_COMPARISON_S if baselines is None else baselines):
        return {FIELD: own}
    paper = Controller(_paper_site(site), solver)
    return {
        FILTER: tuned_filter(site, load, duration_s, run_in_s, conditions).record,
        PAPER: run_closed_loop(paper, load, duration_s, progress, conditions),
        FIELD: own,
    }


def _paper_site(site: Site) -> Site:
    """The paper's controller reads the load, so a site with no load meter lends it an ideal one."""
    paper = site.replace(controller={"mode": "paper"})
    return paper.replace(meters={"load": {}}) if site.meters and not site.meters.load else paper
