"""Multiplies out chains of constant rates, so that each stock is passed over once rather than once a phase.

A value that changes is held as a sum of terms, each a constant times a base. The constants may differ from
cell to cell, and are worked out before the run.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

from ....dsl.ir.bounds import Bounds
from ....dsl.ir.nodes import CELL, TIME, Node, in_order
from ....dsl.ir.operations import CONDITIONS, DRAWS
from ....dsl.ir.program import Alias
from .by_level import by_level

# The coefficient of each base. The constant term's base is 1.
Form = dict[Node, Node]

# How many terms a value that is read more than once may have before it is worked out and kept. Each is tried.
_WIDTHS = (1, 3, 4)
_MOST_TERMS = 24


def with_linear_parts_folded(roots: Sequence[Node], bounds: Bounds, names: dict[Node, Alias]) -> list[Node]:
    return min((_Folder(roots, bounds, names, width).folded() for width in _WIDTHS), key=_cost)


def _cost(roots: Sequence[Node]) -> float:
    """Passes over the cells in a step. Reading a constant for each cell costs a little more."""
    changing = in_order(roots, lambda node: not node.depends & TIME)
    maps = {
        argument
        for node in changing
        for argument in node.args
        if argument.depends & CELL and not argument.depends & TIME
    }
    return sum(4 if node.op in ("select", "pick", "couple") else 1 for node in changing) + 0.7 * len(maps)


class _Folder:
    def __init__(self, roots: Sequence[Node], bounds: Bounds, names: dict[Node, Alias], width: int) -> None:
        self.roots, self.bounds, self.names, self.width = roots, bounds, names, width
        self.graph = roots[0].graph
        self.nodes = in_order(roots, lambda node: not node.depends & TIME)
        self.uses = Counter([*set(roots), *(argument for node in self.nodes for argument in node.args)])
        self.forms: dict[Node, Form] = {}

    def folded(self) -> list[Node]:
        roots = set(self.roots)
        for node in self.nodes:
            form = self._linear(node)
            if form is None:
                form = {
                    self.graph.apply(node.op, *map(self._value, node.args), data=node.data): self.graph.one
                }
            self.forms[node] = form
            is_shared = self.uses[node] > 1 and (len(form) > self.width or node in roots)
            if is_shared or len(form) > _MOST_TERMS:
                self.forms[node] = self._form_of(self._value(node))
        return [self._value(root) for root in self.roots]

    def _form_of(self, value: Node) -> Form:
        return (
            {value: self.graph.one}
            if value.depends & TIME
            else {}
            if value.equals(0)
            else {self.graph.one: value}
        )

    def _form(self, node: Node) -> Form:
        return self.forms[node] if node in self.forms else self._form_of(node)

    def _constant(self, op: str, *args: Node) -> Node:
        return by_level(op, args) or self.graph.apply(op, *args)

    def _is_finite(self, node: Node) -> bool:
        """Whether it can safely be multiplied by zero."""
        interval = self.bounds.of(node)
        return interval is not None and not (node.op in ("exp", "pow") and interval[1] == math.inf)

    def _merged(self, forms: Sequence[Form], combine: Callable[..., Node]) -> Form:
        bases = dict.fromkeys(base for form in forms for base in form)
        merged = {base: combine(*(form.get(base, self.graph.zero) for form in forms)) for base in bases}
        return {base: coefficient for base, coefficient in merged.items() if not coefficient.equals(0)}

    def _linear(self, node: Node) -> Form | None:
        op, args = node.op, node.args
        if not args or op in DRAWS or op in CONDITIONS:
            return None
        forms = [self._form(argument) for argument in args]
        if op in ("add", "sub", "neg"):
            return self._merged(forms, lambda *coefficients: self._constant(op, *coefficients))
        if op in ("select", "pick") and not args[0].depends & TIME:
            if all(self._is_finite(part) for form in forms[1:] for term in form.items() for part in term):
                return self._merged(
                    forms[1:], lambda *coefficients: self._constant(op, args[0], *coefficients)
                )
        elif op in ("mul", "div"):
            return self._product(op, args, forms)
        elif op in ("couple", "cells_mean") and len(forms[0]) == 1:
            ((base, coefficient),) = forms[0].items()
            if not coefficient.depends & CELL and base.depends & TIME:
                return {self.graph.apply(op, base, *map(self._value, args[1:]), data=node.data): coefficient}
        return None

    def _product(self, op: str, args: tuple[Node, ...], forms: list[Form]) -> Form | None:
        graph, (left, right) = self.graph, args
        if op == "mul" and not left.depends & TIME:
            left, right, forms = right, left, forms[::-1]
        if not right.depends & TIME:
            factor = right if op == "mul" else self._constant("div", graph.one, right)
            if not self._is_finite(factor):
                return None
            return self._merged(forms[:1], lambda coefficient: self._constant("mul", coefficient, factor))
        (a, first), (b, second) = self._single(left), self._single(right)
        if op == "div":
            return {a / self._value(right): first}
        if a.op == "div" and a.args[0].equals(1):
            a, b = b, a
        base = a / b.args[1] if b.op == "div" and b.args[0].equals(1) else a * b
        return {base: self._constant("mul", first, second)}

    def _single(self, node: Node) -> tuple[Node, Node]:
        """A base and its coefficient."""
        form = self._form(node)
        return next(iter(form.items())) if len(form) == 1 else (self._value(node), self.graph.one)

    def _value(self, node: Node) -> Node:
        if node not in self.forms:
            return node
        graph, sharing = self.graph, dict[Node, list[Node]]()
        for base, coefficient in self.forms[node].items():
            sharing.setdefault(coefficient, []).append(base)
        terms = [self._times(graph.total(bases), coefficient) for coefficient, bases in sharing.items()]
        # What is added last needs no array of its own.
        value = graph.total(sorted(terms, key=lambda term: term.op != "mul"))
        if node in self.names and value.args:
            self.names.setdefault(value, self.names[node])
        if (interval := self.bounds.of(node)) is not None and value.args and self.bounds.of(value) is None:
            self.bounds.assume(value, interval)
        return value

    def _times(self, base: Node, coefficient: Node) -> Node:
        return (
            coefficient / base.args[1] if base.op == "div" and base.args[0].equals(1) else base * coefficient
        )
