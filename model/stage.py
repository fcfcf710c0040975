"""The building blocks of one stage of the control problem.

A stage has inputs, states with affine dynamics, convex quadratic costs and affine bounds. Their
coefficients may be any CasADi expression of settings (fixed for one solve) and step values (one
for each step of the horizon). Powers are in MW, energies in MJ, and costs in dollars an hour.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import casadi as ca

from .errors import InputError
from .structure import Structure

Expr: TypeAlias = Any
"""A scalar `casadi.SX`, or a number."""


@dataclass(frozen=True)
class Input:
    name: str
    symbol: Expr
    free: Expr
    """Where this is false, the input is zero and leaves the problem."""


@dataclass
class StateVariable:
    name: str
    symbol: Expr
    start: Expr
    next: Expr = None


@dataclass(frozen=True)
class Bound:
    """lower <= value <= upper: hard, or soft at a cost of weight * violation^2."""

    name: str
    value: Expr
    lower: Expr | None
    upper: Expr | None
    weight: Expr | None
    when: Expr
    reach: tuple[Expr, Expr] | None
    unit: Expr


@dataclass
class Stage:
    structure: Structure
    settings: dict[str, Expr] = field(default_factory=dict)
    step_values: dict[str, Expr] = field(default_factory=dict)
    inputs: list[Input] = field(default_factory=list)
    states: list[StateVariable] = field(default_factory=list)
    costs: dict[str, Expr] = field(default_factory=dict)
    bounds: list[Bound] = field(default_factory=list)
    signals: dict[str, Expr] = field(default_factory=dict)
    """Named quantities that further costs and bounds can be built from."""

    recovering: Expr = 0
    """Whether a limit or target had to be moved to keep the problem feasible."""
    power_mw: Expr = 1
    """A typical power. With the two curvatures, it scales the solvers' starts and tolerances."""
    stiffest: Expr = 1
    gentlest: Expr = 1

    def setting(self, path: str) -> Expr:
        """A field of `gmpc_setup` in C, such as "site.battery.charge_mw".

        "path=word" tests a choice, as in "site.terminal.kind=hard".
        """
        return self.settings.setdefault(path, ca.SX.sym(path))

    def step_value(self, path: str) -> Expr:
        """A field of `gmpc_steps` in C, such as "load_mw"."""
        return self.step_values.setdefault(path, ca.SX.sym(path))

    def input(self, name: str, free: Expr) -> Expr:
        self.inputs.append(Input(name, ca.SX.sym(name), ca.SX(free)))
        return self.inputs[-1].symbol

    def state(self, name: str, start: Expr) -> StateVariable:
        """A state at the start of the step. The caller sets its `next`."""
        self.states.append(StateVariable(name, ca.SX.sym(name), ca.SX(start)))
        return self.states[-1]

    def cost(self, name: str, usd_per_h: Expr) -> None:
        if not ca.is_quadratic(ca.SX(usd_per_h), self.variables):
            raise InputError(f"the cost {name!r} must be quadratic in the inputs and states")
        self.costs[name] = self.costs.get(name, 0) + usd_per_h

    def bound(
        self,
        name: str,
        value: Expr,
        *,
        lower: Expr | None = None,
        upper: Expr | None = None,
        weight: Expr | None = None,
        when: Expr = 1,
        reach: tuple[Expr, Expr] | None = None,
        unit: Expr = 1,
    ) -> None:
        """Keep `value` within `lower` and `upper` at the steps where `when` is true.

        With a `weight` the bound is soft, and a zero weight removes it. `reach` is the range that
        other bounds confine `value` to anyway: a side beyond it is left out of the solve. `unit` is
        about how far 1 MW of an input moves `value`, which scales a hard bound's tolerances.
        """
        if not name.isidentifier() or not name.isascii():
            raise InputError(f"the bound name {name!r} must be letters, digits and underscores")
        if not ca.is_linear(value, self.variables):
            raise InputError(f"the bound {name!r} must be affine in the inputs and states")
        ends = [None if end is None else ca.SX(end) for end in (lower, upper, weight)]
        if any(end is not None and ca.depends_on(end, self.variables) for end in ends):
            raise InputError(f"the limits and weight of {name!r} must not depend on a variable")
        self.bounds.append(
            Bound(name, value, ends[0], ends[1], ends[2], ca.SX(when), reach, ca.SX(unit))
        )

    def describe(self) -> str:
        """A text that differs between any two different models. Printed SX rounds constants."""
        parts = [
            *(entry.free for entry in self.inputs),
            *(part for state in self.states for part in (state.start, state.next)),
            *self.costs.values(),
        ]
        for b in self.bounds:
            ends = (b.value, b.lower, b.upper, b.weight, b.when, b.unit, *(b.reach or (None, None)))
            parts += [float("nan") if end is None else end for end in ends]
        symbols = ca.vertcat(self.variables, *self.settings.values(), *self.step_values.values())
        return str(ca.Function("stage", [symbols], [ca.vertcat(*parts)]).serialize())

    @property
    def u(self) -> Expr:
        return ca.vertcat(*(entry.symbol for entry in self.inputs))

    @property
    def x(self) -> Expr:
        return ca.vertcat(*(entry.symbol for entry in self.states))

    @property
    def x_next(self) -> Expr:
        return ca.vertcat(*(entry.next for entry in self.states))

    @property
    def variables(self) -> Expr:
        return ca.vertcat(self.u, self.x)
