"""Works out the equations as they are printed, and compares them with what the model computes.

Three made-up cells stand for any space, with a made-up matrix for each coupling, and each draw is a fixed
number. Both sides get the same ones, so they agree only if they are the same arithmetic.
"""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from ...dsl.evaluate import OPERATIONS, evaluate
from ...dsl.nodes import DRAW_OPS, Node
from ...dsl.program import Program
from ...dsl.spec import genotype_name
from ...notation.terms import BINDERS, Index, Term, walk
from .sections import Equation, Symbol, levels_of
from .system import System

_ROUNDING_DRAW = 0.37
_STEPS = (1, 2, 3, 4, 5, 6, 7, 8, 12, 19, 31, 100)
_NODES_IN_ALL_TRIALS = 60_000
Bindings = Mapping[Index, Any]


def agrees(system: System) -> bool:
    program = system.reading.program
    count = max(2, _NODES_IN_ALL_TRIALS // len(program.needed))
    return not any(disagreements(system, step) for step in _STEPS[:count])


def disagreements(system: System, step: int) -> list[tuple[Term, float, float]]:
    """Each claim that fails in one trial, with what is printed and what is computed."""
    trial = _Trial(system, step)
    found = []
    with np.errstate(all="ignore"):
        for term, node in system.claims:
            for cell in trial.cells:
                computed = trial.of_node(node, cell)
                printed = trial.value(term, {}, cell)
                if math.isfinite(computed) and not math.isclose(
                    printed, computed, rel_tol=1e-8, abs_tol=1e-11
                ):
                    found.append((term, printed, computed))
    return found


def _chance(*seed: object) -> float:
    return random.Random(repr(seed)).uniform(0.05, 0.95)


def _plain(level: Any) -> Any:
    return float(level) if isinstance(level, Fraction) else level


def _parameters(program: Program, step: int) -> dict[str, float]:
    """In every other trial they are moved a little, so that one at 0 hides nothing."""
    values = dict(program.values)
    for label, value in program.values.items():
        if step % 2 == 0 and label not in program.structural and (value == 0 or not value.is_integer()):
            values[label] = (value or 0.1) * (1 - _chance(label, step) / 5)
    return values


class _Trial:
    def __init__(self, system: System, step: int) -> None:
        self.program, self.step = system.reading.program, step
        self.cells = range(3 if self.program.space else 1)
        self._known: dict[tuple[Symbol, tuple[Any, ...], int], Any] = {}
        self._given: dict[Symbol, dict[tuple[Any, ...], Any]] = {}
        terms = [
            *(term for term, _ in system.claims),
            *(side for each in system.equations for side in (each.left, each.right)),
        ]
        symbols = {part.data for term in terms for part in walk(term) if part.op == "ref"}
        roots = [
            *(node for _, node in system.claims),
            *(value.node for symbol in symbols for value in symbol.given.values()),
        ]
        state = {
            stock.label: 10.0 ** (step % 5) * self._for_cells(stock.label) for stock in self.program.stocks
        }
        values = evaluate(roots, _parameters(self.program, step), state, step, self._made_up)
        self._nodes = dict(zip(roots, values, strict=True))

    def _for_cells(self, *seed: object) -> Any:
        return np.array([_chance(*seed, self.step, cell) for cell in self.cells])

    def _made_up(self, node: Node, args: list[Any]) -> Any:
        places = (np.array(self.cells) + 3 * self.step) % self.program.cells
        spread = np.broadcast_to(args[0], places.shape) if args else places
        match node.op:
            case "uniform" if node.data.name.startswith("round "):
                return _ROUNDING_DRAW
            case op if op in DRAW_OPS:
                return self._for_cells(node.data.name)
            case "shares":
                return np.floor(spread * (len(args) - 1))
            case "couple":
                return np.array([self._for_cells(node.data, cell) @ spread for cell in self.cells])
            case "cells_mean" | "cells_max":
                return spread.mean() if node.op == "cells_mean" else spread.max()
            case "map":
                return self.program.maps[node.data].ravel()[places]
            case "cell" | "by_field":
                return spread * 1.0
        return np.floor(4 * self._for_cells(node.op, node.data))

    def of_node(self, node: Node, cell: int) -> float:
        value = self._nodes[node]
        return float(value[cell] if np.ndim(value) else value)

    def _of_symbol(self, symbol: Symbol, levels: tuple[Any, ...], cell: int) -> Any:
        if (symbol, levels, cell) not in self._known:
            self._known[symbol, levels, cell] = self._worked_out(symbol, levels, cell)
        return self._known[symbol, levels, cell]

    def _worked_out(self, symbol: Symbol, levels: tuple[Any, ...], cell: int) -> Any:
        for equation in symbol.equations:
            if (bindings := _matched(equation, levels)) is not None and equation.right.op not in (
                "draw",
                "words",
            ):
                return self.value(equation.right, bindings, cell)
        if symbol not in self._given:
            self._given[symbol] = {tuple(map(_plain, key)): value for key, value in symbol.given.items()}
        if (given := self._given[symbol].get(levels)) is None:
            return math.nan
        number = self.of_node(given.node, cell)
        return _plain(levels_of(given.axis)[int(number)]) if given.axis else number

    def value(self, term: Term, bindings: Bindings, cell: int) -> Any:
        op, data = term.op, term.data
        if op == "cases":
            tests = enumerate(term.args[:-1:2])
            chosen = next((2 * at + 1 for at, test in tests if self.value(test, bindings, cell)), -1)
            return self.value(term.args[chosen], bindings, cell)
        if op in BINDERS:
            return self._ranging(term, bindings, cell)
        if op in ("couple", "cells"):
            return self._across(term, bindings, cell)
        args = [self.value(part, bindings, cell) for part in term.args]
        match op:
            case "ref":
                return self._of_symbol(data, tuple(args), cell)
            case "number" | "level":
                return _plain(data)
            case "index":
                return bindings[data]
            case "time" | "pi" | "undefined":
                return {"time": float(self.step), "pi": math.pi, "undefined": math.nan}[op]
            case "add" | "mul":
                return sum(args) if op == "add" else 0.0 if 0 in args else math.prod(args)
            case "eq" | "ne":
                return float((args[0] == args[1]) == (op == "eq"))
            case "gt" | "ge":
                return float(args[0] > args[1] if op == "gt" else args[0] >= args[1])
            case "in":
                return float(args[0] in map(_plain, data))
            case "steps":
                return float((self.step - data[1]) % data[0] == 0)
            case "shift":
                levels = list(map(_plain, data[0]))
                return levels[min(max(levels.index(args[0]) + data[1], 0), len(levels) - 1)]
            case "copies":
                return float(data.pairs[data.positions[args[1]]].count(data.alleles.index(args[0])))
            case "genotype":
                return genotype_name(data.alleles, *sorted(map(data.alleles.index, args)))
            case "round":
                return float(np.floor(args[0] + _ROUNDING_DRAW))
        return float(reduce(OPERATIONS[op], args) if len(args) > 1 else OPERATIONS[op](*args))

    def _ranging(self, term: Term, bindings: Bindings, cell: int) -> Any:
        levels = list(map(_plain, term.data.levels))
        if term.op == "running":
            levels = levels[: levels.index(self.value(term.args[2], bindings, cell)) + 1]
        test = term.args[0 if term.op in ("first", "any") else 1]
        passing = [
            inner for level in levels if self.value(test, inner := {**bindings, term.data.index: level}, cell)
        ]
        if term.op in ("first", "any"):
            return (
                float(bool(passing))
                if term.op == "any"
                else passing[0][term.data.index]
                if passing
                else math.nan
            )
        values = [self.value(term.args[0], inner, cell) for inner in passing]
        if term.op in ("least", "most"):
            return min(values, default=math.inf) if term.op == "least" else max(values, default=-math.inf)
        return float(sum(values))

    def _across(self, term: Term, bindings: Bindings, cell: int) -> float:
        if term.op == "couple":
            return float(
                self._for_cells(term.data, cell)
                @ [self.value(term.args[0], bindings, at) for at in self.cells]
            )
        values = [
            self.value(term.args[0], bindings, at)
            for at in self.cells
            if self.value(term.args[1], bindings, at)
        ]
        if term.data == "total":
            return float(sum(values) / len(self.cells) * self.program.cells)
        return float(getattr(np, term.data)(values)) if values else math.nan


def _matched(equation: Equation, levels: tuple[Any, ...]) -> dict[Index, Any] | None:
    allowed = {each.index: each.levels for each in equation.over}
    bindings = {}
    for term, level in zip(equation.left.args, levels, strict=True):
        if level not in map(_plain, allowed[term.data] if term.op == "index" else [term.data]):
            return None
        if term.op == "index":
            bindings[term.data] = level
    return bindings
