"""Each solver behind one call: Algorithm 1 on a problem, timed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from importlib.util import find_spec

import numpy as np

from ...bindings.arguments import checked_state
from ...bindings.compiled import CompiledController
from ...bindings.library import QUICK_ACADOS
from ...generate.acados.install import chosen_acados, require_acados_cpu
from ...model.equations import CHARGE_ONLY, DISCHARGE_ONLY
from ...model.errors import ToolchainError
from ...model.reference.solver import fixed_directions
from ...model.signals import Array
from ...model.site import Site
from ...model.stage import Stage
from . import qocogen_peer
from .compact import CompactForm
from .peers import PEERS, Peer, scattered
from .replays import SitedProblem

TAILORED = "tailored"
_IDLE = 3


@dataclass(frozen=True)
class Outcome:
    ok: bool
    seconds: float
    iterations: int
    reoptimized: bool = False
    action_mw: tuple[float, ...] = ()
    relaxed_usd: float = 0.0


Solver = Callable[[SitedProblem], Outcome]


def installed_solvers() -> tuple[dict[str, Callable[[Site], Solver]], list[str]]:
    """What makes each solver that is installed, and notes: acados's release, and what is absent."""
    found: dict[str, Callable[[Site], Solver]] = {TAILORED: partial(_Compiled, "tailored")}
    notes = []
    try:
        require_acados_cpu()
        found["acados"] = partial(_Compiled, "acados")
        found["acados, quickest"] = partial(_Compiled, QUICK_ACADOS)
        notes.append(f"The acados solver is {chosen_acados().description}")
    except ToolchainError as error:
        notes.append(f"acados is left out: {error}")
    for name, (module, peer) in PEERS.items():
        if find_spec(module):
            found[name] = partial(_General, peer)
        else:
            notes.append(f"{name} is left out: pip install {module}")
    if not find_spec("qocogen"):
        notes.append("QOCOGEN is left out: pip install qocogen")
    return found, notes


def generated_peers(problems: Sequence[SitedProblem]) -> dict[str, Callable[[Site], Solver]]:
    """The peers whose code is generated for these very problems."""
    structure = problems[0].site.structure
    if structure.stages > qocogen_peer.MAX_STAGES or not find_spec("qocogen"):
        return {}
    form = _compact_form(structure)
    peer = qocogen_peer.Qocogen([form.qp(p.site, p.state, p.load_mw) for p in problems])
    return {"QOCOGEN": partial(_General, lambda: peer)}


def _squares_for_modes(stage: Stage) -> None:
    """With no band on any mode, acados need not carry their rows for a later retune."""
    for bound in [bound for bound in stage.bounds if bound.name.startswith("mode")]:
        stage.cost("mode", bound.weight * bound.value**2)
    stage.bounds[:] = [bound for bound in stage.bounds if not bound.name.startswith("mode")]


class _Compiled:
    """The time is that of the whole C call: checks, set-up, solves and verification."""

    def __init__(self, solver: str, site: Site) -> None:
        lean = solver == QUICK_ACADOS and not any(mode.limit_mw for mode in site.modes)
        self._controller = CompiledController(site, solver, _squares_for_modes if lean else None)

    def __call__(self, problem: SitedProblem) -> Outcome:
        self._controller.retune(problem.site)
        state = checked_state(problem.state, problem.site.structure)
        plan = self._controller.solve(state, problem.load_mw)
        return Outcome(
            plan.status.ok,
            self._controller.solve_s,
            plan.iterations,
            plan.reoptimized,
            (plan.battery_mw, plan.supercap_mw)[: len(problem.site.stores)],
            plan.relaxed_usd,
        )


_compact_form = lru_cache(maxsize=1)(CompactForm)


class _General:
    def __init__(self, peer: Callable[[], Peer], site: Site) -> None:
        self._peer, self._form = peer(), _compact_form(site.structure)

    def __call__(self, problem: SitedProblem) -> Outcome:
        site = problem.site
        flows, relaxed_usd, iterations, seconds = self._solve(problem, None)
        simultaneous = (
            flows is not None and flows.min(axis=1).max() > site.controller.simultaneous_mw
        )
        if flows is not None and simultaneous:
            stores = zip(site.stores.values(), flows, strict=True)
            signs = np.array([fixed_directions(site, store, *pair) for store, pair in stores])
            allowed = np.select([signs < 0, signs > 0], [CHARGE_ONLY, DISCHARGE_ONLY], _IDLE)
            flows, _, more_iterations, more_seconds = self._solve(problem, allowed)
            iterations, seconds = iterations + more_iterations, seconds + more_seconds
        if flows is None:
            return Outcome(False, seconds, iterations)
        action_mw = tuple(flows[:, 1, 0] - flows[:, 0, 0])
        return Outcome(True, seconds, iterations, bool(simultaneous), action_mw, relaxed_usd)

    def _solve(
        self, problem: SitedProblem, allowed: Array | None
    ) -> tuple[Array | None, float, int, float]:
        """The flows by store, direction and step; the cost; the iterations; the seconds."""
        site, horizon = problem.site, len(problem.load_mw)
        qp = self._form.qp(site, problem.state, problem.load_mw, allowed)
        x, iterations, seconds = self._peer.solve(qp, int(allowed is None), horizon)
        if x is None:
            return None, 0.0, iterations, seconds
        cost_usd = (x @ (qp.p @ x) / 2 + qp.q @ x + qp.constant) * site.controller.step_s / 3600
        inputs = scattered(x, qp.columns).reshape(horizon, -1)[:, : 2 * len(site.stores)]
        return inputs.T.reshape(-1, 2, horizon), float(cost_usd), iterations, seconds
