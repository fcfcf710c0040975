"""Turns CasADi expressions into straight-line C.

Equal terms are computed once, also where they differ by sign or by the order of operands. A term
that depends on settings alone is hoisted into a table of coefficients, filled once a solve.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import casadi as ca

from ...model.errors import InputError
from ...model.stage import Expr
from .dialects import SCALAR, TAKES_TRUTHS, TRUTHS, Dialect


@dataclass(frozen=True, eq=False)
class Node:
    op: int
    args: tuple[Term, ...]
    leaf: float | str | None
    number: int
    varies: bool
    """Whether it depends on anything but settings."""


Term = tuple[int, Node]
"""A sign and a node."""


class Graph:
    """Every expression of one export, and the coefficients hoisted out of them."""

    def __init__(self, settings: Iterable[str]) -> None:
        self._settings = set(settings)
        self._nodes: dict[object, Node] = {}
        self._seen: dict[int, tuple[Expr, Term]] = {}
        self.coefficients: dict[Node, int] = {}

    def statements(
        self, dialect: Dialect, reads: Mapping[str, str], writes: Sequence[tuple[str, Expr]]
    ) -> list[str]:
        """C that assigns each expression to its place. `reads` gives each symbol's place.

        A place that is both read and written is read before it is written.
        """
        terms = [(place, self._term(ca.SX(value))) for place, value in writes]
        return _Writer(dialect, reads, self.coefficients).run(terms)

    def coefficient_statements(self, reads: Mapping[str, str], table: str) -> list[str]:
        """C that fills the table. Call it after every use of `statements`."""
        terms = [(f"{table}[{index}]", (1, node)) for node, index in self.coefficients.items()]
        return _Writer(SCALAR, reads, None).run(terms)

    def _term(self, root: Expr) -> Term:
        pending = [root]
        while pending:
            top = pending[-1]
            if top.element_hash() in self._seen:
                pending.pop()
                continue
            operands = [] if top.is_leaf() else [top.dep(i) for i in range(top.n_dep())]
            unseen = [each for each in operands if each.element_hash() not in self._seen]
            if unseen:
                pending.extend(reversed(unseen))
                continue
            args = [self._seen[each.element_hash()][1] for each in operands]
            self._seen[top.element_hash()] = (top, self._convert(top, args))
        return self._seen[root.element_hash()][1]

    def _convert(self, value: Expr, args: list[Term]) -> Term:
        op = value.op()
        if value.is_symbolic():
            return 1, self._node(op, leaf=value.name())
        if value.is_constant():
            return self._constant(float(value))
        if op == ca.OP_NEG:
            return -args[0][0], args[0][1]
        if op == ca.OP_SQ:
            return self._product(args[0], args[0])
        if op == ca.OP_TWICE:
            return self._product(self._constant(2.0), args[0])
        if op == ca.OP_INV:
            return args[0][0], self._node(ca.OP_DIV, (self._constant(1.0), (1, args[0][1])))
        if op == ca.OP_DIV and args[1][1].varies and args[0][1].op != ca.OP_CONST:
            # CasADi turns a * (1 / b) into a / b, which would repeat a slow division.
            inverse = self._node(ca.OP_DIV, (self._constant(1.0), (1, args[1][1])))
            return self._product(args[0], (args[1][0], inverse))
        if op == ca.OP_MUL:
            return self._product(*args)
        if op in (ca.OP_ADD, ca.OP_SUB):
            return self._sum(args[0], (args[1][0] * (1 if op == ca.OP_ADD else -1), args[1][1]))
        if op not in SCALAR.formats:
            raise InputError(f"the model uses an operation that has no C form here: {value}")
        return 1, self._node(op, tuple(args))

    def _constant(self, value: float) -> Term:
        if not math.isfinite(value):
            raise InputError(f"the model holds the constant {value}")
        return (-1 if value < 0 else 1), self._node(ca.OP_CONST, leaf=abs(value))

    def _product(self, *factors: Term) -> Term:
        (sign_a, a), (sign_b, b) = sorted(factors, key=lambda term: term[1].number)
        return sign_a * sign_b, self._node(ca.OP_MUL, ((1, a), (1, b)))

    def _sum(self, *terms: Term) -> Term:
        (sign_a, a), (sign_b, b) = sorted(terms, key=lambda term: term[1].number)
        return sign_a, self._node(ca.OP_ADD if sign_a == sign_b else ca.OP_SUB, ((1, a), (1, b)))

    def _node(self, op: int, args: tuple[Term, ...] = (), leaf: float | str | None = None) -> Node:
        key = (op, args, leaf)
        if key not in self._nodes:
            varies = isinstance(leaf, str) and leaf not in self._settings
            varies = varies or any(node.varies for _, node in args)
            self._nodes[key] = Node(op, args, leaf, len(self._nodes), varies)
        return self._nodes[key]


class _Writer:
    """Writes one function body. With a coefficient table, it hoists into that table."""

    def __init__(
        self, dialect: Dialect, reads: Mapping[str, str], coefficients: dict[Node, int] | None
    ) -> None:
        self._dialect, self._reads, self._coefficients = dialect, reads, coefficients
        self._names: dict[Node, str] = {}
        self._truths: set[Node] = set()
        self._lines: list[str] = []
        self._count = 0

    def run(self, writes: Sequence[tuple[str, Term]]) -> list[str]:
        read_places = set(self._reads.values())
        deferred: list[str] = []
        for place, term in writes:
            self._define(term[1])
            line = f"{place} = {self._number(term)};"
            (deferred if place in read_places else self._lines).append(line)
        return self._lines + deferred

    def _define(self, root: Node) -> None:
        pending = [root]
        while pending:
            node = pending[-1]
            if node in self._names:
                pending.pop()
            elif node.op == ca.OP_CONST:
                self._names[node] = self._dialect.constant.format(repr(node.leaf))
            elif self._coefficients is not None and not node.varies:
                index = self._coefficients.setdefault(node, len(self._coefficients))
                self._names[node] = self._dialect.constant.format(f"c[{index}]")
            elif isinstance(node.leaf, str):
                self._assign(node, self._reads[node.leaf])
            elif missing := [arg for _, arg in node.args if arg not in self._names]:
                pending.extend(reversed(missing))
            else:
                self._assign(node, self._operation(node))

    def _operation(self, node: Node) -> str:
        if node.op not in self._dialect.formats:
            raise InputError("the model may take a general power of settings, but of nothing else")
        truths = TAKES_TRUTHS.get(node.op, 0)
        operands = [*map(self._truth, node.args[:truths]), *map(self._number, node.args[truths:])]
        return self._dialect.formats[node.op].format(*operands)

    def _assign(self, node: Node, code: str) -> None:
        if node.op in TRUTHS:
            self._truths.add(node)
        c_type = self._dialect.truth_type if node.op in TRUTHS else self._dialect.number_type
        self._names[node] = f"v{self._count}"
        self._lines.append(f"const {c_type} v{self._count} = {code};")
        self._count += 1

    def _number(self, term: Term) -> str:
        sign, node = term
        name = self._names[node]
        code = self._dialect.to_number.format(name) if node in self._truths else name
        return code if sign > 0 else f"(-{code})"

    def _truth(self, term: Term) -> str:
        name = self._names[term[1]]
        return name if term[1] in self._truths else self._dialect.to_truth.format(name)
