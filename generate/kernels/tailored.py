"""The stage kernels of the tailored solver, with the model's sparsity.

Each end of a bound is a *side*: distance(z) + softness * lambda >= 0, with multiplier lambda and
z = (u, x). For a soft bound, softness = 1 / (2 weight) and its slack needs no variable.
"""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca

from ...model.stage import Expr, Stage
from .shared import is_on, is_pinned
from .writer import MODEL_PARAMETERS, KernelWriter, reads, vector, writes

HARD_SOFTNESS = 1e-10
"""A hard bound's softness times the stiffest curvature. It bounds the Newton system's condition,
and gives an interior to problems with none, for a violation of about 1e-10 of the ratings."""

DIAGONAL_GROWTH = 1 + 4e-15
"""Rounding in a stage's elimination is a few ulps of the diagonal. Growing the diagonal by more
than that keeps the cost-to-go positive definite, so no pivot needs a test."""

FIXED_INPUT_CURVATURE = 1e40
"""Added to a fixed input's diagonal, so that no step moves it from zero."""

Factor = dict[tuple[int, int], Expr]

_LANES_IN, _LANES_OUT = "const gmpc_lanes *GMPC_RESTRICT ", "gmpc_lanes *GMPC_RESTRICT "


@dataclass(frozen=True)
class Side:
    name: str
    row: int
    sign: int
    distance: Expr
    softness: Expr
    on: Expr


