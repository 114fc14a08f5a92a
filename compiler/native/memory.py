"""Where every value lives in the one block of memory that a run works in. Places count 8-byte numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...dsl.ir.program import Space
from .passes import Stage
from .request import Request, Translation
from .terms import CALLS_WITH_ARRAYS, COPIES, REDUCTIONS, SAMPLERS, Term

# Fixed, rather than the processor's own width, so that every machine adds cells up in the same order.
LANES = 8
# Threads share out bands of this many vectors, and each band keeps its own sums.
BAND = 256
# The runs in a batch.
BATCH = 64

# The first places hold whole numbers that describe the present run.
RUN_KEY, RUN_START, RECORD, RECORD_STRIDE, STOPPED, SAMPLER_ADDRESSES = range(6)
TRIPS = SAMPLER_ADDRESSES + len(SAMPLERS)
# A trip is step * 2^40 + RUN_START + cell, so the lowest is the first.
TRIP_STEP_SHIFT = 40


def _whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


@dataclass(frozen=True)
class Grid:
    """Rows lie `stride` apart. A stencil reaches at most `down` rows and `across` columns."""

    rows: int
    columns: int
    down: int
    across: int
    staggered: bool
    wraps: bool
    batched: bool = False

    @classmethod
    def of(cls, space: Space | None, request: Request) -> Grid:
        if space is None:
            return cls(1, BATCH if request.batched else 1, 0, 0, False, False, request.batched)
        moves = [move for _, stencil in request.stencils for group in stencil.moves for move in group]
        staggered = space.kind == "hexagons"
        down = max((abs(rows) for rows, _ in moves), default=0)
        across = max((abs(columns) + (staggered and rows % 2) for rows, columns in moves), default=0)
        return cls(space.rows, space.columns, down, across, staggered, space.edges == "wrap")

    @property
    def stride(self) -> int:
        # An empty margin can serve the rows on both sides of it.
        return _whole_vectors(self.columns + self.across * (1 + self.wraps))

    @property
    def vectors_in_row(self) -> int:
        return _whole_vectors(self.columns) // LANES

    @property
    def bands(self) -> int:
        return -(-self.rows * self.vectors_in_row // BAND)

    @property
    def margin(self) -> int:
        return self.down * self.stride + _whole_vectors(self.across)


class Memory:
    """`home` is where a term is read from. Making it also fills in the `stores` of each stage."""

    def __init__(self, grid: Grid, translation: Translation, setup: list[Stage], step: list[Stage]) -> None:
        self.grid, self.size = grid, TRIPS + len(translation.checks)
        self.home: dict[Term, int] = {}
        self.tables: dict[tuple[float, ...], int] = {}
        self.band_sums: dict[Term, int] = {}
        # Each run of a batch has its own key and its own address in the record.
        self.run_keys, self.records = (
            (self._take(BATCH), self._take(BATCH)) if grid.batched else (RUN_KEY, RECORD)
        )
        self._stages, self._first_of_step = [*setup, *step], len(setup)
        self._made: dict[Term, int] = {}
        self._last_read: dict[Term, float] = {}
        for time, stage in enumerate(self._stages):
            for term in stage.reads:
                outlives_steps = time >= len(setup) and not term.stepwise
                self._last_read[term] = math.inf if outlives_steps else time
            for term in stage.terms:
                # A term of the set-up that a step works out again is never read across the two.
                self._made.setdefault(term, time)
        self._last_read |= dict.fromkeys([*translation.first, *translation.later], math.inf)
        self._busy: dict[int, list[tuple[float, float]]] = {}
        self._place_numbers(translation, setup[-1], step[-1])
        self._place_arrays(translation)

    def _take(self, count: int) -> int:
        self.size += count
        return self.size - count

    def _take_array(self, margin: int = 0) -> int:
        # An odd number of cache lines apart, arrays do not compete for the same few places in the cache.
        length = self.grid.rows * self.grid.stride + 2 * margin
        self.size = _whole_vectors(self.size)
        return self._take((length // LANES | 1) * LANES) + margin

    def _store(self, time: int, term: Term, place: int) -> None:
        self._stages[time].stores.setdefault(term, []).append(place)

    def _place_numbers(self, translation: Translation, end_of_setup: Stage, end_of_step: Stage) -> None:
        for state, values in translation.updates.items():
            if not state.wide:
                self.home[state] = self._take(1)
                for value, stage in zip(values, (end_of_setup, end_of_step), strict=True):
                    stage.stores[value] = [self.home[state]]
                    if self._stages[self._made[value]] is not stage:
                        self._last_read[value] = math.inf
        for term in self._last_read:
            if not term.wide and term.op not in REDUCTIONS | {"const", "state"}:
                self.home[term] = self._take(1)
                if term in self._made:
                    self._store(self._made[term], term, self.home[term])
        for term in self._made:
            if term.op in CALLS_WITH_ARRAYS:
                self.home |= {
                    arg: self._take(1) for arg in term.args if arg.op == "const" and arg not in self.home
                }
            elif term.op == "lookup" and term.data not in self.tables:
                self.tables[term.data] = self._take(len(term.data) + 1)
            elif term.op in REDUCTIONS:
                self.size = _whole_vectors(self.size)
                self.band_sums[term] = self._take(self.grid.bands * LANES)

    def _place_arrays(self, translation: Translation) -> None:
        stand_ins = self._stand_ins(translation)
        for term, copy in stand_ins.items():
            self._last_read[copy] = max(self._last_read.get(copy, 0), self._last_read.pop(term))
        late = self._place_states(translation)
        self.home |= {term: self._take_array() for term in self._last_read if term.op == "given"}
        for term, time in self._made.items():
            is_stored = term in self._last_read and term.op != "route_plan"
            if term.wide and term not in self.home and (is_stored or term.op in CALLS_WITH_ARRAYS):
                if term.op == "padded":
                    self.home[term] = self._take_array(self.grid.margin)
                else:
                    # A loop may write where it has just read, but a call may not.
                    start = time - 0.5 * (term.op in CALLS_WITH_ARRAYS)
                    self.home[term] = self._free_array(start, self._last_read.get(term, time))
                if self._stages[time].kind == "loop":
                    self._store(time, term, self.home[term])
        for time, value, state in late:
            self._store(time, value, self.home[state])
        self.home |= {term: self.home[copy] for term, copy in stand_ins.items()}

    def _stand_ins(self, translation: Translation) -> dict[Term, Term]:
        """A value that is stored as a copy in its own loop is not stored again."""
        starts, found = {start for start, _ in translation.updates.values()}, dict[Term, Term]()
        for copy, time in self._made.items():
            if copy.op in COPIES and copy not in starts:
                (term,) = copy.args
                if term.wide and self._made.get(term) == time and term in self._last_read:
                    found.setdefault(term, copy)
        return found

    def _place_states(self, translation: Translation) -> list[tuple[int, Term, Term]]:
        """A stock's next value replaces it as soon as nothing more reads it. Gives those that must wait."""
        late = []
        for state, (start, following) in translation.updates.items():
            if not state.wide:
                continue
            place = self.home[state] = self.home[start] = self._take_array()
            self._store(self._made[start], start, place)
            read_until = int(self._last_read.get(state, self._first_of_step))
            time = self._next_loop(max(read_until, self._made[following]))
            self._busy[place] = [(self._made[start], read_until), (time, math.inf)]
            if time == self._made[following]:
                self.home[following] = place
                self._store(time, following, place)
            else:
                self._last_read[following] = max(self._last_read.get(following, 0), time)
                late.append((time, following, state))
        return late

    def _next_loop(self, time: int) -> int:
        return next(at for at in range(time, len(self._stages)) if self._stages[at].kind == "loop")

    def _free_array(self, start: float, end: float) -> int:
        free = (place for place, spells in self._busy.items() if _fits(start, end, spells))
        place = next(free, None) or self._take_array()
        self._busy.setdefault(place, []).append((start, end))
        return place


def _fits(start: float, end: float, spells: Sequence[tuple[float, float]]) -> bool:
    return all(end <= begun or start >= ended for begun, ended in spells)
