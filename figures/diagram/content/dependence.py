"""The names that a link depends on: which of them are management, and which a scenario changes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ....dsl.ir.nodes import Node
from ....dsl.ir.program import Arrow
from .classes_read import ClassReader, parts_of
from .elements import Content, Link, Statement, amounts_in
from .names import STOCKS, management, names_read


def mark_dependence(content: Content, links: Iterable[Link]) -> None:
    """Says of each link what management it depends on, and whether a scenario changes it."""
    program, managed = content.program, dict[tuple[Statement, ...], list[str]]()
    changes = _Changes(content)
    for link in links:
        statements = tuple(statement for term in link.terms for statement in term.statements)
        if statements not in managed:
            managed[statements] = management(program, (own for each in statements for own in _inputs(each)))
        link.managed = managed[statements]
        link.lit = changes.touch(link)


def _inputs(statement: Statement) -> Iterator[Node | str]:
    """The formulas of a statement, and the names of its couplings."""
    yield from amounts_in(statement)
    if isinstance(statement, Arrow):
        yield from filter(None, [statement.via])
        if genes := statement.inheritance:
            yield from filter(None, [*genes.mutation, genes.selfing, genes.pollen_via, genes.fathers])


class _Changes:
    """What the highlighted scenarios change, apart from start values."""

    def __init__(self, content: Content) -> None:
        self.program = program = content.program
        self.names = {name for name in content.changed if program.spec.kind_of(name) not in STOCKS}
        self.confined = [change for change in program.changes if change.name in self.names and change.levels]
        everywhere = {change.name for change in program.changes if not change.levels}
        self.by_class = {change.name for change in self.confined} - everywhere
        # A change may be what makes a rate 0.
        self.reader = ClassReader(program, self.by_class, skips_settled=False)

    def touch(self, link: Link) -> bool:
        if not self.names:
            return False
        inputs = [own for term in link.terms for each in term.statements for own in _inputs(each)]
        sources = {arrow.source.name for arrow in link.arrows if arrow.uses_rest}
        for step in link.band.steps.values():
            inputs += filter(None, [step.when])
            # `rest` stands on the other transitions.
            others = (own for own in step.arrows if own.source.name in sources and not own.is_reproduction)
            inputs += filter(None, (own.rate for own in others))
        couplings = [own for own in inputs if isinstance(own, str)]
        names = self.names.intersection(names_read(self.program, inputs))
        if not names or names - self.by_class or names.intersection(names_read(self.program, couplings)):
            return bool(names)
        nodes = [own for own in inputs if isinstance(own, Node)]
        read = self.reader.classes_read([(node, *part) for part in parts_of(link) for node in nodes])
        return any(
            (read.get(change.name, False) & change.formulas.astype(bool)).any() for change in self.confined
        )
