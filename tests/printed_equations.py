"""Works out a model's equations as they are printed, to hold them to what the model computes.

`one_step` is the simple way in. Symbols are told apart only by how they look, and parameters come from the
printed tables. Three made-up cells stand for any space, with a made-up matrix for each coupling, and each
draw is a fixed number. The model gets the same ones, so the two agree only if they are the same arithmetic.
"""

import math
import random
from fractions import Fraction
from functools import reduce
from itertools import product

import numpy as np

from lifestage.dsl.ir.classes import Class, level_names
from lifestage.dsl.ir.evaluator import Evaluator, in_full
from lifestage.dsl.ir.indices import shape_of
from lifestage.dsl.ir.operations import DRAWS, OPERATIONS
from lifestage.dsl.spec import genotype_name
from lifestage.figures.equations.genetics import NO_POLLEN
from lifestage.figures.equations.write import fitted_system
from lifestage.figures.formulas.place import levels_of
from lifestage.notation.terms import BINDERS

ROUNDING_DRAW = 0.37
# Numbers this close are the same number, which the exact arithmetic of a reader would find too.
SAME = 1e-13


def system_of(spec, expanded=False):
    return fitted_system(spec, {}, expanded)[0]


def one_step(spec, state, step=1, expanded=False):
    """The stocks and outputs after a step of a model with no space, by the label of each class.

    `state` has the stocks before it, by the same labels. Any that it leaves out are 0.
    """
    system = system_of(spec, expanded)
    arrays = {
        stock.name: np.reshape(
            [state.get(own.label, 0.0) for own in stock.classes], (*shape_of(stock.indices), 1)
        )
        for stock in system.program.stocks
    }
    reader = Reader(system, arrays, step)
    return {
        label: reader.read(name, time, levels, 0)
        for label, name, time, levels, _, _ in claims(system.program)
        if time != "start"
    }


def claims(program):
    """For each class that the equations must give: label, name, time, levels, and its node and element."""
    wanted = [(stock, "now", stock.indices, stock.next) for stock in program.carried]
    wanted += [(stock, "start", stock.indices, stock.start) for stock in program.carried]
    wanted += [
        (report, None, report.parts[0].indices, report.parts[0].node)
        for report in program.reports
        if report.kind == "output"
    ]
    for owner, time, indices, node in wanted:
        for own, element in zip(owner.classes, product(*map(range, shape_of(indices))), strict=True):
            levels = tuple(
                plain(levels_of(index.axis)[at]) for index, at in zip(indices, element, strict=True)
            )
            yield own.label, owner.name, time, levels, (node, indices), element


def disagreements(system, step):
    """Each class that is wrong at a made-up state, with what is printed and what is computed."""
    program, cells = system.program, 3 if system.program.space else 1
    state = {
        stock.name: 10.0 ** (step % 5)
        * np.reshape(
            [chance(own.label, step, cell) for own in stock.classes for cell in range(cells)],
            (*shape_of(stock.indices), cells),
        )
        for stock in program.stocks
    }
    reader, found = Reader(system, state, step, is_moved=step % 2 == 0), []
    readers = [reader]
    if system.whole_step.equations:
        readers.append(Reader(system, state, step, reader.is_moved, whole=True))
    for label, name, time, levels, (node, indices), element in claims(program):
        for own, cell in product(readers, range(cells)):
            computed, printed = own.computed(node, indices, element, cell), own.read(name, time, levels, cell)
            if math.isfinite(computed) and not math.isclose(printed, computed, rel_tol=1e-8, abs_tol=1e-10):
                found.append((label, time, printed, computed))
    return found


def chance(*seed):
    return random.Random(repr(seed)).uniform(0.05, 0.95)


def plain(level):
    return float(level) if isinstance(level, Fraction) else level


def same(first, second):
    if isinstance(first, str) or isinstance(second, str):
        return first == second
    return math.isclose(first, second, rel_tol=SAME)


def look(symbol, count):
    return symbol.name, symbol.mark, symbol.time, count