class TailoredKernels:
    def __init__(self, writer: KernelWriter) -> None:
        self._writer, self._stage = writer, writer.stage
        self._z = self._stage.variables
        self._nu, self._nx = len(self._stage.inputs), len(self._stage.states)
        self._sides, self._pins = _lower(self._stage)
        self._cost = sum(self._stage.costs.values())
        self._values = ca.vertcat(*(bound.value for bound in self._stage.bounds))
        self._weights = vector("weight", len(self._sides))
        self._hessian = self._stage_hessian()
        self._eliminate()

    @property
    def sizes(self) -> dict[str, int]:
        return {
            "SIDES": len(self._sides),
            "HESSIAN_TERMS": len(self._hessian),
            "FACTOR_TERMS": len(self._factor),
        }

    def functions(self) -> list[str]:
        return self._block_kernels() + self._sweep_kernels()

    def _stage_hessian(self) -> list[Expr]:
        """The non-zero lower triangle of the cost Hessian + C' diag(weight) C."""
        hessian = ca.hessian(self._cost, self._z)[0]
        rows, weights = ca.jacobian(self._values, self._z), [pin for pin, _ in self._pins]
        for index, side in enumerate(self._sides):
            weights[side.row] = weights[side.row] + self._weights[index]
        for index, weight in enumerate(weights):
            hessian += weight * ca.mtimes(rows[index, :].T, rows[index, :])
        for index, entry in enumerate(self._stage.inputs):
            hessian[index, index] += FIXED_INPUT_CURVATURE * ca.logic_not(entry.free)

        size = self._z.numel()
        for j in range(size):
            hessian[j, j] *= DIAGONAL_GROWTH
        places = [(i, j) for i in range(size) for j in range(i + 1) if not hessian[i, j].is_zero()]
        self._hessian_slots = {place: slot for slot, place in enumerate(places)}
        return [hessian[place] for place in places]

    def _pull_back(self, costate: Expr) -> list[Expr]:
        """[B A]' costate, by reverse differentiation, which keeps the dynamics' shared terms."""
        return list(ca.vertsplit(ca.densify(ca.jtimes(self._stage.x_next, self._z, costate, True))))

    def _eliminate(self) -> None:
        """One Riccati stage: LDL' of the inputs out of H + [B A]' P [B A] leaves the next P."""
        nu, nx, size = self._nu, self._nx, self._nu + self._nx
        self._h, self._p_packed = vector("h", len(self._hessian)), vector("P", nx * (nx + 1) // 2)
        packed = [(i, j) for i in range(nx) for j in range(i + 1)]
        p_matrix = ca.SX(nx, nx)
        for slot, (i, j) in enumerate(packed):
            p_matrix[i, j] = p_matrix[j, i] = self._p_packed[slot]

        half = [self._pull_back(p_matrix[:, j]) for j in range(nx)]
        full = [self._pull_back(ca.vertcat(*(row[i] for row in half))) for i in range(size)]
        m = {(i, j): full[i][j] for i in range(size) for j in range(i + 1)}
        for place, slot in self._hessian_slots.items():
            grown = DIAGONAL_GROWTH * m[place] if place[0] == place[1] else m[place]
            m[place] = grown + self._h[slot]
        for j in (j for j in range(size) if (j, j) not in self._hessian_slots):
            m[j, j] = DIAGONAL_GROWTH * m[j, j]

        self._factor: Factor = {}
        for j in range(nu):
            self._factor[j, j] = inverse = 1 / m[j, j]
            below = [i for i in range(j + 1, size) if not m[i, j].is_zero()]
            for i in below:
                self._factor[i, j] = m[i, j] * inverse
                for k in (k for k in below if k <= i):
                    m[i, k] = m[i, k] - self._factor[i, j] * m[k, j]
        self._p_next = [m[nu + i, nu + j] for i, j in packed]

        # The states' rows become the feedback gain, so that the sweeps need not wait for one input
        # to find the next.
        for i in range(nu, size):
            gains = self._unwind(self._factor, [self._factor.get((i, j), 0) for j in range(nu)])
            self._factor |= {(i, j): g for j, g in enumerate(gains) if not ca.SX(g).is_zero()}

    def _unwind(self, factor: Factor, values: list[Expr]) -> list[Expr]:
        """Solves L' y = values, with the inputs' own unit triangle L."""
        y = list(values)
        for j in reversed(range(self._nu)):
            for i in reversed(range(j + 1, self._nu)):
                y[j] = y[j] - factor.get((i, j), 0) * y[i]
        return y

    def _backward(self, factor: Factor, g: Expr, p: Expr) -> list[Expr]:
        """The same elimination on a gradient: the inputs' feed-forward, then the next costate."""
        nu = self._nu
        q = [pulled + g[i] for i, pulled in enumerate(self._pull_back(p))]
        costate = [
            _minus_products(q[i], [(factor[i, j], q[j]) for j in range(nu) if (i, j) in factor])
            for i in range(nu, len(q))
        ]
        for i in range(nu):
            for j in range(i):
                q[i] = q[i] - factor.get((i, j), 0) * q[j]
        return self._unwind(factor, [q[j] * factor[j, j] for j in range(nu)]) + costate

    def _forward(self, factor: Factor, feed: Expr, dx: Expr) -> list[Expr]:
        nu, states = self._nu, list(ca.vertsplit(dx))
        return [
            _minus_products(
                -feed[j], [(factor[i, j], x) for i, x in enumerate(states, nu) if (i, j) in factor]
            )
            for j in range(nu)
        ] + states

    def _push_forward(self, dz: list[Expr]) -> list[Expr]:
        """[B A] dz, with the inputs last since they arrive last, and equal coefficients shared."""
        matrix = ca.densify(ca.jacobian(self._stage.x_next, self._z))
        symbols = ca.symvar(matrix)
        sample = ca.Function("f", symbols, [matrix]).call(
            [1 / (3.1 + i) ** 0.37 for i in range(len(symbols))]
        )[0]
        rows = []
        for i in range(self._nx):
            groups: dict[tuple[float, bool], tuple[Expr, list[Expr]]] = {}
            for j in [*range(self._nu, len(dz)), *range(self._nu)]:
                if value := float(sample[i, j]):
                    sign = 1 if value > 0 else -1
                    key = (abs(value), j < self._nu)
                    groups.setdefault(key, (sign * matrix[i, j], []))[1].append(sign * dz[j])
            rows.append(sum(c * _tree(terms) for c, terms in groups.values()))
        return rows

    def _block_kernels(self) -> list[str]:
        """Kernels that are independent between steps, and run on all lanes of a block at once."""
        sides, z = self._sides, self._z
        y, dz = vector("y", len(sides)), vector("dz", z.numel())
        at_z, at_y = reads(z, "z[{}].wide[p]"), reads(y, "force[{}].wide[p]")
        rates = ca.jtimes(self._values, z, dz)

        def pull(forces: list[Expr]) -> Expr:
            for index, side in enumerate(sides):
                forces[side.row] = forces[side.row] - side.sign * y[index]
            return ca.jtimes(self._values, z, ca.vertcat(*forces), True)

        def kernel(
            name: str, about: str, inputs: dict[str, str], **outputs: Expr | list[Expr]
        ) -> str:
            sources = dict.fromkeys(place.partition("[")[0] for place in inputs.values())
            return self._writer.function(
                f"static inline void gmpc_kernel_{name}",
                about,
                [
                    *MODEL_PARAMETERS,
                    *(_LANES_IN + source for source in sources),
                    *(_LANES_OUT + output for output in outputs),
                ],
                inputs,
                [w for key, value in outputs.items() for w in writes(key + "[{}].wide[p]", value)],
                each_lane=True,
            )

        return [
            kernel(
                "switches",
                "1 for each side and input that is in the problem, else 0. Sides: "
                + ", ".join(side.name for side in sides)
                + ".",
                {},
                on=[side.on for side in sides],
                movable=[entry.free for entry in self._stage.inputs],
            ),
            kernel(
                "distances",
                "How far z is inside each side, and the side's softness.",
                at_z,
                distance=[side.distance for side in sides],
                softness=[side.softness for side in sides],
            ),
            kernel(
                "newton",
                "The stage's Newton system: H = cost'' + C' diag(weight) C, g = cost' - C' force.",
                at_z | reads(self._weights, "weight[{}].wide[p]") | at_y,
                hessian=self._hessian,
                gradient=ca.gradient(self._cost, z) + pull([slope for _, slope in self._pins]),
            ),
            kernel("pull", "g = -C' force.", at_y, gradient=pull([0] * len(self._pins))),
            kernel(
                "rates",
                "C dz: how each distance changes along a step.",
                reads(dz, "dz[{}].wide[p]"),
                rate=[side.sign * rates[side.row] for side in sides],
            ),
        ]

    def _sweep_kernels(self) -> list[str]:
        """Kernels of one step, called in order along the horizon."""
        stage, nu, nx = self._stage, self._nu, self._nx
        g, p, dx, feed = vector("g", nu + nx), vector("p", nx), vector("dx", nx), vector("k", nu)
        stored = vector("factor", len(self._factor))
        factor = dict(zip(self._factor, ca.vertsplit(stored), strict=True))
        at_g = reads(g, "gradient[{}].at[lane]") | reads(p, "costate[{}]")
        at_factor = reads(stored, "factor[{}]")
        dz = self._forward(factor, feed, dx)

        def backward(terms: Factor) -> list[tuple[str, Expr]]:
            result = self._backward(terms, g, p)
            return writes("feed[{}].at[lane]", result[:nu]) + writes("costate[{}]", result[nu:])

        def kernel(
            name: str,
            about: str,
            parameters: list[str],
            inputs: dict[str, str],
            outputs: list[tuple[str, Expr]],
        ) -> str:
            head, first = f"static inline void gmpc_kernel_{name}", [*MODEL_PARAMETERS, "int lane"]
            return self._writer.function(head, about, first + parameters, inputs, outputs)

        sweep_back = [_LANES_IN + "gradient", "double *GMPC_RESTRICT costate", _LANES_OUT + "feed"]
        return [
            kernel(
                "simulate",
                "Stores x in z, and advances it by the inputs in z.",
                [_LANES_OUT + "z", "double *GMPC_RESTRICT x"],
                reads(stage.u, "z[{}].at[lane]") | reads(stage.x, "x[{}]"),
                [(f"z[{nu + i}].at[lane]", stage.x[i]) for i in range(nx)]
                + writes("x[{}]", stage.x_next),
            ),
            kernel(
                "factor",
                "One Riccati stage: eliminates the inputs, and moves the cost-to-go (its packed "
                "lower triangle, and its gradient) back one step.",
                [
                    _LANES_IN + "hessian",
                    "double *GMPC_RESTRICT to_go",
                    "double *GMPC_RESTRICT factor",
                    *sweep_back,
                ],
                reads(self._h, "hessian[{}].at[lane]") | reads(self._p_packed, "to_go[{}]") | at_g,
                writes("factor[{}]", list(self._factor.values()))
                + writes("to_go[{}]", self._p_next)
                + backward(self._factor),
            ),
            kernel(
                "backward",
                "Moves the costate back one step through a stored factor.",
                ["const double *GMPC_RESTRICT factor", *sweep_back],
                at_factor | at_g,
                backward(factor),
            ),
            kernel(
                "forward",
                "The step of this stage's inputs, given that of its state, which it advances.",
                [
                    "const double *GMPC_RESTRICT factor",
                    _LANES_IN + "feed",
                    "double *GMPC_RESTRICT dx",
                    _LANES_OUT + "dz",
                ],
                at_factor | reads(feed, "feed[{}].at[lane]") | reads(dx, "dx[{}]"),
                writes("dz[{}].at[lane]", dz) + writes("dx[{}]", self._push_forward(dz)),
            ),
        ]


def _tree(terms: list[Expr]) -> Expr:
    half = len(terms) // 2
    return _tree(terms[:half]) + _tree(terms[half:]) if half else terms[0]


def _minus_products(start: Expr, products: list[tuple[Expr, Expr]]) -> Expr:
    """start - sum(a * b), in two chains, since latency limits the speed of a sweep."""
    chains = [start, 0]
    for index, (a, b) in enumerate(products):
        chains[index % 2] = chains[index % 2] - a * b
    return chains[0] + chains[1]


def _lower(stage: Stage) -> tuple[list[Side], list[tuple[Expr, Expr]]]:
    """The sides of every bound, and the curvature and slope of the square that pins each bound."""
    sides, pins = [], []
    hard_weight = stage.stiffest / (2 * HARD_SOFTNESS)
    for row, bound in enumerate(stage.bounds):
        hard = bound.weight is None
        weight = hard_weight / bound.unit**2 if hard else bound.weight
        pinned = is_pinned(bound)
        curvature = ca.if_else(pinned, bound.when * 2 * weight, 0)
        pins.append((curvature, 0 if pinned.is_zero() else curvature * (bound.value - bound.lower)))

        on = ca.logic_and(is_on(bound), ca.logic_not(pinned))
        softness = 0.5 / hard_weight * bound.unit**2 if hard else 0.5 / ca.fmax(weight, 1e-30)
        for sign, end, label in ((1, bound.lower, "lower"), (-1, bound.upper, "upper")):
            if end is not None:
                binds = sign * (end - bound.reach[sign < 0]) > 0 if bound.reach else 1
                name, distance = f"{bound.name} {label}", sign * (bound.value - end)
                sides.append(Side(name, row, sign, distance, softness, ca.logic_and(on, binds)))
    return sides, pins
