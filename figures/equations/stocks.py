"""The symbol for each stock at each point of the step.

A repeated phase is a recurrence: what it changes gets an index for the turn that it follows.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ...dsl.ir.program import PhaseStep
from ...dsl.spec import Axis
from ...notation import terms as t
from ...notation.terms import Over, Term
from ..formulas.place import Place, levels_of
from ..formulas.printer import Formulas, keys_of
from .system import Section, Symbol, System, phase_title, variables


@dataclass(frozen=True)
class Version:
    """A stock at one point of the step, with no `symbol` if it is empty. `turn` is for a repeated phase."""

    symbol: Symbol | None = None
    turn: tuple[Term, ...] = ()

    def __call__(self, *indices: Term) -> Term:
        return self.symbol(*self.turn, *indices) if self.symbol else t.ZERO

    def in_turn(self, index: t.Index, level: Term) -> Version:
        return replace(self, turn=tuple(t.substituted(term, {index: level}) for term in self.turn))


class Stocks:
    """Gives the system a section for each phase, and settles which stocks have a new symbol in each.

    `turns` and `before` go by the position of a phase, and the last of `before` is the end of the step.
    """

    def __init__(self, system: System, formulas: Formulas) -> None:
        self.system, self.formulas = system, formulas
        self.indices = {stock.name: stock.indices for stock in system.program.stocks}
        self.turns: dict[int, list[PhaseStep]] = {}
        for step in system.program.phases:
            self.turns.setdefault(step.position, []).append(step)
        self.before: list[Mapping[str, Version]] = []
        # What each phase defines, by the stock's name and the phase's position.
        self.after: dict[tuple[str, int], Symbol] = {}
        self._now = {name: Version() for name in self.indices}
        for stock in system.program.carried:
            self._now[stock.name] = Version(Symbol(stock.name, keys_of(stock.indices), "", "before", True))
        for _, group in groupby(self.turns, self.axis_of):
            self._add_phases(list(group))
        self._closing = self._close()
        self.before.append(self._now)

    def axis_of(self, position: int) -> Axis | None:
        """The dimension over which a phase repeats."""
        turn = self.turns[position][0].turn
        return turn[0] if turn else None

    def symbol(self, name: str, position: int, letter: str = "") -> Symbol:
        """A new symbol for a stock after the phase at that position or, with a letter, within it."""
        axis = self.axis_of(position)
        keys = (*([axis.name] if axis else []), *keys_of(self.indices[name]))
        return Symbol(name, keys, f"{position + 1}{letter}", "now", True, in_turns=axis is not None)

    def _add_phases(self, positions: Sequence[int]) -> None:
        """Phases that follow one another, and either take their turns together or do not repeat."""
        for position in positions:
            first = self.turns[position][0]
            words = first.label or self.system.program.spec.phases[position].name.replace("_", " ")
            self.system.phases.append(Section(phase_title(words, position, len(self.turns))))
        turn = self._begin_turns(axis, positions) if (axis := self.axis_of(positions[0])) else None
        for position in positions:
            self.before.append(dict(self._now))
            self.system.phases[position].turn = turn
            for name in self._changed(position):
                if (name, position) not in self.after and not self._is_emptied(name, position):
                    self.after[name, position] = self.symbol(name, position)
                symbol = self.after.get((name, position))
                self._now[name] = Version(symbol, (t.variable(turn.index),) if turn and symbol else ())
        if turn:
            last = t.level(turn.levels[-1])
            self._now = {name: version.in_turn(turn.index, last) for name, version in self._now.items()}

    def _changed(self, position: int) -> list[str]:
        steps = self.turns[position]
        return [
            name for name in self.indices if any(own.after[name] is not own.before[name] for own in steps)
        ]

    def _is_emptied(self, name: str, position: int) -> bool:
        return all(
            step.after[name].equals(0) and all(arrow.target.name != name for arrow in step.arrows)
            for step in self.turns[position]
        )

    def _begin_turns(self, axis: Axis, positions: Sequence[int]) -> Over:
        """Starts the recurrence of each stock that one turn hands to the next, and returns the turns."""
        levels, section = levels_of(axis), self.system.phases[positions[0]]
        turn = Over(self.formulas.free_index(axis.name, levels, Place()), levels)
        section.together = [position + 1 for position in positions]
        start = _level_before(axis)
        previous = t.moved(t.variable(turn.index), (start, *levels), -1)
        last_change = {name: position for position in positions for name in self._changed(position)}
        for name, position in last_change.items():
            if self._now[name].symbol or not all(step.after[name].equals(0) for step in self.turns[position]):
                symbol = self.after[name, position] = self.symbol(name, position)
                over, _ = self.formulas.ranging(self.indices[name], Place(bound=(turn,)))
                section.define(
                    symbol(t.level(start), *variables(over)), self._now[name](*variables(over)), over
                )
                self._now[name] = Version(symbol, (previous,))
        return turn

    def _close(self) -> Iterable[tuple[Term, Term, Sequence[Over]]]:
        """A stock's last symbol loses its mark. Returns the equations for those that need a new symbol."""
        closing = []
        for stock in self.system.program.stocks:
            version = self._now[stock.name]
            own = [symbol for (name, _), symbol in self.after.items() if name == stock.name]
            if not stock.is_carried:
                if len(own) == 1 and not version.turn:
                    own[0].mark = ""
            elif version.symbol in own and not version.turn:
                version.symbol.mark = ""
            else:
                over, _ = self.formulas.ranging(stock.indices, Place())
                last = Symbol(stock.name, keys_of(stock.indices), "", "now", True)
                self._now[stock.name] = Version(last)
                closing.append((last(*variables(over)), version(*variables(over)), over))
        return closing

    def end_step(self) -> None:
        """Defines the stocks at the end of the step, where the last phase to change them has not."""
        if not self.system.phases:
            self.system.phases.append(Section("The step"))
        for left, right, over in self._closing:
            self.system.phases[-1].define(left, right, over)


def _level_before(axis: Axis) -> t.Level:
    """One more level, for before the first turn."""
    if axis.numbers and t.is_consecutive(axis.numbers):
        return axis.numbers[0] - 1
    return t.START + "′" if t.START in axis.levels else t.START
