"""A script: reads problem.json from the working directory, and has acados write C into ocp/.

The numbers given here are placeholders. gmpc_acados.c sets the real ones before each solve.
"""

from __future__ import annotations

import json
import os
import re
import sys
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock

import casadi as ca
import numpy as np


def main() -> None:
    problem = json.loads(Path("problem.json").read_text(encoding="utf-8"))
    (_generate_0_2 if problem["shipped"] else _generate_0_6)(problem)


def _generate_0_2(problem: dict[str, Any]) -> None:
    from acados_template import AcadosOcp, AcadosOcpSolver

    ocp = AcadosOcp()
    _state_problem(ocp, problem)
    _tune(ocp.solver_options, problem["horizon"])
    ocp.dims.N = problem["horizon"]
    ocp.code_export_directory = "ocp"
    AcadosOcpSolver.generate(ocp, json_file="ocp.json")


def _generate_0_6(problem: dict[str, Any]) -> None:
    _leave_out_extras()
    _expand_conditions()
    from acados_template import AcadosOcp, AcadosOcpSolver, utils

    # acados would download a renderer, in place of one that is not its newest.
    utils.get_tera = lambda: os.environ["TERA_PATH"]

    ocp = AcadosOcp()
    _state_problem(ocp, problem)
    _repeat_rows_at_stage_0(ocp)
    _tune(ocp.solver_options, problem["horizon"])
    ocp.solver_options.N_horizon = problem["horizon"]
    ocp.name = ocp.model.name
    ocp.code_gen_options.code_export_directory = "ocp"
    AcadosOcpSolver.generate(ocp)


def _leave_out_extras() -> None:
    """The generator imports matplotlib and Deprecated, but needs neither to write C."""
    warner = MagicMock(deprecated=lambda **_: lambda function: function)
    sys.modules["deprecated"] = sys.modules["deprecated.sphinx"] = warner
    sys.modules["acados_template.plot_utils"] = MagicMock()


def _expand_conditions() -> None:
    """The shipped renderer cannot parse `(a or b) and c`. This changes only the scratch copy."""
    term = r'([\w.]+ [=!<>]=? [\w."]+)'
    for file in Path("acados_template/c_templates_tera").glob("*.c"):
        text = re.sub(
            rf"if \({term} or {term}\) and {term} %}}",
            r"if \1 and \3 or \2 and \3 %}",
            file.read_text(encoding="utf-8"),
        )
        file.write_text(text, encoding="utf-8")


def _repeat_rows_at_stage_0(ocp: Any) -> None:
    """In 0.6, the first stage has only the rows and slacks that are stated for it."""
    for part, names in (
        (ocp.model, ["con_h_expr"]),
        (ocp.constraints, ["lh", "uh", "idxsh", "lsh", "ush"]),
        (ocp.cost, ["Zl", "Zu", "zl", "zu"]),
    ):
        for name in names:
            setattr(part, f"{name}_0", getattr(part, name))


def _state_problem(ocp: Any, problem: dict[str, Any]) -> None:
    stage, model = ca.Function.deserialize(problem["model"]), ocp.model
    model.name = "gmpc_ocp"
    model.x, model.u, model.p = (ca.SX.sym(n, stage.numel_in(i)) for i, n in enumerate("xup"))
    model.disc_dyn_expr, model.con_h_expr, model.cost_expr_ext_cost = stage(
        model.x, model.u, model.p
    )
    ocp.parameter_values = np.zeros(stage.numel_in(2))
    ocp.cost.cost_type = "EXTERNAL"

    limits, boxes, soft = ocp.constraints, problem["boxes"], problem["soft_rows"]
    limits.x0 = np.zeros(stage.numel_in(0))
    limits.idxbu = np.array(boxes)
    limits.lbu, limits.ubu = -np.ones(len(boxes)), np.ones(len(boxes))
    limits.lh, limits.uh = -np.ones(stage.numel_out(1)), np.ones(stage.numel_out(1))
    limits.idxsh = np.array(soft)
    # With a purely quadratic cost, slack >= 0 holds by itself, and as a bound it is degenerate.
    limits.lsh, limits.ush = np.full(len(soft), -100.0), np.full(len(soft), -100.0)
    ocp.cost.Zl, ocp.cost.Zu = np.ones(len(soft)), np.ones(len(soft))
    ocp.cost.zl, ocp.cost.zu = np.zeros(len(soft)), np.zeros(len(soft))


def _tune(options: Any, horizon: int) -> None:
    options.tf = float(horizon)  # acados multiplies each stage's cost by tf / N
    options.integrator_type = "DISCRETE"
    options.nlp_solver_type = "SQP_RTI"  # the problem is a QP, so one step is exact
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    options.qp_solver_cond_N = -(-horizon // 3)  # three steps a stage fill BLASFEO's panels best
    options.hpipm_mode = "SPEED"  # sizes HPIPM's memory; gmpc_acados.c picks the mode of a solve
    # The square-root Riccati form breaks down here, since the cost-to-go is often singular.
    options.qp_solver_ric_alg = options.qp_solver_cond_ric_alg = 0


if __name__ == "__main__":
    main()
