"""A linear plant with one input and one output, run on a whole series at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, signal

from ...model.signals import Array

CHUNK_TICKS = 1 << 16


@dataclass(frozen=True)
class StateSpace:
    """dx/dt = a x + b u, y = c x + d u, with time in seconds. `b` and `c` are vectors."""

    a: Array
    b: Array
    c: Array
    d: float = 0.0

    def response(self, u: Array, tick_s: float) -> Array:
        """y at the start of each tick, from x = 0: exact for u held over each tick.

        In the Schur basis the plant is a cascade of first-order filters, each of which runs
        in compiled code. Unlike a modal or polynomial form, it is accurate for repeated poles
        and for poles far slower than the tick.
        """
        order = len(self.b)
        joint = np.zeros((order + 1, order + 1))
        joint[:order, :order], joint[:order, order] = self.a, self.b
        upper, basis, b = _held_in_schur_basis((joint * tick_s).tobytes(), order)
        c = self.c @ basis

        y = self.d * np.asarray(u, dtype=np.float64)
        carry = np.zeros((order, 1), dtype=complex)
        for start in range(0, len(u), CHUNK_TICKS):
            chunk = slice(start, start + CHUNK_TICKS)
            x = np.empty((order, len(u[chunk])), dtype=complex)
            for row in reversed(range(order)):
                drive = b[row] * u[chunk]
                for column in range(row + 1, order):
                    drive += upper[row, column] * x[column]
                x[row], carry[row] = signal.lfilter(
                    [0, 1], [1, -upper[row, row]], drive, zi=carry[row]
                )
                y[chunk] += (c[row] * x[row]).real
        return y


@lru_cache(maxsize=16)
def _held_in_schur_basis(joint: bytes, order: int) -> tuple[Any, Any, Any]:
    """exp([[a, b], [0, 0]] tick) = [[ad, bd], [0, 1]]. Returns ad's Schur form, its basis, and bd.

    Each call wakes LAPACK's threads, which then spin. In an optimiser's loop, they would take every
    other core, so the result is kept.
    """
    held = linalg.expm(np.frombuffer(joint).reshape(order + 1, order + 1))
    upper, basis = linalg.schur(held[:order, :order], output="complex")
    return upper, basis, basis.conj().T @ held[:order, order]
