"""The kernels that Algorithm 1 uses above either solver: the start, the scales and the cost."""

from __future__ import annotations

import casadi as ca

from ...model.stage import Bound, Expr
from .writer import MODEL_PARAMETERS, KernelWriter, reads, writes


def is_on(bound: Bound) -> Expr:
    return bound.when if bound.weight is None else ca.logic_and(bound.when, bound.weight > 0)


def is_pinned(bound: Bound) -> Expr:
    """Whether lower == upper. The bound then has no interior, and becomes a quadratic cost."""
    if bound.lower is None or bound.upper is None:
        return ca.SX(0)
    return bound.lower == bound.upper


def shared_kernels(writer: KernelWriter) -> list[str]:
    stage = writer.stage
    cost, violation = sum(stage.costs.values()), ca.SX(0)
    for bound in stage.bounds:
        excess = _excess(bound)
        if bound.weight is None:
            violation = ca.fmax(violation, excess / bound.unit)
        else:
            cost += bound.weight * excess**2

    return [
        writer.function(
            "void gmpc_model_start",
            "The first state, and the typical sizes of the problem.",
            ["const double *GMPC_RESTRICT c", "gmpc_start *GMPC_RESTRICT start"],
            {},
            [
                *writes("start->x[{}]", [state.start for state in stage.states]),
                ("start->recovering", stage.recovering),
                ("start->power_mw", stage.power_mw),
                ("start->stiffest", stage.stiffest),
                ("start->gentlest", stage.gentlest),
            ],
        ),
        writer.function(
            "void gmpc_model_evaluate",
            "Advances x by one step, and gives that step's cost in $/h and its worst breach of a "
            "hard bound. States: " + ", ".join(state.name for state in stage.states) + ".",
            [
                *MODEL_PARAMETERS,
                "int lane",
                "const gmpc_lanes *GMPC_RESTRICT u",
                "double *GMPC_RESTRICT x",
                "double *GMPC_RESTRICT cost",
                "double *GMPC_RESTRICT violation",
            ],
            reads(stage.u, "u[{}].at[lane]") | reads(stage.x, "x[{}]"),
            [("*cost", cost), ("*violation", violation), *writes("x[{}]", stage.x_next)],
        ),
    ]


def _excess(bound: Bound) -> Expr:
    excess = ca.SX(0)
    if bound.lower is not None:
        excess = ca.fmax(excess, bound.lower - bound.value)
    if bound.upper is not None:
        excess = ca.fmax(excess, bound.value - bound.upper)
    return bound.when * excess
