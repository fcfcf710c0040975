"""Compares compiled solvers with the reference."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...bindings.controller import Controller
from ...generate.acados.install import chosen_acados
from ...model.reference.tolerances import tolerances
from ...model.signals import Plan
from ...model.site import Site
from ..loads.synthetic import Workload, synthetic_load
from .problems import closed_loop_problems, random_problems

_SHOWN = 10


@dataclass
class Finding:
    """The worst differences of one solver on one kind of problem."""

    solver: str
    kind: str
    problems: int = 0
    reoptimized: int = 0
    action_mw: float = 0.0
    reoptimized_action_mw: float = 0.0
    relaxed_share: float = 0.0
    mismatches: list[str] = field(default_factory=list)

    def add(self, site: Site, plan: Plan, reference: Plan) -> None:
        self.problems += 1
        self.reoptimized += reference.reoptimized
        name = f"{self.solver}, {self.kind} problem {self.problems}"
        self.mismatches += [f"{name}: {fault}" for fault in faults(site, plan, reference)]
        if not (plan.status.ok and reference.status.ok):
            return
        if reference.reoptimized:
            self.reoptimized_action_mw = max(self.reoptimized_action_mw, _apart_mw(plan, reference))
        else:
            self.action_mw = max(self.action_mw, _apart_mw(plan, reference))
        if reference.relaxed_usd > 0:
            share = abs(plan.relaxed_usd / reference.relaxed_usd - 1)
            self.relaxed_share = max(self.relaxed_share, share)


def faults(site: Site, plan: Plan, reference: Plan) -> list[str]:
    """Each way in which a plan is outside the tolerances. A NaN is outside them all."""
    if plan.status != reference.status or not plan.status.ok:
        return [f"the status is {plan.status}, and the reference's is {reference.status}"]
    allowed, found = tolerances(site, reference), []
    if not abs(plan.relaxed_usd - reference.relaxed_usd) <= allowed.relaxed_usd:
        found.append(
            f"the relaxed cost is ${plan.relaxed_usd:.8g}, not ${reference.relaxed_usd:.8g}"
        )
    min_usd = reference.relaxed_usd - allowed.relaxed_usd
    if not min_usd <= plan.cost_usd <= reference.cost_usd + allowed.excess_usd:
        found.append(f"the cost is ${plan.cost_usd:.8g}, not ${reference.cost_usd:.8g}")
    if allowed.action_mw and not (apart_mw := _apart_mw(plan, reference)) <= allowed.action_mw:
        found.append(f"the first action is {apart_mw:.2g} MW off, past {allowed.action_mw:.2g}")
    return found


def validate(
    site: Site,
    solvers: Sequence[str],
    count: int,
    seed: int,
    progress: Callable[[int, int], None] | None = None,
) -> list[Finding]:
    """`count` problems in a row, which are warm-started, and `count` unrelated ones."""
    job = Workload.for_site(site)
    reference, done, findings = Controller(site, "reference"), 0, []
    kinds = {
        # With a checkpoint's dip coming into view, so that limits bind.
        "closed-loop": closed_loop_problems(
            Controller(site, solvers[0]), synthetic_load(job), count, job.checkpoint_interval_s - 20
        ),
        "random": random_problems(site, count, seed),
    }
    for kind, problems in kinds.items():
        checks = [(Controller(site, solver), Finding(solver, kind)) for solver in solvers]
        for problem in problems:
            truth = reference.solve(problem.state, problem.load_mw)
            for controller, finding in checks:
                finding.add(site, controller.solve(problem.state, problem.load_mw), truth)
            done += 1
            if progress:
                progress(done, 2 * count)
        findings += [finding for _, finding in checks]
    return findings


def verdict_text(findings: Sequence[Finding]) -> str:
    has_acados = any(finding.solver == "acados" for finding in findings)
    release = f" ({chosen_acados().description})" if has_acados else ""
    lines = [
        f"Worst differences from the reference{release}",
        "solver    problems          first action  if re-optimised  relaxed cost",
    ]
    for f in findings:
        fixed = f"{f.reoptimized_action_mw:.1e} MW ({f.reoptimized})" if f.reoptimized else "none"
        lines.append(
            f"{f.solver:<9} {f'{f.problems} {f.kind}':<17} {f.action_mw:.1e} MW    "
            f"{fixed:<16} {f.relaxed_share:.1e} of it"
        )
    mismatches = [mismatch for finding in findings for mismatch in finding.mismatches]
    lines += mismatches[:_SHOWN]
    lines.append(f"FAILED: {len(mismatches)} mismatches" if mismatches else "All agree.")
    return "\n".join(lines)


def _apart_mw(plan: Plan, reference: Plan) -> float:
    misses = [plan.battery_mw - reference.battery_mw, plan.supercap_mw - reference.supercap_mw]
    return float(np.abs(misses).max())
