"""What the legend says about names: the formulas behind them, their meanings, and what a scenario changes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ....dsl.ir import spellings, written
from ....dsl.ir.indices import Axes, Index
from ....dsl.ir.nodes import Node
from ....dsl.ir.program import Assignment
from ....notation import terms as t
from ....notation.numbers import number_math
from ....notation.presentation import SPACE, THIN, Math, infix, row, words
from ....notation.symbols import unit_symbol
from ....notation.terms import Symbol, Term
from ...formulas.place import Place
from .elements import Statement, amounts_in
from .lists import as_typed, by_class, entry_of, formulas_by_class
from .names import STOCKS, names_read, reached
from .rates import Rates
from .symbolic import REST, LabelFormulas, level_list

_FORMULAS = ("let", "output", "random", "data")


class Glossary:
    """`formulas` define the names in use, and `meanings` are pairs of a symbol and what it is."""

    def __init__(self, rates: Rates, used: Mapping[str, None], with_values: bool) -> None:
        self.content, self.printer, self.with_values = rates.content, rates.printer, with_values
        self.program, self.spec = self.content.program, self.content.program.spec
        self.printing = LabelFormulas(self.printer, {**used, **rates.tagged}, step=self.spec.step.word)
        self.drawn = [statement for link in self.content.links for statement in link.terms[0].statements]
        self.turns, self.calls = self._definitions()
        self.changes = [change for name in self.content.changed for change in self._changes(name)]
        self.formulas: list[Math] = []
        meanings: dict[str, tuple[Math, Math] | None] = {}
        # Each formula may use more names.
        while waiting := [name for name in self.printing.used if name not in meanings]:
            meanings |= {name: self._explain(name) for name in waiting}
        self.meanings = [own for name in (*self.spec.definitions, REST) if (own := meanings.get(name))]

    def _definitions(self) -> tuple[dict[str, list[written.Named]], dict[str, Node]]:
        """Each name that the step reads, in each of its turns, and a call of each function."""
        roots = [node for change in self.program.changes for node in set(change.formulas.flat) if node]
        for step in self.program.phases:
            statements: list[Statement] = [*step.arrows, *step.removals, *step.assignments, *step.definitions]
            roots += filter(None, [step.when, *(node for own in statements for node in amounts_in(own))])
        turns: dict[str, dict[tuple[int, ...], written.Named]] = {}
        calls: dict[str, Node] = {}
        for node in (item for item in reached(self.program, roots) if isinstance(item, Node)):
            if isinstance(form := node.data, written.Applied) and not form.is_named_form:
                calls.setdefault(form.name, node)
            elif isinstance(form, written.Reference):
                for named in (form.named, *form.later):
                    turns.setdefault(named.name, {}).setdefault(tuple(named.turns.values()), named)
        return {name: [own[turn] for turn in sorted(own)] for name, own in turns.items()}, calls

    def _explain(self, name: str) -> tuple[Math, Math] | None:
        """Adds a name's formula, if it has one to show. Returns its meaning or value, if there is one."""
        if name not in self.spec.definitions:
            return self.printer.name(name), words("What the other arrows leave", ink="quiet")
        definition = self.spec.definitions[name]
        label = (definition.label or "").strip()
        is_news = label and label.casefold() != name.replace("_", " ").casefold()
        head, meaning = self._head(name), words(label, ink="quiet")
        is_told = name in (*self.content.changed, *self.spec.axes) or any(
            isinstance(own, written.Named) and own.name == name for own in self.drawn
        )
        if self.with_values and not is_told and (own := self.program.parameters.get(name)):
            unit = (THIN, unit_symbol(definition.unit)) if definition.unit else ()
            return row(head, infix("=", 0.28), number_math(own.value), *unit), meaning if is_news else row()
        if definition.kind == "state":
            self.formulas += self._assignments(name)
        elif name in self.calls and not is_told:
            body = replace(self.printing, function=name).write(self.calls[name].args[0])
            self.formulas.append(row(head, infix("=", 0.28), body))
        elif name in self.turns and not is_told and self._has_formula(first := self.turns[name][0]):
            self.formulas.append(
                self._equation(name, head, first.indices, formulas_by_class(self.turns[name]))
            )
        return (head, meaning) if is_news else None

    def _has_formula(self, named: written.Named) -> bool:
        if named.kind == "parameter":
            return self.with_values or bool(names_read(self.program, [named.formula], lambda name: True))
        return named.kind in _FORMULAS

    def _head(self, name: str, levels: Mapping[Index, Sequence[int]] | None = None) -> Math:
        """A name with its arguments or dimensions, or at some of its `levels`."""
        if call := self.calls.get(name):
            arguments = (Symbol(argument)() for argument in call.data.arguments)
            return self.printer(Term("call", (Symbol(name)(), *arguments)))
        named = self.turns[name][0] if name in self.turns else self.program.definitions.get(name)
        subscripts, indices = [], named.indices if named else ()
        for index in indices:
            if levels and index in levels:
                subscripts.append((index, level_list(index.axis, levels[index])))
            elif self.printing.shows_dimension(name, index, indices):
                subscripts.append((index, t.level(index.name)))
        return self.printer(LabelFormulas(self.printer).symbol(name, subscripts))

    def _equation(
        self,
        name: str,
        head: Math,
        indices: Axes,
        formulas: NDArray[Any],
        sign: str = "=",
        as_listed: bool = False,
    ) -> Math:
        nodes = [as_typed(node) for node in dict.fromkeys(formulas.flat) if node]
        if all(isinstance(node.data, written.Drawn) for node in nodes):
            sign = "~"
        equation = row(
            head, infix(sign, 0.28), self.printer(by_class(self.printing, indices, formulas, as_listed))
        )
        unit = self.spec.definitions[name].unit
        if not unit or all(
            any(isinstance(own, spellings.InUnit) for own in node.spellings) for node in nodes
        ):
            return equation
        return row(equation, words(", in", ink="quiet"), SPACE, unit_symbol(unit))

    def _assignments(self, name: str) -> Iterator[Math]:
        """Each `set` of a state that has no link of its own."""
        for step in self.program.phases:
            phase = self.spec.phases[step.position].name.replace("_", " ")
            when = (SPACE, words(f"after {phase}", ink="quiet")) if phase else ()
            for own in step.assignments if not step.turn or step.turn[1] == 0 else ():
                if own.target.name == name and own not in self.drawn:
                    yield row(self._target(own), infix("←", 0.28), self.printing.write(own.value), *when)

    def _target(self, assignment: Assignment) -> Math:
        target, subscripts = assignment.target, []
        for index, position in target.by_index.items():
            if position.op != "index":
                subscripts.append((index, self.printing.position(position, index.axis, Place())))
            elif not position.axes[0].is_whole:
                subscripts.append((index, level_list(index.axis, position.axes[0].positions)))
            elif self.printing.shows_dimension(target.name, index, target.indices):
                subscripts.append((index, t.level(index.name)))
        return self.printer(self.printing.symbol(target.name, subscripts))

    def _changes(self, name: str) -> Iterator[Math]:
        definition = self.spec.definitions[name]
        changes = [change for change in self.program.changes if change.name == name]
        if not changes:
            self.printing.used.update(
                dict.fromkeys(names_read(self.program, [name], lambda own: own != name)[1:])
            )
            # A coupling or a function has no value to print, so its line is quoted.
            yield words(definition.span.source_line[definition.span.column - 1 :].strip())
        for change in changes:
            nodes = [node for node in dict.fromkeys(change.formulas.flat) if node]
            head = self._head(name, None if entry_of(nodes[0]) else change.levels)
            sign = "←" if any(map(_reads_earlier_value, nodes)) else "="
            equation = self._equation(name, head, change.indices, change.formulas, sign, as_listed=True)
            yield row(words("starting"), SPACE, equation) if definition.kind in STOCKS else equation


def _reads_earlier_value(node: Node) -> bool:
    """Whether a change is typed in terms of what it replaces. What holds outside a window is not typed."""
    if isinstance(window := as_typed(node).data, written.Window):
        node = window.value
    return any(isinstance(own, spellings.Earlier) for part in written.walk(node) for own in part.spellings)
