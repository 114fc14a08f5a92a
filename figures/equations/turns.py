"""Repeated phases as a recurrence: each stock gets an index for the turn that it follows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from ...dsl.syntax import tree as s
from ...notation import terms as t
from ...notation.terms import Over
from .places import Version, indices_for
from .reading import Reading
from .sections import Section, Symbol


def touched(phase: s.Phase) -> set[str]:
    found = {arrow.target.name for arrow in phase.arrows}
    found |= {arrow.source.name for arrow in phase.arrows if not arrow.is_reproduction}
    found |= {item.target.name for item in phase.body if isinstance(item, s.Round | s.Assign)}
    return found | {item.source.name for item in phase.body if isinstance(item, s.Remove)}


class Turns:
    """The phases at `positions`, which take their turns together over `axis`."""

    def __init__(self, reading: Reading, axis: str, positions: Sequence[int]) -> None:
        self.reading, self.axis, self.positions = reading, axis, positions
        index = reading.index(axis)
        self.over, first = Over(index, index.levels), index.levels[0]
        # One more level, for before the first turn.
        is_counted = t.is_consecutive(index.levels) and not isinstance(first, str)
        self.start = (
            first - 1
            if is_counted and not isinstance(first, str)
            else t.START + "′" * (t.START in index.levels)
        )
        self.now = t.variable(index)
        self.before = t.moved(self.now, (self.start, *index.levels), -1)
        # What one turn hands to the next, by stock and the last phase that changes it.
        self.handed: dict[tuple[str, int], Symbol] = {}

    def begin(
        self, stocks: dict[str, Version], symbol_for: Callable[[str, int], Symbol], out: Section
    ) -> None:
        phases = self.reading.spec.phases
        last = {name: position for position in self.positions for name in touched(phases[position])}
        for name, version in stocks.items():
            if name in last and (version.symbol or self._is_handed_on(name)):
                symbol = self.handed[name, last[name]] = symbol_for(name, last[name])
                indices = indices_for(self.reading, symbol.keys[1:], [self.over.index])
                at = [t.variable(index) for index in indices]
                over = [Over(index, index.levels) for index in indices]
                out.define(symbol(t.level(self.start), *at), version(*at), over)
                stocks[name] = Version(symbol, (self.before,))

    def _is_handed_on(self, name: str) -> bool:
        """A stage that is filled and emptied within each turn needs no recurrence."""
        program, last = self.reading.program, self.reading.spec.phases[self.positions[-1]]
        labels = [stock.label for stock in program.stocks if stock.name == name]
        ends = (step.after for step in program.phases if step.phase is last)
        return len(self.positions) == 1 or any(not end[label].equals(0) for end in ends for label in labels)

    def at(self, turn: int, stocks: Mapping[str, Version]) -> dict[str, Version]:
        """The stocks in one turn."""
        levels = (self.start, *self.over.levels)
        fixed = {self.before: t.level(levels[turn]), self.now: t.level(levels[turn + 1])}
        return {
            name: Version(version.symbol, tuple(fixed.get(term, term) for term in version.turn))
            for name, version in stocks.items()
        }
