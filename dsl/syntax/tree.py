"""The syntax tree: what a model says, before any name is looked up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ..diagnostics import Span

DEAD, OUTSIDE, REST = "dead", "outside", "rest"


@dataclass(frozen=True, eq=False)
class Syntax:
    span: Span


@dataclass(frozen=True, eq=False)
class Expr(Syntax):
    pass


@dataclass(frozen=True, eq=False)
class Number(Expr):
    value: Fraction
    text: str


@dataclass(frozen=True, eq=False)
class Quantity(Expr):
    """`20 {m}`"""

    value: Expr
    unit: str


@dataclass(frozen=True, eq=False)
class Name(Expr):
    """`seeds`, or with `items`, `seeds[top]`."""

    name: str
    items: tuple[Expr, ...] = ()


@dataclass(frozen=True, eq=False)
class Marked(Expr):
    """An index with a word before it: `from top`, `to depth`, `next age`, `previous age`, or `age = 2`.

    In the last form, `mark` is '=' and `axis` is the dimension. `d -> e` is a 'from' and a 'to'.
    """

    mark: str
    value: Expr
    axis: str | None = None


@dataclass(frozen=True, eq=False)
class Range(Expr):
    low: Expr
    high: Expr


@dataclass(frozen=True, eq=False)
class Unary(Expr):
    """`op` is '-' or 'not'."""

    op: str
    operand: Expr


@dataclass(frozen=True, eq=False)
class Binary(Expr):
    """`op` is one of + - * / ^ < <= > >= == != and or."""

    op: str
    left: Expr
    right: Expr


@dataclass(frozen=True, eq=False)
class If(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True, eq=False)
class Argument(Syntax):
    """`value`, `name = value`, `name: value` or `name via value`, then perhaps `over` and `where`."""

    value: Expr
    name: str | None = None
    over: tuple[Name, ...] = ()
    where: Expr | None = None


@dataclass(frozen=True, eq=False)
class Call(Expr):
    """Also `a, b, c` in a schedule, which is repeat(a, b, c), and `x at step 3`, which is at_step(x, 3)."""

    name: str
    arguments: tuple[Argument, ...]


@dataclass(frozen=True, eq=False)
class Entry(Syntax):
    """`keys` are the labels before it, in a list or around a table; `else` stands for all the others."""

    keys: tuple[Expr, ...]
    value: Expr


@dataclass(frozen=True, eq=False)
class ListOf(Expr):
    """A list in square brackets, or a table."""

    entries: tuple[Entry, ...]


@dataclass(frozen=True, eq=False)
class Window(Expr):
    """`spray from step 5 to step 10`"""

    value: Expr
    first: Expr | None
    last: Expr | None


@dataclass(frozen=True, eq=False)
class Draw(Expr):
    """`~ normal(0, 1) each step`"""

    distribution: Call
    each: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FromFile(Expr):
    """`from "weather.csv" column "rain"`: a path, then pairs of a word and its text or number."""

    path: str
    options: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Statement(Syntax):
    pass


@dataclass(frozen=True, eq=False)
class Setting(Statement):
    """`model "…"` (title), `caution "…"`, `step 2 weeks` (step) and `run 30 steps` (steps, replicates)."""

    name: str
    text: str = ""
    count: Fraction = Fraction(1)


@dataclass(frozen=True, eq=False)
class AxisDeclaration(Statement):
    """`kind` is dimension, factor or locus. The levels are names, numbers or ranges."""

    kind: str
    name: str
    levels: tuple[Expr, ...]
    label: str | None = None


@dataclass(frozen=True, eq=False)
class Definition(Statement):
    """Gives a name its value. `span` is that of the name.

    `kind` is stage, state, parameter, let, output, random, data, schedule, summary, coupling or function;
    or 'change', in a scenario. `items` are in its square brackets (for a function, its round ones).
    A scenario's change keeps the definition that it replaces in `previous`, and applies where `only` says.
    """

    kind: str
    name: str
    items: tuple[Expr, ...] = ()
    value: Expr | None = None
    unit: str | None = None
    range: Range | None = None
    label: str | None = None
    by: Name | None = None
    where: Expr | None = None
    previous: Definition | None = None
    only: tuple[Expr, ...] = ()

    @property
    def first_span(self) -> Span:
        """Where the name was declared, whatever has changed it since."""
        return self.previous.first_span if self.previous else self.span


@dataclass(frozen=True, eq=False)
class Arrow(Statement):
    """`share` is the part that goes `via` the coupling; without one, all of it does."""

    source: Name
    target: Name
    is_reproduction: bool
    rate: Expr | None = None
    via: Name | None = None
    share: Expr | None = None
    inheriting: tuple[Call, ...] = ()
    label: str | None = None


@dataclass(frozen=True, eq=False)
class Assign(Statement):
    """`set money = money + profit`"""

    target: Name
    value: Expr


@dataclass(frozen=True, eq=False)
class Remove(Statement):
    """`remove 20 from adults as catch`, or `remove quota from fish weighing weight`."""

    amount: Expr
    source: Name
    report: Name | None = None
    weight: Expr | None = None


@dataclass(frozen=True, eq=False)
class Round(Statement):
    target: Name


@dataclass(frozen=True, eq=False)
class Phase(Statement):
    name: str
    each: Name | None = None
    when: Expr | None = None
    label: str | None = None
    body: tuple[Statement, ...] = ()

    @property
    def arrows(self) -> list[Arrow]:
        return [statement for statement in self.body if isinstance(statement, Arrow)]


@dataclass(frozen=True, eq=False)
class Scenario(Statement):
    name: str
    bases: tuple[Name, ...] = ()
    label: str | None = None
    body: tuple[Statement, ...] = ()


@dataclass(frozen=True, eq=False)
class SpaceDeclaration(Statement):
    kind: str
    size: tuple[Expr, ...]
    spacing: Expr | None = None
    edges: Name | None = None


@dataclass(frozen=True, eq=False)
class FieldsDeclaration(Statement):
    """`sizes` holds count, columns and rows for each size in turn."""

    sizes: tuple[Expr, ...] = ()
    file: FromFile | None = None


@dataclass(frozen=True, eq=False)
class Include(Statement):
    """`parameters from "…"` or `scenarios from "…"`."""

    kind: str
    file: FromFile


@dataclass(frozen=True, eq=False)
class Expectation(Statement):
    """With no `value`, the quantity is a condition that should hold."""

    quantity: Expr
    value: Expr | None = None
    within: Expr | None = None
    scenarios: tuple[Name, ...] = ()
    changes: tuple[Definition, ...] = ()
    steps: Number | None = None
    replicates: Number | None = None
    one_cell: bool = False
    no_chance: bool = False
    published: Expr | None = None
    label: str | None = None


def children(syntax: Syntax) -> list[Syntax]:
    found = []
    for value in vars(syntax).values():
        if isinstance(value, Syntax):
            found.append(value)
        elif type(value) is tuple:
            found += [item for item in value if isinstance(item, Syntax)]
    return found


def walk(*roots: Syntax | None) -> Iterator[Syntax]:
    """The roots and everything in them, in the order written."""
    waiting = [root for root in reversed(roots) if root is not None]
    while waiting:
        syntax = waiting.pop()
        yield syntax
        waiting += children(syntax)[::-1]


def names_in(*roots: Syntax | None) -> list[Name]:
    return [syntax for syntax in walk(*roots) if isinstance(syntax, Name)]
