"""A script: reads problem.json from the working directory, and has acados write C into ocp/.

The numbers given here are placeholders. gmpc_acados.c sets the real ones before each solve.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np


def main() -> None:
    from acados_template import AcadosOcp, AcadosOcpSolver

    problem = json.loads(Path("problem.json").read_text(encoding="utf-8"))
    ocp = AcadosOcp()
    _state_problem(ocp, problem)
    _tune(ocp.solver_options, problem["horizon"])
    ocp.code_export_directory = "ocp"
    AcadosOcpSolver.generate(ocp, json_file="ocp.json")


def _state_problem(ocp: Any, problem: dict[str, Any]) -> None:
    stage, model = ca.Function.deserialize(problem["model"]), ocp.model
    model.name = "gmpc_ocp"
    model.x, model.u, model.p = (ca.SX.sym(n, stage.numel_in(i)) for i, n in enumerate("xup"))
    model.disc_dyn_expr, model.con_h_expr, model.cost_expr_ext_cost = stage(
        model.x, model.u, model.p
    )
    ocp.dims.N = problem["horizon"]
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
