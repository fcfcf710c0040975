"""Exports the stage model through acados_template to HPIPM.

HPIPM's thresholds are absolute, so the problem is scaled to one fixed size. Bounds,
slack weights and parameters come from one emitted kernel, and are set before each solve.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import casadi as ca

from ...model.stage import Bound, Expr
from ..kernels.shared import is_on, is_pinned
from ..kernels.writer import MODEL_PARAMETERS, KernelWriter, writes
from ..render import render
from .generator import run_generator
from .install import Install

SCALED_POWER = 1.0
"""HPIPM starts each slack at 0.1 or more, and does best if that is a tenth of the ratings."""

SCALED_STIFFEST = 1e6

HARD_MARGIN = 1e-10
"""Hard bounds are widened by this, in scaled units, so that the problem always has an interior."""


@dataclass(frozen=True)
class Row:
    value: Expr
    lower: Expr
    upper: Expr
    curvature: Expr | None
    """Of the slack's cost, if the row is soft."""


class AcadosExport:
    def __init__(self, writer: KernelWriter) -> None:
        self._writer, self._stage = writer, writer.stage
        stage = self._stage
        self._unit_mw = stage.power_mw / SCALED_POWER
        self._unit_cost = self._unit_mw**2 * stage.stiffest / SCALED_STIFFEST

        self._cost = sum(stage.costs.values())
        self._boxes: dict[int, Row] = {}
        self._rows: list[Row] = []
        for bound in stage.bounds:
            self._add(bound)

    def _add(self, bound: Bound) -> None:
        """acados has no switch for a row, so one that is off becomes -1 <= 0 <= 1."""
        stage, on, curvature = self._stage, is_on(bound), None
        lower, upper = self._finite_ends(bound)
        inputs = [i for i, u in enumerate(stage.inputs) if ca.is_equal(u.symbol, bound.value)]
        is_box = bool(inputs) and bound.weight is None and inputs[0] not in self._boxes
        span = 1
        if bound.weight is None:
            if bound.reach and not is_box:
                # Scaled by its own range, so that HPIPM's first slack suits stored energy too.
                span = ca.fmax((bound.reach[1] - bound.reach[0]) / (4 * stage.power_mw), 1)
            lower, upper = (lower - HARD_MARGIN) / span, (upper + HARD_MARGIN) / span
        else:
            pinned = is_pinned(bound)
            if not pinned.is_zero():
                self._cost += (pinned * on * bound.weight) * (bound.value - bound.lower) ** 2
            on = ca.logic_and(on, ca.logic_not(pinned))
            curvature = ca.if_else(on, 2 * bound.weight * SCALED_STIFFEST / stage.stiffest, 1)
        ends = ca.if_else(on, lower, -SCALED_POWER), ca.if_else(on, upper, SCALED_POWER)

        if is_box:
            self._boxes[inputs[0]] = Row(bound.value, *ends, None)
        else:
            self._rows.append(Row((on / (span * self._unit_mw)) * bound.value, *ends, curvature))

    def _finite_ends(self, bound: Bound) -> tuple[Expr, Expr]:
        """Scaled ends. One that is absent or cannot be active is put far outside the range."""
        lower, upper, power = bound.lower, bound.upper, self._stage.power_mw
        if bound.reach:
            least, most = bound.reach
            below, above = 2 * least - most - power, 2 * most - least + power
            lower = below if lower is None else ca.if_else(lower > least, lower, below)
            upper = above if upper is None else ca.if_else(upper < most, upper, above)
        lower = upper - 1e4 * power if lower is None else lower
        upper = lower + 1e4 * power if upper is None else upper
        return lower / self._unit_mw, upper / self._unit_mw

    def _scaled_model(self) -> tuple[ca.Function, list[Expr]]:
        """The function (x, u, p) -> (x_next, h, cost), and the value of each parameter in p.

        A fixed input is multiplied out of the problem, and left with a cost of its own.
        """
        stage, unit = self._stage, self._unit_mw
        x, u = ca.SX.sym("x", len(stage.states)), ca.SX.sym("u", len(stage.inputs))
        free = ca.vertcat(*(entry.free for entry in stage.inputs))
        physical = ca.vertcat(
            stage.x_next / unit, *(row.value for row in self._rows), self._cost / self._unit_cost
        )
        scaled = ca.substitute(physical, stage.variables, ca.vertcat((unit * free) * u, unit * x))
        scaled[-1] += ca.dot(1 - free, u**2)

        numbers = ca.vertcat(*stage.settings.values(), *stage.step_values.values())
        scaled, symbols, values = ca.extract_parametric(scaled, numbers, {"extract_trivial": True})
        parts = ca.vertsplit(scaled, [0, x.numel(), scaled.numel() - 1, scaled.numel()])
        return ca.Function("stage", [x, u, ca.vertcat(*symbols)], parts), values

    def write(self, acados: Install, folder: Path) -> None:
        model, parameters = self._scaled_model()
        boxes, rows = list(self._boxes.values()), self._rows
        soft = [index for index, row in enumerate(rows) if row.curvature is not None]
        stage_data = self._writer.function(
            "static void gmpc_kernel_stage_data",
            "The numbers of one acados stage, in scaled units.",
            [*MODEL_PARAMETERS, "int lane", "gmpc_stage_data *GMPC_RESTRICT data"],
            {},
            writes("data->parameters[{}]", parameters)
            + writes("data->box_lower[{}]", [box.lower for box in boxes])
            + writes("data->box_upper[{}]", [box.upper for box in boxes])
            + writes("data->row_lower[{}]", [row.lower for row in rows])
            + writes("data->row_upper[{}]", [row.upper for row in rows])
            + writes("data->slack_curvature[{}]", [rows[index].curvature for index in soft])
            + [("data->unit_mw", self._unit_mw), ("data->unit_cost", self._unit_cost)],
        )
        render(
            folder / "gmpc_stage_data.h",
            acados=acados,
            function=stage_data,
            parameters=len(parameters),
            boxes=len(boxes),
            rows=len(rows),
            slacks=len(soft),
        )
        run_generator(
            acados,
            {
                "model": model.serialize(),
                "horizon": self._stage.structure.stages,
                "boxes": list(self._boxes),
                "soft_rows": soft,
            },
            folder / "ocp",
        )
