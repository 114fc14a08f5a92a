"""Turns terms into a presentation tree: the one set of rules for brackets and for joining factors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain, groupby, pairwise, repeat

from . import presentation as p
from . import terms as t
from .numbers import number_math, numeral_math
from .presentation import Math
from .symbols import Symbols, level_symbol, unit_symbol
from .terms import Index, Levels, Over, Term

# How tightly each kind of expression holds together. CASES and BIG are open on the right.
OR, AND, RELATION, CASES, ADD, BIG, TIMES, FRACTION, POWER, ATOM = range(10)
INDICATOR = p.digits("1", bold=True)

_RELATIONS = {"lt": "<", "le": "≤", "gt": ">", "ge": "≥", "eq": "=", "ne": "≠"}
_BIG_OPERATORS = {"sum", "sum_all", "least", "most", "running", "cells", "over_time"}
_BIG_SIGNS = {
    **dict.fromkeys(["least", "lowest", "min"], "min"),
    **dict.fromkeys(["most", "highest", "max"], "max"),
    "mean": "mean",
}
_FUNCTION_HEADS: dict[str, Math] = {
    "log": p.upright("ln"),
    "log10": p.Indexed(p.upright("log"), p.digits("10")),
}
# Unbracketed, a power of one of these could be read as a power of its argument.
_BRACKETED_UNDER_A_POWER = {"log", "log10", "sin", "cos", "exp", "copies"}
_DISTRIBUTIONS = {"uniform_integer": "DiscreteUniform", "shares": "Exact shares"}
_SETTINGS = {"sd": "SD", "meanlog": "mean of log", "sdlog": "SD of log"}
_UNLABELLED_SETTINGS = {"", "low", "high", "a", "b"}
_MINUS, _SLASH = p.Sign("−"), p.Sign("/")
_MOST_LEVELS_LISTED = 4
_DIGITS = 12


@dataclass(frozen=True)
class Printer:
    """Call it with a term to get its presentation.

    `compact` is for labels: a fraction of two symbols lies flat, a number needs no dot before a word, and a
    condition stands for its own 1 or 0. `time`, `last` and `chance` are the letters for the step, the last
    step and a uniform draw. Without `phase_numbers`, a superscript gives a turn and not its phase.
    """

    symbols: Symbols = field(default_factory=Symbols)
    compact: bool = False
    time: str = "t"
    last: str = "T"
    chance: str = "U"
    phase_numbers: bool = True
    # Whether this is within a subscript or power, where fractions lie flat and signs are tight.
    in_script: bool = False
    # The step that values are taken at, where it is not `time`.
    step: Math | None = None

    def __call__(self, term: Term, at_least: int = OR) -> Math:
        """The term as a number, in brackets unless it binds `at_least` so tightly."""
        return _bracketed(*self._written(term), at_least)

    def test(self, term: Term, at_least: int = OR) -> Math:
        """The term as a condition."""
        return _bracketed(*self._tested(term), at_least)

    def name(self, name: str) -> Math:
        return self.symbols.symbol(name)

    def index(self, index: Index) -> Math:
        return self.symbols.index(index.letter + "′" * index.primes)

    def levels(self, levels: Levels, every: Levels = ()) -> Math:
        """A list of levels, with dots for the middle of a long run of `every` level or of whole numbers."""
        runs = _runs(levels, every)
        # After a gap, two levels before the dots show that the run goes in steps of one.
        leading = 1 if len(runs) == 1 else 2
        shown: list[Math] = []
        for run in runs:
            if len(run) > _MOST_LEVELS_LISTED:
                shown += [*(self(t.level(each)) for each in run[:leading]), p.DOTS, self(t.level(run[-1]))]
            else:
                shown += [self(t.level(each)) for each in run]
        return p.joined(shown)

    def running(self, over: Over) -> Math:
        """An index and the levels that it takes, as in 'a = 2, 3'."""
        return p.row(self.index(over.index), p.EQUALS, self.levels(over.levels, over.index.levels))

    def addends(self, term: Term) -> list[Math]:
        """The terms of a sum, each with its sign, so that a line may break between them."""
        if term.op != "add":
            return [self(term)]
        written = [self(term.args[0], ADD)]
        for at, part in enumerate(term.args[1:], 2):
            if part.op == "neg":
                written.append(p.row(self._infix("−"), self(part.args[0], BIG)))
            else:
                shown = self._ending(part, BIG) if at == len(term.args) else self(part, BIG)
                written.append(p.row(self._infix("+"), shown))
        return written

    @property
    def _small(self) -> Printer:
        return self if self.in_script else replace(self, in_script=True)

    @property
    def _now(self) -> Math:
        return self.step or self.symbols.index(self.time)

    def _infix(self, sign: str) -> Math:
        return p.infix(sign, 0.05 if self.in_script else 0.22)

    def _ending(self, term: Term, at_least: int) -> Math:
        """The last operand of a sum or product, where a brace of cases needs no closing."""
        written, binding = self._written(term)
        return written if binding == CASES else _bracketed(written, binding, at_least)

    def _written(self, term: Term) -> tuple[Math, int]:
        op, args, data = term.op, term.args, term.data
        if op in t.TESTS and self.compact:
            return self._tested(term)
        if op in t.TESTS:
            return p.row(INDICATOR, p.Fenced(self.test(term), "{}")), ATOM
        match op:
            case "number":
                return self._number(data)
            case "numeral":
                return _with_binding(numeral_math(data))
            case "rounded":
                return _with_binding(number_math(*data))
            case "quantity":
                return p.row(self(args[0], TIMES), p.Gap(0.22), unit_symbol(data)), TIMES
            case "ref":
                return self._reference(term), POWER if data.mark else ATOM
            case "level" | "undefined":
                return level_symbol(data or op), ATOM
            case "index":
                return self.index(data), ATOM
            case "time":
                return self._now, ATOM
            case "pi":
                return p.letter("π"), ATOM
            case "add":
                written = p.row(*self.addends(term))
                return written, CASES if isinstance(p.edge(written, -1), p.Cases) else ADD
            case "neg":
                return p.row(_MINUS, self(args[0], BIG)), ADD
            case "mul":
                return self._product(args)
            case "div":
                return self._fraction(*args)
            case "pow":
                return _raised(self(args[0], ATOM), self._small(args[1])), POWER
            case "cases":
                return self._cases(term), CASES
            case "first" | "over_time" if "first" in (op, data):
                variable = self.index(data.index) if op == "first" else self._now
                passing = p.Fenced(p.row(variable, p.infix(":"), self.test(args[0])), "{}")
                is_least = op != "first" or _is_rising(data.levels)
                return p.Applied(p.upright("min" if is_least else "first"), passing), POWER
            case _ if op in _BIG_OPERATORS:
                return self._big_operator(term), BIG
            case "shift" if t.is_turn_before(term) and isinstance(data[0][1], str):
                return p.row(self(args[0]), _MINUS, p.digits("1")), ADD
            case "at":
                return replace(self, step=self._small(args[1], ADD))._written(args[0])
            case "phrase":
                return p.joined(map(self, args), p.SPACE), OR
            case "commas":
                return p.joined(map(self, args), p.INDEX_COMMA) if self.in_script else p.joined(
                    map(self, args)
                ), OR
            case "range":
                return p.row(self(args[0]), p.Run("–"), self(args[1])), OR
        return self._enclosed(term), POWER if op in _BRACKETED_UNDER_A_POWER else ATOM

    def _tested(self, term: Term) -> tuple[Math, int]:
        op, args = term.op, term.args
        match op:
            case "and" | "or":
                parts = [self.test(part, OR if part.op == op else RELATION) for part in args]
                return p.joined(parts, p.between_spaces(op)), AND if op == "and" else OR
            case "not":
                return p.row(p.Run("not"), p.SPACE, self.test(args[0], ATOM)), RELATION
            case "in":
                return p.row(
                    self(args[0]), self._infix("∈"), p.Fenced(self.levels(term.data), "{}")
                ), RELATION
            case "between":
                run = p.joined([self(args[1]), p.DOTS, self(args[2])])
                return p.row(self(args[0]), self._infix("∈"), p.Fenced(run, "{}")), RELATION
            case "steps":
                period, first = term.data
                steps = [p.digits(str((first - 1) % period + 1 + period * turn)) for turn in range(3)]
                return p.row(self._now, p.EQUALS, p.joined([*steps, p.DOTS])), RELATION
            case "any":
                some = p.between_spaces("for some")
                return p.row(self.test(args[0], RELATION), some, self.index(term.data.index)), OR
            case _ if op in _RELATIONS:
                sign = p.between_spaces(term.data) if term.data else self._infix(_RELATIONS[op])
                return p.row(self(args[0], ADD), sign, self(args[1], CASES)), RELATION
        return self._written(term) if self.compact else self._tested(Term("ne", (term, t.ZERO)))

    def _number(self, value: Fraction) -> tuple[Math, int]:
        """A decimal, or a simple fraction where the decimal would never end."""
        if value.denominator < 1000 and 10**_DIGITS % value.denominator:
            return self._fraction(t.number(value.numerator), t.number(value.denominator))
        return _with_binding(number_math(float(value), _DIGITS))

    def _reference(self, term: Term) -> Math:
        symbol, below = term.data, list[Math]()
        keys = chain([""], symbol.keys, repeat(""))
        for index, (before, key) in zip(term.args, pairwise(keys), strict=False):
            if before and key == t.TO + before:
                below[-1] = p.row(below[-1], p.infix("→", 0.01), self._small(index))
            elif before == t.TO + key:
                below[-1] = p.row(below[-1], p.infix("←", 0.01), self._small(index))
            else:
                below.append(self._small(index))
        if symbol.time:
            earlier = p.row(self._now, _MINUS, p.digits("1"))
            below.append({"now": self._now, "before": earlier, "start": p.digits("0")}[symbol.time])
        is_implied = symbol.in_turns and symbol.mark.isdigit() and not self.phase_numbers
        marks = [p.words(symbol.mark)] if symbol.mark and not is_implied else []
        if symbol.in_turns:
            marks.append(below.pop(0))
        return self.symbols.symbol(symbol.name, below, p.Fenced(p.joined(marks)) if marks else None)

    def _fraction(self, top: Term, bottom: Term) -> tuple[Math, int]:
        sides = [self._written(top), self._written(bottom)]
        is_slight = all(isinstance(side, p.Run | p.Indexed) and binding == ATOM for side, binding in sides)
        if self.in_script or (self.compact and is_slight):
            return p.row(_bracketed(*sides[0], TIMES), _SLASH, _bracketed(*sides[1], POWER)), BIG
        return p.Frac(sides[0][0], sides[1][0]), FRACTION

    def _product(self, factors: Sequence[Term]) -> tuple[Math, int]:
        first, *others = factors
        if first.op == "neg":
            return p.row(_MINUS, self(Term("mul", (first.args[0], *others)), BIG)), ADD
        # A sum would seem to take in the factors after it, so only the last goes without brackets.
        is_open = factors[-1].op in ("sum", "sum_all", "cells", "over_time") and not self.in_script
        binding = BIG if is_open else TIMES
        shown = [*(self(factor, TIMES) for factor in factors[:-1]), self._ending(factors[-1], binding)]
        parts = shown[:1]
        for factor in shown[1:]:
            parts += [self._between(parts[-1], factor), factor]
        return p.row(*parts), CASES if isinstance(p.edge(shown[-1], -1), p.Cases) else binding

    def _between(self, before: Math, after: Math) -> Math:
        """Letters stand side by side. Numbers would read as one, and so need a cross; and words, a dot."""
        left, right = p.edge(before, -1), p.edge(after, 0)
        if _is_number(right) or (_is_number(left) and isinstance(right, p.Frac)):
            return p.infix("×", 0.18)
        if _is_word(left):
            return p.infix("·", 0.12)
        if _is_word(right):
            is_closed = isinstance(p.items_of(before)[-1], p.Fenced | p.Applied | p.Frac | p.Root)
            is_clear = is_closed or (self.compact and _is_number(left))
            return p.Gap(0.2, True, "×") if is_clear else p.infix("·", 0.12)
        are_brackets = isinstance(left, p.Fenced) and isinstance(right, p.Fenced)
        return p.Gap(0.02 if are_brackets else 0.13, True, "×")

    def _cases(self, term: Term) -> Math:
        word, args = p.Run(term.data or "if"), term.args
        rows = [
            (self(value), p.row(word, p.SPACE, self.test(test)))
            for test, value in zip(args[::2], args[1::2], strict=False)
        ]
        if len(args) % 2:
            rows.append((self(args[-1]), p.Run("otherwise")))
        return p.Cases(tuple(rows))

    def _big_operator(self, term: Term) -> Math:
        op, args, data = term.op, term.args, term.data
        body, tests, above = args[0], list(args[1:2]), None
        if op == "over_time" and data == "total":
            below, tests, above = [p.row(self._now, p.EQUALS, self._small(args[1]))], [], self.name(self.last)
        elif op == "over_time":
            below, tests = [p.row(self._now, p.infix("≤"), self.name(self.last))], []
        elif op == "cells":
            below = [p.Run("cells")]
        elif op == "running":
            reaching = p.infix("≤") if _is_rising(data.levels) else p.between_spaces("as far as")
            below = [p.row(self.index(data.index), reaching, self._small(args[2]))]
        elif op == "sum_all":
            below = []
        else:
            overs = [data]
            while body.op == op:
                overs, tests, body = [*overs, body.data], [*tests, body.args[1]], body.args[0]
            below = list(map(self._ranged, overs))
            if all(each.levels == each.index.levels for each in overs):
                below = [p.joined(below)]
        below += [self._small.test(test) for test in tests if test != t.ONE]
        sign = _BIG_SIGNS.get(data if op in ("cells", "over_time") else op, "Σ")
        return p.BigOperator(sign, self(body, BIG if sign == "Σ" else POWER), tuple(below), above)

    def _ranged(self, over: Over) -> Math:
        if over.levels == over.index.levels:
            return self.index(over.index)
        levels = p.Fenced(self.levels(over.levels, over.index.levels), "{}")
        return p.row(self.index(over.index), p.infix("∈"), levels)

    def _enclosed(self, term: Term) -> Math:
        """Operations whose form shows where their arguments end. Any without a rule is a named function."""
        op, data, args = term.op, term.data, [self(part) for part in term.args]
        match op:
            case "sqrt":
                return p.Root(args[0])
            case "abs":
                return p.Fenced(args[0], "||")
            case "floor":
                return p.Fenced(args[0], "⌊⌋")
            case "round":
                return p.Fenced(p.row(self(term.args[0], ADD), p.infix("+"), self.name(self.chance)), "⌊⌋")
            case "couple":
                return p.row(self.name(data), p.Fenced(args[0], "[]"))
            case "words":
                return p.joined([p.words(data), *args], p.SPACE)
            case "genotype":
                return p.row(args[0], _SLASH, args[1])
            case "named":
                return p.row(level_symbol(data), p.EQUALS, args[0])
            case "keyed":
                return p.joined(args, p.Sign(":", after=0.25))
            case "list":
                # Not a fence, so that a long list can be broken over lines.
                return p.row(p.Sign("["), p.joined(args), p.Sign("]"))
            case "call":
                head, *args = args
            case "draw":
                head = p.words(_DISTRIBUTIONS.get(data[0], data[0].capitalize()))
                args = [_setting(data[0], name, value) for name, value in zip(data[1], args, strict=True)]
            case "shift":
                head = p.upright("next" if data[1] > 0 else "prev")
            case _:
                head = _FUNCTION_HEADS.get(op) or level_symbol(op)
        return p.Applied(head, p.Fenced(p.joined(args)))


def _runs(levels: Levels, every: Levels) -> list[Levels]:
    """The levels in stretches that follow one another among `every` level, or else as whole numbers."""
    if not every:
        return [levels] if t.is_consecutive(levels) else [(level,) for level in levels]
    places = {level: place for place, level in enumerate(every)}
    stretches = groupby(enumerate(levels), lambda item: places[item[1]] - item[0])
    return [tuple(level for _, level in stretch) for _, stretch in stretches]


def _is_rising(levels: Levels) -> bool:
    """Whether earlier levels are the lesser ones. Words have no order but that of their declaration."""
    numbers = [level for level in levels if not isinstance(level, str)]
    return numbers == sorted(numbers)


def _bracketed(written: Math, binding: int, at_least: int) -> Math:
    return written if binding >= at_least else p.Fenced(written)


def _with_binding(number: Math) -> tuple[Math, int]:
    if p.edge(number, 0) == _MINUS:
        return number, ADD
    return number, ATOM if isinstance(number, p.Run) else TIMES


def _raised(base: Math, power: Math) -> Math:
    if isinstance(base, p.Indexed) and not base.above:
        return replace(base, above=power)
    return p.Indexed(base, above=power)


def _is_number(math: Math) -> bool:
    return isinstance(math, p.Run) and (math.role == "number" or math.text[:1].isdigit())


def _is_word(math: Math) -> bool:
    return isinstance(math, p.Run) and math.role != "letter" and not _is_number(math)


def _setting(distribution: str, name: str, value: Math) -> Math:
    """A setting of a distribution, with its name where a reader needs it."""
    if distribution in ("shares", "categorical"):
        return p.row(p.words(name), p.EQUALS, value)
    return (
        value if name in _UNLABELLED_SETTINGS else p.row(p.words(_SETTINGS.get(name, name)), p.EQUALS, value)
    )