class Reader:
    """Follows the equations for one step. `state` has an array for each stock, with a last axis of cells.

    With `is_moved`, the parameters in the tables are moved a little, so that one at 0 hides nothing. With
    `whole`, the stocks come from 'The whole step'.
    """

    def __init__(self, system, state, step, is_moved=False, whole=False):
        self.program, self.state, self.step, self.is_moved = system.program, state, step, is_moved
        self.cells = range(3 if self.program.space else 1)
        self.is_expanded, self.known, self.equations = system.is_expanded, {}, {}
        for equation in system.equations:
            if equation not in system.whole_step.equations:
                self.equations.setdefault(look(equation.left.data, len(equation.left.args)), []).append(
                    equation
                )
        for equation in system.whole_step.equations if whole else ():
            self.equations[look(equation.left.data, 0)] = [equation]
        values, tabulated = dict(self.program.values), set(system.parameters.tabulated)
        tabulated -= {name for name, own in system.parameters.values.items() if np.isnan(own).any()}
        for label, parameter in self.program.parameters.items():
            is_free = parameter.name in tabulated and label not in self.program.structural
            if is_moved and is_free and (parameter.value == 0 or not parameter.value.is_integer()):
                values[label] = (parameter.value or 0.1) * (1 - chance(label, step) / 5)
        self.values = values
        self.tables = system.parameters.values
        self.evaluator = Evaluator(values, state, step, self.made_up)
        by_class = {
            own.label: row
            for stock in self.program.stocks
            for own, row in zip(stock.classes, state[stock.name].reshape(stock.size, -1), strict=True)
        }
        self.of_scalars = Evaluator(values, by_class, step, self.made_up)

    def for_cells(self, *seed):
        return np.array([chance(*seed, self.step, cell) for cell in self.cells])

    def made_up(self, node, operands):
        """What a run would supply, with a last axis of cells."""
        shape, places = (
            (*node.shape, len(self.cells)),
            (np.array(self.cells) + 3 * self.step) % self.program.cells,
        )
        if node.op in DRAWS:
            draws = [
                np.full(len(self.cells), ROUNDING_DRAW) if name.startswith("round ") else self.for_cells(name)
                for name in node.data.names
            ]
            drawn = np.reshape(draws, (*shape_of(node.data.axes), -1))
            return self.in_cells(drawn, node.data.axes, node.axes)
        spread = places
        if operands:
            spread = self.in_cells(self.evaluated(node.args[0]), node.args[0].axes, node.axes)
        match node.op:
            case "shares":
                return np.floor(spread * (len(operands) - 1))
            case "couple":
                return np.stack([spread @ self.for_cells(node.data, cell) for cell in self.cells], axis=-1)
            case "cells_mean" | "cells_max":
                across = np.mean if node.op == "cells_mean" else np.max
                return np.broadcast_to(across(spread, axis=-1, keepdims=True), shape)
            case "map":
                return self.program.maps[node.data].ravel()[places]
            case "cell" | "by_field":
                return spread * 1.0
        return np.floor(4 * self.for_cells(node.op, node.data))

    def evaluated(self, node):
        return (self.evaluator if node.graph is self.program.graph else self.of_scalars)(node)

    def in_cells(self, value, own, wanted):
        """The value with every element of the wanted axes, and then every cell."""
        value = np.asarray(value)
        value = value[..., None] if value.ndim == len(own) else value
        value = np.broadcast_to(value, (*value.shape[:-1], len(self.cells)))
        return np.stack([in_full(value[..., cell], own, wanted) for cell in self.cells], axis=-1)

    def computed(self, node, indices, element, cell):
        """What the model itself gives for one element of a node."""
        if (node, indices) not in self.known:
            self.known[node, indices] = self.in_cells(self.evaluated(node), node.axes, indices)
        return float(self.known[node, indices][*element, cell])

    def read(self, name, time, levels, cell):
        """The value of a name with no superscript. A `time` of None is whichever an output has."""
        times = [time] if time else ["now", ""]
        with np.errstate(all="ignore"):
            for equation in (
                own for time in times for own in self.equations.get((name, "", time, len(levels)), ())
            ):
                if matched(equation, levels) is not None:
                    return self.of_symbol(equation.left.data, levels, cell)
        raise AssertionError(f"no equation gives {name} at {levels}")

    def of_symbol(self, symbol, levels, cell):
        key = (look(symbol, len(levels)), levels, cell)
        if key not in self.known:
            self.known[key] = self.worked_out(symbol, levels, cell)
        return self.known[key]

    def worked_out(self, symbol, levels, cell):
        found = [
            (equation, bindings)
            for equation in self.equations.get(look(symbol, len(levels)), ())
            if (bindings := matched(equation, levels)) is not None
        ]
        assert len(found) <= 1, f"{len(found)} equations give {symbol.name} at {levels}"
        if found and found[0][0].right.op not in ("draw", "words"):
            equation, bindings = found[0]
            value = self.value(equation.right, bindings, cell)
            return 0.0 if equation.remark == NO_POLLEN and math.isnan(value) else value
        if symbol.time == "before":
            (stock,) = (stock for stock in self.program.stocks if stock.name == symbol.name)
            return float(self.state[symbol.name][*positions(stock.indices, levels), cell])
        if not found and symbol.name in self.tables:
            return self.of_table(symbol.name, levels)
        assert found or symbol.name not in self.program.spec.definitions, (
            f"{symbol.name}{levels} is not given"
        )
        return self.given(symbol, levels, cell)

    def of_table(self, name, levels):
        named = self.program.definitions[name]
        element = positions(named.indices, levels)
        own = tuple(names[at] for names, at in zip(level_names(named.indices), element, strict=True))
        label, value = Class(name, own).label, float(np.asarray(self.tables[name])[element])
        is_moved = self.values.get(label) != self.program.values.get(label)
        return self.values[label] if is_moved else value

    def given(self, symbol, levels, cell):
        """A draw, data, or something that the space tells a cell."""
        for node, indices, turns, axis in symbol.given:
            element = positions(indices, levels[len(levels) - len(indices) :])
            reached = {index.name: at for index, at in zip(indices, element, strict=True)}
            if all(reached[name] == level for name, level in (turns or {}).items()):
                number = self.computed(node, indices, element, cell)
                return plain(levels_of(axis)[int(number)]) if axis else number
        raise AssertionError(f"nothing gives {symbol.name} at {levels}")

    def value(self, term, bindings, cell):
        op, data = term.op, term.data
        if op == "cases":
            tests = enumerate(term.args[:-1:2])
            chosen = next((2 * at + 1 for at, test in tests if self.value(test, bindings, cell)), -1)
            return self.value(term.args[chosen], bindings, cell)
        if op in BINDERS:
            return self.ranging(term, bindings, cell)
        if op in ("couple", "cells"):
            return self.across(term, bindings, cell)
        if op in ("mul", "and", "or"):
            return self.short_cut(term, bindings, cell)
        args = [self.value(part, bindings, cell) for part in term.args]
        match op:
            case "ref":
                return self.of_symbol(data, tuple(args), cell)
            case "number" | "level":
                return plain(data)
            case "index":
                return bindings[data]
            case "time" | "pi" | "undefined":
                return {"time": float(self.step), "pi": math.pi, "undefined": math.nan}[op]
            case "add":
                return reduce(lambda total, part: 0.0 if same(total, -part) else total + part, args)
            case "eq" | "ne":
                return float(same(*args) == (op == "eq"))
            case "lt" | "gt":
                return float(not same(*args) and (args[0] < args[1] if op == "lt" else args[0] > args[1]))
            case "le" | "ge":
                return float(same(*args) or (args[0] < args[1] if op == "le" else args[0] > args[1]))
            case "floor" if math.isfinite(args[0]) and same(args[0], round(args[0])):
                return float(round(args[0]))
            case "mod":
                return args[0] % args[1]
            case "in":
                return float(args[0] in map(plain, data))
            case "between":
                at, low, high = map(list(map(plain, data)).index, args)
                return float(low <= at <= high)
            case "steps":
                return float((self.step - data[1]) % data[0] == 0)
            case "shift":
                levels = list(map(plain, data[0]))
                return levels[min(max(levels.index(args[0]) + data[1], 0), len(levels) - 1)]
            case "copies":
                return float(data.pairs[data.positions[args[1]]].count(data.alleles.index(args[0])))
            case "genotype":
                return genotype_name(data.alleles, *sorted(map(data.alleles.index, args)))
            case "round":
                return float(np.floor(args[0] + ROUNDING_DRAW))
            case "distance_from":
                place = (int(args[0]), int(args[1]) if len(args) > 1 else 1)
                return float(np.floor(4 * self.for_cells("distance", place))[cell])
        function = OPERATIONS[op].function
        return float(reduce(function, args) if len(args) > 1 else function(*args))

    def short_cut(self, term, bindings, cell):
        """A product with a 0 in it is 0, even where another factor has no value; likewise for conditions."""
        values = []
        for part in term.args:
            values.append(self.value(part, bindings, cell))
            if bool(values[-1]) == (term.op == "or"):
                return float(term.op == "or")
        return math.prod(values) if term.op == "mul" else float(term.op == "and")

    def ranging(self, term, bindings, cell):
        index, levels = term.data.index, list(map(plain, term.data.levels))
        if term.op == "running":
            levels = levels[: levels.index(self.value(term.args[2], bindings, cell)) + 1]
        test = term.args[0 if term.op in ("first", "any") else 1]
        passing = [inner for level in levels if self.value(test, inner := {**bindings, index: level}, cell)]
        if term.op == "any":
            return float(bool(passing))
        if term.op == "first":
            return passing[0][index] if passing else math.nan
        values = [self.value(term.args[0], inner, cell) for inner in passing]
        if term.op in ("least", "most"):
            return min(values, default=math.inf) if term.op == "least" else max(values, default=-math.inf)
        return float(sum(values))

    def across(self, term, bindings, cell):
        if term.op == "couple":
            sent = [self.value(term.args[0], bindings, at) for at in self.cells]
            return float(self.for_cells(term.data, cell) @ sent)
        chosen = [at for at in self.cells if self.value(term.args[1], bindings, at)]
        values = [self.value(term.args[0], bindings, at) for at in chosen]
        if term.data == "total":
            return float(sum(values) / len(self.cells) * self.program.cells)
        return float(getattr(np, term.data)(values)) if values else math.nan


def positions(indices, levels):
    pairs = zip(indices, levels, strict=True)
    return tuple(list(map(plain, levels_of(index.axis))).index(level) for index, level in pairs)


def matched(equation, levels):
    """The level of each index on the left of an equation, if the equation is for these levels."""
    allowed = {each.index: each.levels for each in equation.over}
    bindings = {}
    for term, level in zip(equation.left.args, levels, strict=True):
        if level not in map(plain, allowed[term.data] if term.op == "index" else [term.data]):
            return None
        if term.op == "index":
            bindings[term.data] = level
    return bindings
