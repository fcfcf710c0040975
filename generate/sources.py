"""Writes the C of one stage model: the runtime as it is, and the kernels emitted around it."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from pathlib import Path

from ..model.stage import Stage
from .acados.export import AcadosExport
from .acados.install import Install, chosen_acados
from .fingerprint import PUBLIC_HEADER, RUNTIME
from .kernels.shared import shared_kernels
from .kernels.tailored import TailoredKernels
from .kernels.writer import LANES, KernelWriter
from .render import copy_files, render
from .site_code import key_ranges

LAYERS = {
    "api": "The public calls, the check of a site, and saved states",
    "field": "Field mode: the step, the trim, its control law, and the messages between them",
    "estimator": "Field mode's plausibility checks, estimator and load predictor",
    "supervisor": "Field mode's supervisor",
    "rules": "Field mode's rule governor: the grid rules, the reserve and notices",
    "forecast": "Field mode's load forecast",
    "paper": "Paper mode's running controller",
    "planner": "One plan: the paper's Algorithm 1",
    "common": "Arithmetic, limits, the mode filter, the mailbox and the CRC",
}
"""The folders of runtime/ that an export merges into src/, since users compile `src/*.c`."""

FORECAST_ROOM = 960
BYTES_A_MODE = 800
FIXED_BYTES = 23800
"""The site, the forecaster, the trim and its mailboxes."""


def write_sources(
    stage: Stage, folder: Path, solvers: Collection[str], acados: Install | None = None
) -> dict[str, int]:
    """Write include/, src/ and a folder for each solver. Returns the public header's sizes."""
    for part in ("include", *solvers):
        copy_files(RUNTIME / part, folder / part)
    for layer in LAYERS:
        copy_files(RUNTIME / layer, folder / "src")

    writer = KernelWriter(stage)
    shared, tailored = shared_kernels(writer), TailoredKernels(writer)
    if "tailored" in solvers:
        render(folder / "tailored" / "gmpc_kernels.h", functions=tailored.functions())
    if "acados" in solvers:
        AcadosExport(writer).write(acados or chosen_acados(), folder / "acados")
    render(folder / "src" / "gmpc_model.c", functions=[*shared, writer.prepare_function()])
    render(folder / "src" / "gmpc_site_ranges.c", tables=key_ranges())

    sizes = {
        "INPUTS": len(stage.inputs),
        "STATES": len(stage.states),
        "COEFFICIENTS": len(writer.graph.coefficients),
        **tailored.sizes,
    }
    lengths = stage.structure.stage_steps if stage.structure.graded else ()
    render(folder / "src" / "gmpc_dimensions.h", sizes=sizes, lengths=lengths)

    public = {
        "HORIZON": stage.structure.horizon,
        "STAGES": stage.structure.stages,
        "MODES": stage.structure.modes,
        "STORES": len(stage.structure.stores),
        "MEMORY_BYTES": _memory_bytes(stage, sizes),
    }
    header = PUBLIC_HEADER.read_text(encoding="utf-8")
    for name, value in public.items():
        header = re.sub(rf"(?m)^(#define GMPC_{name}) \d+$", rf"\1 {value}", header)
    (folder / "include" / "gmpc.h").write_text(header, encoding="utf-8", newline="\n")
    return public


def files_by_layer() -> dict[str, list[str]]:
    """For the export's guide: each layer's purpose, with its file names less their endings."""
    return {
        purpose: sorted({file.stem for file in (RUNTIME / layer).iterdir()})
        for layer, purpose in LAYERS.items()
    }


def _memory_bytes(stage: Stage, sizes: dict[str, int]) -> int:
    """A bound on the controller's size on any ABI. gmpc.c fails to compile if it is too small."""
    structure, sides = stage.structure, sizes["SIDES"]
    inputs, variables = sizes["INPUTS"], sizes["INPUTS"] + sizes["STATES"]
    blocks = -(-structure.stages // LANES)

    problem = (
        (8 if structure.graded else 5) + max(structure.modes, 1) + len(structure.stores) + inputs
    )
    iterate = 2 * variables + 4 * sides + sizes["FACTOR_TERMS"]
    guess = (inputs + sides) / 2
    scratch = 2 * sides + max(2 * sides, sizes["HESSIAN_TERMS"]) + variables
    room = FORECAST_ROOM + 2 * structure.horizon
    doubles = max(LANES * blocks * iterate, room) + LANES * (blocks * (problem + guess) + scratch)
    doubles += sizes["COEFFICIENTS"]
    total = 8 * doubles + blocks * sides + FIXED_BYTES + BYTES_A_MODE * max(structure.modes, 1)
    return 64 * math.ceil(total / 64)
