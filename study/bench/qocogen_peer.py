"""QOCOGEN as a peer. It generates C for one sparsity, which is here the union of the problems'."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from scipy import sparse

from ...bindings.cache import cached_library
from ...bindings.compiler import compile_library
from ...model.signals import Array
from .compact import Qp
from .peers import Solution, scattered, timed

MAX_STAGES = 32
"""Its code is unrolled: 24 stages take two minutes to build."""

_GLUE = Path(__file__).with_suffix(".c")
_ffi: Any = cffi.FFI()
_ffi.cdef("""
    void peer_set_up(double *p, double *c, double *a, double *b, double *g, double *h);
    void peer_solve(void);
    int peer_answer(double *x);
""")


def _sides(qp: Qp) -> tuple[Array, Array]:
    """G x <= h, for each end of every row of the horizon. An unused end is 0 <= inf."""
    rows = np.zeros((len(qp.rows), len(qp.q)))
    rows[qp.rows] = qp.a.toarray()
    ends, unequal = [], qp.lower != qp.upper
    for end in (qp.upper, -qp.lower):
        used = scattered(unequal & np.isfinite(end), qp.rows) > 0
        ends.append(np.where(used, scattered(end, qp.rows), np.inf))
    h = np.concatenate(ends)
    return np.vstack([rows, -rows]) * np.isfinite(h)[:, None], h


def _matrices(qp: Qp, sides: Any) -> list[Array]:
    return [qp.p.toarray(), qp.a[qp.lower == qp.upper].toarray(), _sides(qp)[0][sides]]


def _shape(qp: Qp) -> bytes:
    """Which variables and equalities it has."""
    return bytes(qp.columns.tobytes() + scattered(qp.lower == qp.upper, qp.rows).tobytes())


class Qocogen:
    """It has no warm start, and iterative refinement is off. It fails on a problem with other
    variables or equalities than the first, such as one with fixed directions."""

    def __init__(self, problems: Sequence[Qp]) -> None:
        self._shape = _shape(problems[0])
        alike = [qp for qp in problems if _shape(qp) == self._shape]
        self._sides = np.any([np.isfinite(_sides(qp)[1]) for qp in alike], axis=0)
        sums = _matrices(alike[0], self._sides)
        self._masks = [matrix != 0 for matrix in sums]
        for qp in alike[1:]:
            for total, mask, matrix in zip(
                sums, self._masks, _matrices(qp, self._sides), strict=True
            ):
                total += matrix
                mask |= matrix != 0
        pattern = b"".join(str(mask.shape).encode() + mask.tobytes() for mask in self._masks)
        digest = hashlib.sha256(pattern + _GLUE.read_bytes()).hexdigest()[:16]
        means = [total / len(alike) for total in sums]
        key = f"qocogen-{version('qocogen')}-{digest}"
        self._library = _ffi.dlopen(str(cached_library(key, lambda path: self._build(path, means))))

    def _build(self, output: Path, typical: list[Array]) -> None:
        import qocogen

        p, a, g = (
            sparse.csc_matrix((matrix[mask], np.nonzero(mask)), shape=mask.shape)
            for matrix, mask in zip(typical, self._masks, strict=True)
        )
        (equalities, size), sides = a.shape, g.shape[0]
        data = p, np.ones(size), a, np.ones(equalities), g, np.ones(sides)
        with redirect_stdout(io.StringIO()):
            qocogen.generate_solver(
                size, sides, equalities, *data, sides, 0, [], str(output.parent), "qoco"
            )
        folder = output.parent / "qoco"
        sources = [file for file in folder.glob("*.c") if file.name != "runtest.c"]
        compile_library(output, [*sources, _GLUE], [folder], optimisation=("-O3", "-march=native"))

    def solve(self, qp: Qp, shift_steps: int, horizon: int) -> Solution:
        if _shape(qp) != self._shape:
            return None, 0, 0.0
        p, a, g = (
            matrix.T[mask.T]
            for matrix, mask in zip(_matrices(qp, self._sides), self._masks, strict=True)
        )
        h, x = np.nan_to_num(_sides(qp)[1][self._sides], posinf=1.0), np.empty(len(qp.q))
        data = [np.ascontiguousarray(v) for v in (p, qp.q, a, qp.lower[qp.lower == qp.upper], g, h)]
        self._library.peer_set_up(*(_ffi.from_buffer("double[]", each) for each in data))
        _, seconds = timed(self._library.peer_solve)
        iterations = self._library.peer_answer(_ffi.from_buffer("double[]", x))
        return (x if iterations > 0 else None), abs(iterations), seconds
