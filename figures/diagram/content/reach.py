"""What a formula depends on, through any formulas that it names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ....dsl import vocabulary
from ....dsl.spec import PATCH, Spec
from ....dsl.syntax import tree as s
from ....notation.printer import Printer
from ...symbols import symbols_of
from .elements import Levels

STOCKS = ("stage", "state")
_INFERRED = ("let", "output")


class Reach:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.printer = Printer(symbols_of(spec), compact=True)
        self._plans = {plan.name for plan in spec.of_kind("schedule")}
        self._couplings = {coupling.name for coupling in spec.of_kind("coupling")}
        self._axes: dict[str, tuple[str, ...]] = {}
        self._direct: dict[s.Syntax, tuple[str, ...]] = {}

    def direct(self, syntax: s.Syntax) -> tuple[str, ...]:
        """The declared names and functions in it, in the order written."""
        if syntax not in self._direct:
            names = dict.fromkeys(part.name for part in s.walk(syntax) if isinstance(part, s.Name | s.Call))
            if isinstance(syntax, s.Definition) and syntax.kind == "function":
                for argument in s.names_in(*syntax.items):
                    names.pop(argument.name)
            self._direct[syntax] = tuple(name for name in names if self.spec.kind_of(name))
        return self._direct[syntax]

    def through(self, roots: Iterable[s.Syntax | None], stop: Iterable[str] = ()) -> list[str]:
        """Every name that is reached. The formulas of stocks, and of the names in `stop`, are not entered."""
        found: dict[str, None] = {}
        closed = set(stop)
        waiting = [name for root in roots if root for name in self.direct(root)][::-1]
        while waiting:
            if (name := waiting.pop()) not in found:
                found[name] = None
                definition = self.spec.definitions.get(name)
                if definition and definition.kind not in STOCKS and name not in closed:
                    waiting += self.direct(definition)[::-1]
        return list(found)

    def management(self, roots: Iterable[s.Syntax | None]) -> list[str]:
        """The factors and schedules that are read."""
        near = self.through(roots, self._plans | self._couplings)
        managed = (name for name in near if name in self._plans or self.spec.kind_of(name) == "factor")
        return [name for name in managed if name != PATCH or name in self._plans]

    def axes(self, name: str) -> tuple[str, ...]:
        """A name's dimensions and factors; 'to depth' for the second side of a table of moves."""
        if name not in self._axes:
            self._axes[name] = ()
            if (definition := self.spec.definitions.get(name)) and definition.kind != "function":
                self._axes[name] = tuple(dict.fromkeys(self._axes_of(definition)))
        return self._axes[name]

    def dimensions(self, stage: str) -> tuple[str, ...]:
        """The axes that make the classes of a stage. Named patches are cells, not classes."""
        return tuple(axis for axis in self.axes(stage) if self.spec.kind_of(axis) != "factor")

    def _axes_of(self, definition: s.Definition) -> Iterator[str]:
        for item in definition.items:
            is_to = isinstance(item, s.Marked) and item.mark == "to"
            yield from ("to " * is_to + name.name for name in s.names_in(item))
        if not definition.items and definition.kind in _INFERRED and definition.value:
            yield from self._open_axes(definition.value)

    def _open_axes(self, syntax: s.Syntax) -> Iterator[str]:
        if isinstance(syntax, s.Name) and not syntax.items:
            yield from [syntax.name] if syntax.name in self.spec.axes else self.axes(syntax.name)
        elif not isinstance(syntax, s.Name) and not self.is_reduction(syntax):
            for child in s.children(syntax):
                yield from self._open_axes(child)

    def is_reduction(self, syntax: s.Syntax) -> bool:
        if not isinstance(syntax, s.Call) or syntax.name in self.spec.definitions:
            return False
        over_classes = syntax.name in (*vocabulary.OVER_DIMENSIONS, "allele_frequency")
        return over_classes and syntax.name != "running_sum" and len(syntax.arguments) == 1

    def changed(self) -> tuple[str, ...]:
        """The names that the applied scenarios and single changes give new values."""
        names: dict[str, None] = {}
        seen: set[str] = set()

        def visit(name: str) -> None:
            if name not in seen:
                seen.add(name)
                for base in (scenario := self.spec.scenarios[name]).bases:
                    visit(base.name)
                names.update((line.name, None) for line in scenario.body if isinstance(line, s.Definition))

        for name in self.spec.applied:
            visit(name)
        names.update((name.partition("[")[0].strip(), None) for name, _ in self.spec.changes)
        return tuple(name for name in names if name in self.spec.definitions)

    def is_changed_at(self, name: str, levels: Levels) -> bool:
        """False where every change to it is confined to other classes."""
        return any(
            not self._excludes(change.only, levels) for change in changes_of(self.spec.definitions[name])
        )

    def _excludes(self, only: tuple[s.Expr, ...], levels: Levels) -> bool:
        if not all(isinstance(item, s.Name | s.Number) for item in only):
            return False
        named = {item.span.text for item in only}
        for axis, level in levels.items():
            positions = self.spec.axes[axis].positions
            if (chosen := {positions[word] for word in named if word in positions}) and positions[
                level
            ] not in chosen:
                return True
        return False


def changes_of(definition: s.Definition) -> list[s.Definition]:
    """The changes that made this definition, oldest first. A schedule or coupling keeps only its last."""
    changes = [definition]
    while (earlier := changes[0].previous) is not None and earlier.previous is not None:
        changes.insert(0, earlier)
    return changes
