"""The tree of mathematics, at the level of meaning. Indices and ranges are data, so it can be evaluated.

Operations, with their arguments in brackets and then their `data`:
    number                a Fraction
    numeral               the digits as they are to be printed
    rounded               (a float, its significant digits)
    quantity(x)           a unit
    level                 its name
    index                 an Index
    time   pi   undefined
    ref(indices…)         a Symbol
    add mul div pow neg, and any function of numbers by its name, such as sqrt, abs, floor or min
    call(function, arguments…)
    lt le gt ge eq ne     words to print for the sign, if any
    and or not
    in(level)             the levels that pass
    between(level, first, last)      every level, in order
    cases(test, value, test, value, …, otherwise)       a word to print for 'if', if any
    steps                 (n, first): holds in step `first` and every n-th from it
    shift(level)          (levels, 1 or -1): the next or previous level; the ends keep their own
    sum least most(body, test)   first any(test)   running(body, test, last level)      an Over
    sum_all(body)         a sum over every class, with no index shown
    copies(allele, genotype)   genotype(allele, allele)                                  the locus
    round(x)              floor(x + U)
    couple(x)             the name of a coupling
    cells(x, test)        mean, total, max or min, over the cells where the test holds
    draw(settings…)       (distribution, names of the settings)
    at(x, step)   over_time(x, first step)       total, highest, lowest or first

These only describe, and have no value:
    words(x…)             text that goes before them
    named(x)              the name of an argument
    phrase(parts…)   range(low, high)   commas(parts…)   list(entries…)   keyed(key, value)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any

Level = str | Fraction
Levels = tuple[Level, ...]

# The key of an axis starts with this on the receiving side of a from-to table.
TO = "to "
# The level before the first turn of a repeated phase.
START = "start"
TESTS = frozenset({"lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not", "in", "between", "steps", "any"})
BINDERS = frozenset({"sum", "least", "most", "first", "any", "running"})


@dataclass(frozen=True)
class Index:
    letter: str
    primes: int
    levels: Levels = field(compare=False)


@dataclass(frozen=True)
class Over:
    """An index, and those of its levels that it runs over here."""

    index: Index
    levels: Levels


@dataclass(eq=False)
class Symbol:
    """A named quantity, with the `keys` of its axes.

    `mark` is the phase that it follows, and `time` is '', 'now', 'before' or 'start'.
    """

    name: str
    keys: tuple[str, ...] = ()
    mark: str = ""
    time: str = ""
    # Whether its first index is the turn of a repeated phase.
    in_turns: bool = field(default=False, kw_only=True)

    def __call__(self, *indices: Term) -> Term:
        return Term("ref", indices, self)


@dataclass(frozen=True)
class Term:
    op: str
    args: tuple[Term, ...] = ()
    data: Any = None


def number(value: int | Fraction) -> Term:
    return Term("number", data=Fraction(value))


ZERO, ONE = number(0), number(1)
TIME, UNDEFINED = Term("time"), Term("undefined")


def numeral(text: str) -> Term:
    return Term("numeral", data=text)


def phrase(*parts: str | Term) -> Term:
    """Words and mathematics, with spaces between them."""
    return combined("phrase", [Term("words", data=part) if isinstance(part, str) else part for part in parts])


def level(value: Level) -> Term:
    return Term("level", data=value) if isinstance(value, str) else number(value)


def variable(index: Index) -> Term:
    return Term("index", data=index)


def is_known(term: Term) -> bool:
    return term.op in ("number", "level")


def is_consecutive(levels: Levels) -> bool:
    return all(isinstance(a, Fraction) and b == a + 1 for a, b in pairwise(levels))


def is_turn_before(term: Term) -> bool:
    return term.op == "shift" and str(term.data[0][0]).rstrip("′") == START


def operands(op: str, term: Term) -> tuple[Term, ...]:
    """The term's arguments if it is this operation, and otherwise the term alone."""
    return term.args if term.op == op else (term,)


def combined(op: str, terms: Sequence[Term]) -> Term:
    """The operation on these terms with nothing simplified, or the term itself if there is only one."""
    return Term(op, tuple(terms)) if len(terms) > 1 else terms[0]


def add(*terms: Term) -> Term:
    flat = [part for term in terms for part in operands("add", term) if part != ZERO]
    return combined("add", flat) if flat else ZERO


def negative(term: Term) -> Term:
    return term if term == ZERO else Term("neg", (term,))


def minus(left: Term, right: Term) -> Term:
    return add(left, negative(right))


def times(*terms: Term) -> Term:
    flat = [part for term in terms for part in operands("mul", term) if part != ONE]
    if ZERO in flat:
        return ZERO
    return combined("mul", flat) if flat else ONE


def of_each(rate: Term, stock: Term) -> Term:
    """The product, with the stock above the line where the rate ends in a fraction."""
    *others, last = operands("mul", rate)
    if last.op != "div" or stock == ZERO or not symbols_in(last.args[1]):
        return times(rate, stock)
    return times(*others, divided(times(last.args[0], stock), last.args[1]))


def divided(above: Term, below: Term) -> Term:
    return above if below == ONE else Term("div", (above, below))


