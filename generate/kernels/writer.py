"""Wraps straight-line C in named, commented functions over one stage model."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping, Sequence

import casadi as ca

from ...model.stage import Expr, Stage
from .dialects import SCALAR, WIDE
from .expressions import Graph

LANES = 8
"""Steps in a block: GMPC_LANES in C."""

MODEL_PARAMETERS = ("const double *GMPC_RESTRICT c", "const gmpc_steps *GMPC_RESTRICT steps")


def vector(name: str, size: int) -> Expr:
    return ca.SX.sym(name, size)


def reads(symbols: Expr, place: str) -> dict[str, str]:
    """Where each entry of a vector of symbols is read from. `place` has {} for the index."""
    return {symbol.name(): place.format(i) for i, symbol in enumerate(ca.vertsplit(symbols))}


def writes(place: str, values: Expr | Sequence[Expr]) -> list[tuple[str, Expr]]:
    entries = values if isinstance(values, Sequence) else ca.vertsplit(ca.densify(values))
    return [(place.format(i), value) for i, value in enumerate(entries)]


class KernelWriter:
    """Writes the kernels of one stage model. They share one table of coefficients, `c`."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.graph = Graph(stage.settings)

    def function(
        self,
        head: str,
        about: str,
        parameters: Sequence[str],
        inputs: Mapping[str, str],
        outputs: Sequence[tuple[str, Expr]],
        *,
        each_lane: bool = False,
    ) -> str:
        """A kernel of one step, `lane`, or with `each_lane` a loop over the steps of a block."""
        index = ".wide[p]" if each_lane else ".at[lane]"
        step_places = {path: f"steps->{path}{index}" for path in self.stage.step_values}
        dialect = WIDE if each_lane else SCALAR
        body = self.graph.statements(dialect, {**step_places, **inputs}, outputs)
        if each_lane:
            body = ["for (int p = 0; p < GMPC_PARTS; p++) {", *(f"    {s}" for s in body), "}"]
        return _function(head, about, parameters, body)

    def prepare_function(self) -> str:
        """Write this last, when every coefficient is known."""
        places = {path: _setting_place(path) for path in self.stage.settings}
        return _function(
            "void gmpc_model_prepare",
            "Every term of the kernels that is the same for all steps of one solve.",
            ["const gmpc_setup *GMPC_RESTRICT setup", "double *GMPC_RESTRICT c"],
            self.graph.coefficient_statements(places, "c"),
        )


def choice_name(path: str, word: str) -> str:
    """The C enumerator of a choice: ("terminal.kind", "hard") gives GMPC_KIND_HARD."""
    return f"GMPC_{path.rpartition('.')[2]}_{word}".upper()


def _setting_place(path: str) -> str:
    field, is_choice, word = path.partition("=")
    if is_choice:
        return f"(setup->{field} == {choice_name(field, word)}) ? 1.0 : 0.0"
    return f"setup->{field}"


def _function(head: str, about: str, parameters: Sequence[str], body: list[str]) -> str:
    used = set(re.findall(r"\w+", "\n".join(body)))
    names = [re.findall(r"\w+", parameter)[-1] for parameter in parameters]
    lines = [f"(void){name};" for name in names if name not in used] + body
    comment = "\n * ".join(textwrap.wrap(about, 94))
    arguments = ",\n    ".join(parameters)
    statements = "".join(f"    {line}\n" for line in lines)
    return f"/* {comment} */\n{head}(\n    {arguments})\n{{\n{statements}}}\n"
