"""The declared names that formulas read, directly or through others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from ....dsl.ir import written
from ....dsl.ir.nodes import Node
from ....dsl.ir.program import Program
from ....dsl.spec import PATCH

STOCKS = ("stage", "state")


def reached(
    program: Program, roots: Iterable[Node | str], stop: Callable[[str], bool] = lambda name: False
) -> Iterator[Node | str]:
    """The nodes and declared names in formulas and couplings, and in those of the names, short of `stop`."""
    seen, waiting = set[Node | str](), list(roots)[::-1]
    while waiting:
        if (item := waiting.pop()) in seen:
            continue
        seen.add(item)
        yield item
        inner: list[Node | str] = []
        if isinstance(item, Node) and isinstance(form := item.data, written.Reference):
            inner.append(form.named.name)
            if not stop(form.named.name):
                inner += [*form.positions, *(named.formula for named in (form.named, *form.later))]
        elif isinstance(item, Node):
            inner += filter(None, [_name_of(item.data), *written.parts_of(item)])
        elif item in program.couplings and not stop(item):
            inner += filter(None, [*program.couplings[item].nodes, program.couplings[item].visited])
        waiting += inner[::-1]


def names_read(
    program: Program, roots: Iterable[Node | str], stop: Callable[[str], bool] = lambda name: False
) -> list[str]:
    return [item for item in reached(program, roots, stop) if isinstance(item, str)]


def _name_of(form: object) -> str | None:
    match form:
        case written.StockReference() | written.Applied(is_named_form=False):
            return form.name
        case written.Unscheduled():
            return form.axis.name
        case written.Call(name="couple"):
            return str(form.settings["coupling"])
    return None


def management(program: Program, roots: Iterable[Node | str]) -> list[str]:
    """The factors and schedules that formulas read."""
    spec = program.spec
    plans = {plan.name for plan in spec.of_kind("schedule")}
    names = names_read(program, roots, lambda name: name in plans or name in program.couplings)
    return [name for name in names if name in plans or (spec.kind_of(name) == "factor" and name != PATCH)]