def cases(branches: Iterable[tuple[Term, Term]], otherwise: Term) -> Term:
    kept: list[Term] = []
    for test, value in branches:
        if test.op == "number" and test.data:
            otherwise = value
            break
        if test != ZERO:
            kept += [test, value]
    if all(value == otherwise for value in kept[1::2]):
        return otherwise
    return Term("cases", (*kept, *(otherwise.args if otherwise.op == "cases" else [otherwise])))


def all_of(tests: Iterable[Term]) -> Term:
    """Their conjunction, without any that are settled as 1 or 0."""
    open_tests = [test for test in dict.fromkeys(tests) if test != ONE]
    if ZERO in open_tests:
        return ZERO
    return combined("and", open_tests) if open_tests else ONE


def any_of(tests: Iterable[Term]) -> Term:
    """Their disjunction, without any that are settled as 1 or 0."""
    open_tests = [test for test in dict.fromkeys(tests) if test != ZERO]
    if ONE in open_tests:
        return ONE
    return combined("or", open_tests) if open_tests else ZERO


def negated(test: Term) -> Term:
    if test.op == "number":
        return number(not test.data)
    return Term("ne", test.args) if test.op == "eq" else Term("not", (test,))


def within(term: Term, levels: Levels, possible: Levels = ()) -> Term:
    """Whether a level, which is one of the `possible`, is among these."""
    possible = (term.data,) if is_known(term) else possible
    if possible and len(found := set(map(frozenset(levels).__contains__, possible))) == 1:
        return number(found.pop())
    return Term("eq", (term, level(levels[0]))) if len(levels) == 1 else Term("in", (term,), levels)


def moved(term: Term, levels: Levels, by: int) -> Term:
    """The level so many places on, which must exist."""
    if is_known(term):
        return level(levels[min(max(levels.index(term.data) + by, 0), len(levels) - 1)])
    if is_consecutive(levels):
        return add(term, number(by) if by > 0 else negative(number(-by)))
    for _ in range(abs(by)):
        term = Term("shift", (term,), (levels, 1 if by > 0 else -1))
    return term


def summed(body: Term, over: Sequence[Over], test: Term = ONE, op: str = "sum") -> Term:
    """The sum, or another operation that binds indices, over the levels at which the test holds."""
    if not over or test == ZERO:
        return times(test, body)
    for each in reversed(over):
        if len(each.levels) == 1 and test == ONE:
            body = substituted(body, {each.index: level(each.levels[0])})
        elif body != ZERO or op != "sum":
            body, test = Term(op, (body, test), each), ONE
    return body


def rebuilt(term: Term, args: Sequence[Term]) -> Term:
    """The same operation on other arguments, with whatever they settle worked out."""
    match term.op:
        case "add":
            return add(*args) if tuple(args) == term.args else _counted(add(*args))
        case "mul":
            return times(*args)
        case "neg":
            return negative(args[0])
        case "cases":
            return cases(zip(args[:-1:2], args[1::2], strict=True), args[-1])
        case "in":
            return within(args[0], term.data)
        case "shift" if is_known(args[0]):
            return moved(args[0], *term.data)
        case "eq" | "ne" if all(map(is_known, args)):
            return number((args[0] == args[1]) == (term.op == "eq"))
        case "ref":
            return Term("ref", tuple(map(_counted, args)), term.data)
    return Term(term.op, tuple(args), term.data)


def _counted(term: Term) -> Term:
    """3 − 1 as 2."""
    parts = [(-1, part.args[0]) if part.op == "neg" else (1, part) for part in term.args]
    if term.op == "add" and all(part.op == "number" and part.data.denominator == 1 for _, part in parts):
        return number(sum(sign * part.data for sign, part in parts))
    return term


def rewritten(term: Term, replace: Callable[[Term], Term | None]) -> Term:
    """`replace` is offered each part before the parts of that."""
    if (found := replace(term)) is not None:
        return found
    return rebuilt(term, [rewritten(part, replace) for part in term.args]) if term.args else term


def substituted(term: Term, values: Mapping[Index, Term]) -> Term:
    def replace(part: Term) -> Term | None:
        if part.op in BINDERS and part.data.index in values:
            others = {index: value for index, value in values.items() if index != part.data.index}
            return substituted(part, others)
        return values.get(part.data) if part.op == "index" else None

    return rewritten(term, replace) if values else term


def walk(term: Term) -> Iterator[Term]:
    waiting = [term]
    while waiting:
        yield (part := waiting.pop())
        waiting.extend(reversed(part.args))


def free_indices(term: Term) -> list[Index]:
    if term.op == "index":
        return [term.data]
    found = dict.fromkeys(index for part in term.args for index in free_indices(part))
    return [index for index in found if term.op not in BINDERS or index != term.data.index]


def symbols_in(term: Term) -> list[Symbol]:
    return [part.data for part in walk(term) if part.op == "ref"]


def changes_with_time(term: Term) -> bool:
    if term.op in ("at", "over_time"):
        return False
    if term.op in ("time", "steps", "round") or (term.op == "ref" and term.data.time in ("now", "before")):
        return True
    return any(map(changes_with_time, term.args))
