"""The paper's running controller around the reference solver."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..signals import Array, Command, Fault, Measurement, Plan, Source, State, Status, Weights
from ..site import Site
from .literal import mode_filter
from .solver import ReferenceSolver

_MAX_MISSED_TRIMS = 1000
_MAX_MW = 1e6


def next_state(site: Site, state: State, load_mw: float, plan: Plan) -> State:
    """The state after the first action of a plan, if the load is as forecast."""
    grid_mw = load_mw - plan.battery_mw - plan.supercap_mw
    rest = [(state.grid_mw, 0.0)] * len(site.modes)
    filters = [mode_filter(mode, site.controller.step_s) for mode in site.modes]
    return State(
        battery_mwh=float(plan.trajectory.battery_mwh[0]),
        supercap_mwh=float(plan.trajectory.supercap_mwh[0]),
        battery_mw=plan.battery_mw,
        supercap_mw=plan.supercap_mw,
        grid_mw=grid_mw,
        modes=[
            (a @ np.asarray(x) + b.ravel() * grid_mw).tolist()
            for (a, b), x in zip(filters, state.modes or rest, strict=True)
        ],
    )


class ReferenceController:
    def __init__(self, site: Site) -> None:
        self._state: State | None = None
        self._command = Command(battery_mw=0.0, supercap_mw=0.0, status=Status.NONE)
        self.solve_s = 0.0
        self.retune(site)

    def retune(self, site: Site) -> None:
        self._site, self._solver = site, ReferenceSolver(site)

    def solve(self, state: State, load_mw: Array, weights: Weights | None = None) -> Plan:
        start = time.perf_counter()
        plan = self._solver.solve(state, load_mw, weights)
        self.solve_s = time.perf_counter() - start
        return plan

    def step(self, now: Measurement, forecast_mw: Array | None) -> Command:
        self._require_paper_mode()
        self._command = self._step(now, forecast_mw)
        return self._command

    def trim(self, now: Measurement) -> Command:
        self._require_paper_mode()
        last = self._command
        return _within_limits(
            Command(
                battery_mw=last.battery_mw,
                supercap_mw=last.supercap_mw,
                status=last.status,
                source=last.source,
                faults=last.faults,
            ),
            now,
            self._site,
        )

    def replay_missed_trims(self, count: int) -> bool:
        """A trim only repeats the last step, so there is nothing to run. False past C's limit."""
        return count <= _MAX_MISSED_TRIMS

    def _require_paper_mode(self) -> None:
        if self._site.controller.mode != "paper":
            raise InputError(
                "field mode's forecast and trim exist only in C, so the reference solver can "
                'solve its plans but not run it. Set controller.mode = "paper", or use a compiled '
                "solver"
            )

    def _step(self, now: Measurement, forecast_mw: Array | None) -> Command:
        site, last, self._state = self._site, self._state, None
        supercap_mw = now.supercap_mw if site.supercap else 0.0
        assert now.load_mw is not None and now.grid_mw is not None  # the binding gives NaN
        now_mw = now.load_mw
        if site.meters and not site.meters.load:
            now_mw = now.grid_mw + now.battery_mw + supercap_mw
        if not all(abs(mw) <= _MAX_MW for mw in (now_mw, now.battery_mw, supercap_mw)):
            refusal = Command(battery_mw=0.0, supercap_mw=0.0, status=Status.BAD_INPUT)
            return _within_limits(refusal, now, site)

        at_rest = State(
            battery_mwh=now.battery_mwh,
            battery_mw=now.battery_mw,
            supercap_mw=supercap_mw,
            grid_mw=now_mw - now.battery_mw - supercap_mw,
        )
        state = replace(last or at_rest, battery_mwh=now.battery_mwh, supercap_mwh=now.supercap_mwh)
        load_mw = np.array([now_mw]) if forecast_mw is None else forecast_mw
        load_mw = np.pad(load_mw, (0, site.controller.horizon - len(load_mw)), mode="edge")
        plan = self.solve(state, load_mw)
        command = Command(
            battery_mw=plan.battery_mw,
            supercap_mw=plan.supercap_mw,
            status=plan.status,
            source=Source.PLAN if plan.status.ok else Source.NONE,
            reoptimized=plan.reoptimized,
            iterations=plan.iterations,
            cost_usd=plan.cost_usd,
            gap_usd=plan.gap_usd,
        )
        command = _within_limits(command, now, site)
        if plan.status.ok:
            sent = replace(plan, battery_mw=command.battery_mw, supercap_mw=command.supercap_mw)
            self._state = next_state(site, state, float(load_mw[0]), sent)
        return command


def _within_limits(command: Command, now: Measurement, site: Site) -> Command:
    limits_mw = [
        getattr(now, f"{name}_{way}_limit_mw")
        for name in site.stores
        for way in ("charge", "discharge")
    ]
    if not all(limit_mw >= 0 for limit_mw in limits_mw):
        command = replace(command, faults=Fault.LIMITS)
    if now.hold:
        return replace(command, battery_mw=0.0, supercap_mw=0.0, source=Source.HOLD)

    def cut(power_mw: float, charge_mw: float, discharge_mw: float) -> float:
        return min(max(power_mw, -max(0.0, charge_mw)), max(0.0, discharge_mw))

    return replace(
        command,
        battery_mw=cut(
            command.battery_mw, now.battery_charge_limit_mw, now.battery_discharge_limit_mw
        ),
        supercap_mw=cut(
            command.supercap_mw, now.supercap_charge_limit_mw, now.supercap_discharge_limit_mw
        ),
    )
