"""The controller as Python users meet it."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ..model.errors import InputError, SiteError
from ..model.signals import Command, Measurement, Plan, Start, State, Weights
from ..model.site import Site, with_even_horizon
from . import arguments
from .compiled import CompiledController

if TYPE_CHECKING:
    from ..model.reference.loop import ReferenceController

SOLVERS = ("tailored", "acados", "reference")
_WHY_NOT = {
    Start.DAMAGED: "is damaged",
    Start.STALE: "is stale",
    Start.OTHER_SITE: "is of another site",
    Start.OTHER_FORMAT: "is from a later release or another kind of processor",
}


class Controller:
    """The grid-mode-aware controller of one site.

    "tailored" and "acados" run the C that `gmpc generate` exports, and release the GIL while they
    do. "reference" solves the paper's equations, written out literally, with Clarabel. A new
    structure (horizon, stages, number of modes, supercapacitor or none, slew limits or none) is
    compiled once, then cached.

    A wrong-shaped argument raises `InputError`. A bad number never raises: it gives a status and
    a safe command.
    """

    def __init__(self, site: Site, solver: str = "tailored") -> None:
        require_site(site)
        if solver not in SOLVERS:
            raise InputError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
        self._site, self._solver, self._structure = site, solver, site.structure
        self._even: Controller | None = None
        self._engine: CompiledController | ReferenceController
        if solver == "reference":
            from ..model.reference import loop

            self._engine = loop.ReferenceController(site)
        else:
            self._engine = CompiledController(site, solver)

    @property
    def site(self) -> Site:
        return self._site

    @property
    def solver(self) -> str:
        return self._solver

    @property
    def trim_period_s(self) -> float:
        """How often to call `trim`: the site's `trim_s`, shortened if need be to divide a step."""
        return self._site.controller.period_s

    def solve(self, state: State, load_mw: ArrayLike, weights: Weights | None = None) -> Plan:
        """Algorithm 1 from `state`, for the mean load in MW of each step of the horizon.

        On a graded horizon, give one load for each of `site.structure.stage_steps` for the graded
        plan, or `horizon` loads for the even one. Weights and the trajectory go with the loads.

        It may warm-start from the last call, shifted a step. The answer does not depend on that.
        """
        load_mw = arguments.checked_array("load_mw", load_mw)
        if self._structure.graded and load_mw.shape != (self._structure.stages,):
            arguments.checked_array("load_mw", load_mw, (self._structure.horizon,))
            self._even = self._even or Controller(with_even_horizon(self._site), self._solver)
            return self._even.solve(state, load_mw, weights)
        return self._engine.solve(
            arguments.checked_state(state, self._structure),
            arguments.checked_array("load_mw", load_mw, (self._structure.stages,)),
            arguments.checked_weights(weights, self._structure),
        )

    def step(self, now: Measurement, forecast_mw: ArrayLike | None = None) -> Command:
        """The running controller. Call it every `step_s`.

        `forecast_mw` is the mean load of each coming step, up to the horizon. Field mode
        forecasts the rest itself, and paper mode holds the last load.
        """
        return self._engine.step(
            arguments.checked_measurement(now),
            arguments.checked_forecast(forecast_mw, self._structure),
        )

    def trim(self, now: Measurement) -> Command:
        """Field mode's fast loop. Call it every `trim_period_s`, after `step` on the ticks that
        have both, and send its command. Another thread may call it while a `step` is under way.

        In paper mode it repeats the last step's command.
        """
        return self._engine.trim(arguments.checked_measurement(now))

    def retune(self, site: Site) -> None:
        """Change limits, weights or any other number of the site, keeping the running state."""
        require_site(site)
        structure = site.structure
        same_mode = site.controller.mode == self._site.controller.mode
        if same_mode and structure.graded != self._structure.graded:
            raise SiteError(
                "retune cannot change controller.horizon, graded_stages or graded_horizon; "
                "make a new Controller"
            )
        kept = replace(structure, slew=self._structure.slew, graded=self._structure.graded)
        if kept != self._structure:
            raise SiteError(
                "retune cannot change controller.horizon, the number of modes, or whether there "
                "is a supercap; make a new Controller"
            )
        if same_mode and structure.slew and not self._structure.slew:
            raise SiteError(
                "retune cannot add a slew limit to the plan: this controller was made for a site "
                "where no slew_mw_per_s limits a step; make a new Controller"
            )
        self._engine.retune(site)
        self._site, self._even = site, None

    def save(self) -> bytes:
        """All that the controller has learned, with a version and a checksum."""
        return self._compiled().save()

    def restore(self, state: bytes, *, outage_s: float) -> Start:
        """Go on from a state that a controller of the same site saved, in any process.

        `outage_s` is the time of the calls that were missed since then. With 0, the controller
        goes on exactly as the saved one would. A state that is damaged, stale or of another site
        gives a clean start and a `RuntimeWarning`.
        """
        start = self._compiled().restore(*arguments.checked_saved_state(state, outage_s))
        if start != Start.RESTORED:
            message = f"the saved state {_WHY_NOT[start]}, so the controller makes a clean start"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return start

    def _compiled(self) -> CompiledController:
        if not isinstance(self._engine, CompiledController):
            raise InputError("the reference solver has no saved state: use tailored or acados")
        return self._engine


def engine_of(controller: Controller) -> CompiledController | ReferenceController:
    """What is behind a controller, for gmpc's own harness."""
    return controller._engine


def controller_built_as(site: Site, build: str) -> Controller:
    """With one of the benchmark's builds of the tailored solver."""
    controller = Controller(site)
    controller._engine = CompiledController(site, build)
    return controller


def require_site(site: object) -> None:
    if not isinstance(site, Site):
        raise SiteError(
            f"site must be a gmpc.Site, not {type(site).__name__}; "
            "make one with Site.from_toml or Site.from_dict"
        )
