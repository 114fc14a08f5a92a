"""What the legend says about names: the formulas behind them, their meanings, and what a scenario changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....dsl.syntax import tree as s
from ....notation.numbers import number_math
from ....notation.presentation import SPACE, THIN, Math, infix, row, words
from ....notation.symbols import unit_symbol
from ....notation.terms import Symbol, Term
from ..layout.labels import Labeller
from .notation import Notation
from .reach import changes_of


class Glossary:
    """`formulas` define names, and `meanings` are pairs of a symbol and what it is."""

    def __init__(self, labeller: Labeller, with_values: bool) -> None:
        self.content, self.reach = labeller.rates.content, labeller.rates.reach
        self.spec, self.with_values = self.reach.spec, with_values
        self.used = labeller.used | labeller.rates.tagged
        self.notation = Notation(self.reach, self.used)
        self.changes = [change for name in self.content.changed for change in self._changes(name)]
        self.formulas: list[Math] = []
        meanings: dict[str, tuple[Math, Math]] = {}
        done: set[str] = set()
        while waiting := [name for name in self.used if name not in done]:
            done.update(waiting)
            for name in waiting:
                if name == s.REST:
                    meanings[name] = (
                        self.reach.printer.name(name),
                        words("What the other arrows leave", ink="quiet"),
                    )
                elif meaning := self._explain(self.spec.definitions[name]):
                    meanings[name] = meaning
        self.meanings = [meanings[name] for name in (*self.spec.definitions, s.REST) if name in meanings]

    def _head(self, definition: s.Definition, items: Sequence[s.Expr] | None = None) -> Math:
        if definition.kind == "function":
            arguments = (Symbol(own.name)() for own in s.names_in(*definition.items))
            return self.reach.printer(Term("call", (Symbol(definition.name)(), *arguments)))
        return Notation(self.reach, {}).write(s.Name(definition.span, definition.name, tuple(items or ())))

    def _equation(
        self, definition: s.Definition, items: Sequence[s.Expr] | None = None, sign: str = "="
    ) -> Math:
        assert definition.value is not None
        notation = self.notation
        if definition.kind == "function":
            own = {name.name: Symbol(name.name)() for name in s.names_in(*definition.items)}
            notation = replace(notation, words=own)
        sign = "~" if isinstance(definition.value, s.Draw) else sign
        has_unit = definition.unit and not isinstance(definition.value, s.Quantity)
        unit = (words(", in", ink="quiet"), SPACE, unit_symbol(definition.unit or "")) if has_unit else ()
        return row(self._head(definition, items), infix(sign, 0.28), notation.write(definition.value), *unit)

    def _explain(self, definition: s.Definition) -> tuple[Math, Math] | None:
        name, label = definition.name, (definition.label or "").strip()
        is_news = label and label.casefold() != name.replace("_", " ").casefold()
        head, meaning = self._head(definition), words(label, ink="quiet")
        is_told = name in (*self.content.changed, *self.spec.axes) or any(
            link.terms[0].statement is definition for link in self.content.links
        )
        if self.with_values and not is_told and (own := self.content.program.parameters.get(name)):
            unit = (THIN, unit_symbol(definition.unit)) if definition.unit else ()
            return row(head, infix("=", 0.28), number_math(own.value), *unit), meaning if is_news else row()
        is_formula = definition.kind in ("let", "output", "function", "random", "data", "schedule")
        if definition.kind == "parameter" and definition.value:
            is_formula = self.with_values or bool(self.reach.direct(definition.value))
        if definition.kind == "state":
            self.formulas += self._assignments(name)
        elif is_formula and definition.value and not is_told:
            first, *later = _history(definition)
            self.formulas += [self._equation(self._with_levels(first)), *map(self._change, later)]
        return (head, meaning) if is_news else None

    def _with_levels(self, definition: s.Definition) -> s.Definition:
        """A short list of values, with the level that each is for."""
        value, axes = definition.value, self.reach.axes(definition.name)
        if not isinstance(value, s.ListOf) or len(axes) != 1 or any(entry.keys for entry in value.entries):
            return definition
        levels = self.spec.axes[axes[0]].levels
        if len(levels) != len(value.entries):
            return definition
        pairs = zip(value.entries, levels, strict=True)
        entries = tuple(replace(entry, keys=(s.Name(entry.span, level),)) for entry, level in pairs)
        return replace(definition, value=replace(value, entries=entries))

    def _assignments(self, name: str) -> Iterator[Math]:
        drawn = {link.terms[0].statement for link in self.content.links}
        for phase in self.spec.phases:
            for line in phase.body:
                if isinstance(line, s.Assign) and line.target.name == name and line not in drawn:
                    when = (
                        (SPACE, words(f"after {phase.name.replace('_', ' ')}", ink="quiet"))
                        if phase.name
                        else ()
                    )
                    yield row(
                        self.notation.write(line.target),
                        infix("←", 0.28),
                        self.notation.write(line.value),
                        *when,
                    )

    def _changes(self, name: str) -> Iterator[Math]:
        yield from map(self._change, changes_of(self.spec.definitions[name]))

    def _change(self, change: s.Definition) -> Math:
        is_scaled = change.value is not None and change.name in self.reach.direct(change.value)
        equation = self._equation(change, change.only, "←" if is_scaled else "=")
        return row(words("starting"), SPACE, equation) if change.kind in ("stage", "state") else equation


def _history(definition: s.Definition) -> list[s.Definition]:
    """The definitions that still count, oldest first."""
    history = [definition]
    while (latest := history[0]).previous and (
        latest.only or latest.name in {name.name for name in s.names_in(latest.value)}
    ):
        history.insert(0, latest.previous)
    return history
