"""The equations of one turn of a phase: its formulas, arrows, removals and settings, and then rounding."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count

from ...dsl.ir.classes import Classes
from ...dsl.ir.indices import size_of, without
from ...dsl.ir.program import Assignment, Removal
from ...notation import terms as t
from ...notation.terms import Term
from ..formulas.place import Place
from .arrows import Arrivals, Piece
from .moment import Moment, split
from .system import variables


def write_turn(moment: Moment) -> None:
    step, names = moment.step, moment.names
    for named in step.definitions:
        if named.kind != "removed":
            names.define(named)
    touched = {removal.source.name for removal in step.removals}
    touched |= {name for name in moment.stocks if (name, step.position) in names.stocks.after}
    letters = (chr(ord("a") + number) for number in count())
    changes = {name: _Change(moment, name, letters) for name in moment.stocks if name in touched}
    for removal in step.removals:
        changes[removal.source.name].remove(removal)
    for assignment in step.assignments:
        if assignment.target.name in changes:
            changes[assignment.target.name].assign(assignment)
    for classes in step.roundings:
        if classes.name in changes:
            changes[classes.name].round(classes)
    for change in changes.values():
        change.finish()


class _Change:
    """One stock through the turn, as a value for each block of its classes.

    `letters` mark the values that need a symbol before the phase has ended.
    """

    def __init__(self, moment: Moment, name: str, letters: Iterator[str]) -> None:
        self.moment, self.names, self.name, self.letters = moment, moment.names, name, letters
        self.arrivals = Arrivals(moment, name)
        self.every, self.pieces = self.arrivals.every, list(self.arrivals.pieces())
        self.before = moment.stocks[name](*variables(self.every))

    def assign(self, assignment: Assignment) -> None:
        self._apply(assignment.target, lambda _, place: self.names(assignment.value, place))

    def round(self, classes: Classes) -> None:
        self._apply(classes, lambda old, _: old if old == t.ZERO else Term("round", (old,)))

    def finish(self) -> None:
        if symbol := self.names.stocks.after.get((self.name, self.moment.step.position)):
            otherwise = t.add(self.before, self.arrivals.entering)
            for block, new in self.pieces:
                self.moment.define(symbol, block, t.cases([(self.moment.when, new)], otherwise))

    def _apply(self, classes: Classes, change: Callable[[Term, Place], Term]) -> None:
        selection, pieces = self.moment.selection(classes, self.every), list[Piece]()
        for whole, old in self.pieces:
            for block in split(whole, lambda dimension, level: level in selection.levels[dimension]):
                test = selection.test_in(block)
                new = old if test == t.ZERO else t.cases([(test, change(old, selection.place))], old)
                pieces.append((block, new))
        self.pieces = pieces

    def _present(self) -> Term:
        """The stock as it now stands, with a symbol of its own if the turn has changed it."""
        present, moment = self.before, self.moment
        if any(new != present for _, new in self.pieces):
            letter = next(self.letters)
            symbol = self.names.stocks.symbol(self.name, moment.step.position, letter)
            symbol = moment.helpers.setdefault((self.name, letter), symbol)
            for block, new in self.pieces:
                present = moment.define(symbol, block, new)
        self.pieces = [(self.every, present)]
        return present

    def remove(self, removal: Removal) -> None:
        """Classes that the statement does not tell apart lose the same share."""
        present, place = self._present(), self.moment.selection(removal.source, self.every).place
        wanted, total = self.names(removal.amount, place), self._total(removal, present, place)
        share_left = t.minus(t.ONE, t.divided(wanted, total))
        if removal.weight is not None:
            share_left = t.cases([(Term("gt", (total, t.ZERO)), Term("max", (share_left, t.ZERO)))], t.ONE)
        else:
            share_left = t.cases([(Term("gt", (total, wanted)), share_left)], t.ZERO)
        if removal.weight is None and size_of(removal.pooled) == 1:
            self._apply(removal.source, lambda old, _: Term("max", (t.minus(old, wanted), t.ZERO)))
        else:
            self._apply(removal.source, lambda old, _: t.times(share_left, old))
        if removal.report is not None:
            self._report(removal, removal.report, present)

    def _total(self, removal: Removal, present: Term, place: Place) -> Term:
        """The number or weight in the classes that are pooled."""
        over, place = self.names.ranging(removal.pooled, place)
        levels = {
            each.index: self.moment.level(position, index.axis, place)
            for each, (index, position) in zip(self.every, removal.source.by_index.items(), strict=True)
        }
        weight = t.ONE if removal.weight is None else self.names(removal.weight, place)
        return t.summed(t.times(weight, t.substituted(present, levels)), over)

    def _report(self, removal: Removal, name: str, present: Term) -> None:
        over, place = self.names.ranging(without(removal.source.axes, removal.pooled), self.moment.place)
        place = place.binding(*self.every)
        taken = Term("min", (self.names(removal.amount, place), self._total(removal, present, place)))
        taken = self.names.converted(t.summed(taken, over), removal.scale)
        symbol = self.names.removed(self.names.program.definitions[name])
        self.moment.define(symbol, (), t.cases([(self.moment.when, taken)], t.ZERO))
