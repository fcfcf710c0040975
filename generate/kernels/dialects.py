"""How each CasADi operation is spelt in C: on one step, or on several with gmpc_wide.h."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca

TRUTHS = {ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_NOT, ca.OP_AND, ca.OP_OR}
"""The operations that give a truth value."""

TAKES_TRUTHS = {ca.OP_NOT: 1, ca.OP_AND: 2, ca.OP_OR: 2, ca.OP_IF_ELSE_ZERO: 1}
"""How many of an operation's leading operands are truth values."""

_ARITHMETIC = {
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
}
_LIBM = {
    ca.OP_FABS: "fabs",
    ca.OP_SQRT: "sqrt",
    ca.OP_EXP: "exp",
    ca.OP_LOG: "log",
    ca.OP_SIN: "sin",
    ca.OP_COS: "cos",
}


@dataclass(frozen=True)
class Dialect:
    number_type: str
    truth_type: str
    constant: str
    to_number: str
    to_truth: str
    formats: Mapping[int, str]


SCALAR = Dialect(
    number_type="double",
    truth_type="bool",
    constant="{0}",
    to_number="({0} ? 1.0 : 0.0)",
    to_truth="({0} != 0.0)",
    formats={
        **_ARITHMETIC,
        **{op: name + "({0})" for op, name in _LIBM.items()},
        ca.OP_POW: "pow({0}, {1})",
        ca.OP_CONSTPOW: "pow({0}, {1})",
        ca.OP_FMIN: "gmpc_min({0}, {1})",
        ca.OP_FMAX: "gmpc_max({0}, {1})",
        ca.OP_LT: "{0} < {1}",
        ca.OP_LE: "{0} <= {1}",
        ca.OP_EQ: "{0} == {1}",
        ca.OP_NE: "{0} != {1}",
        ca.OP_NOT: "!{0}",
        ca.OP_AND: "{0} && {1}",
        ca.OP_OR: "{0} || {1}",
        ca.OP_IF_ELSE_ZERO: "{0} ? {1} : 0.0",
    },
)

WIDE = Dialect(
    number_type="gmpc_wide",
    truth_type="gmpc_mask",
    constant="gmpc_all({0})",
    to_number="gmpc_only({0}, gmpc_all(1.0))",
    to_truth="gmpc_not(gmpc_equal({0}, gmpc_all(0.0)))",
    formats={
        **_ARITHMETIC,
        **{op: f"gmpc_map({name}, {{0}})" for op, name in _LIBM.items()},
        ca.OP_FMIN: "gmpc_wide_min({0}, {1})",
        ca.OP_FMAX: "gmpc_wide_max({0}, {1})",
        ca.OP_LT: "gmpc_less({0}, {1})",
        ca.OP_LE: "gmpc_not(gmpc_less({1}, {0}))",
        ca.OP_EQ: "gmpc_equal({0}, {1})",
        ca.OP_NE: "gmpc_not(gmpc_equal({0}, {1}))",
        ca.OP_NOT: "gmpc_not({0})",
        ca.OP_AND: "gmpc_and({0}, {1})",
        ca.OP_OR: "gmpc_or({0}, {1})",
        ca.OP_IF_ELSE_ZERO: "gmpc_only({0}, {1})",
    },
)
