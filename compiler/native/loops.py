"""Writes a loop over the cells."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from . import maths
from .assembly import TRUTH, WHOLE, Lines, Value, Writer
from .blocks import REDUCERS, Block
from .memory import BAND, LANES
from .terms import REDUCTIONS, Term

# A loop with more single numbers than this reads each where it is used, rather than holding them all.
_SPARE_REGISTERS = 16


class Loop(Block):
    """A vector of cells at a time, band by band."""

    def lines(self) -> list[str]:
        opening, grid, function = self.opening, self.memory.grid, self.opening.function
        first_band, last_band = opening.load(self.row, 1, WHOLE), opening.load(self.row, 2, WHOLE)
        self.body = body = Writer(function, Lines(), LANES)
        single = body.single
        reductions = [term for term in self.stage.terms if term.op in REDUCTIONS]

        body.start_block("band")
        band = single.assign(WHOLE, f"phi i64 [{first_band.name}, %ready], [%next.band, %band.end]")
        first = band * BAND
        end = (first + BAND).call("smin", single.value(grid.rows * grid.vectors_in_row, WHOLE))
        starts = {
            "vector": first,
            "row": first // grid.vectors_in_row,
            "column": first % grid.vectors_in_row * LANES,
        }
        starts |= {f"total{term.number}": body.value(REDUCERS[term.op][1]) for term in reductions}
        body.jump("cells")
        body.start_block("cells")
        now = {
            name: start.writer.assign(
                start.kind, f"phi {start.type} [{start.name}, %band], [%next.{name}, %cells.end]"
            )
            for name, start in starts.items()
        }
        ends_row = now["column"].equals((grid.vectors_in_row - 1) * LANES)
        self._locate(now["row"], now["column"], ends_row)
        following = {f"total{term.number}": total for term, total in self._terms(now).items()}
        body.jump("cells.end")
        body.start_block("cells.end")
        following["vector"] = now["vector"] + 1
        following["row"] = now["row"] + ends_row.cast("zext", WHOLE)
        following["column"] = ends_row.choose(0, now["column"] + LANES, WHOLE)
        for name, value in following.items():
            value.also_named(f"%next.{name}")
        body.branch(following["vector"] < end, "cells", "band.end")
        body.start_block("band.end")
        for term in reductions:
            body.store(
                following[f"total{term.number}"], self.base, band * LANES + self.memory.band_sums[term]
            )
        next_band = band + 1
        next_band.also_named("%next.band")
        body.branch(next_band < last_band, "band", "done")
        body.start_block("done")

        opening.jump("ready")
        opening.start_block("ready")
        opening.branch(first_band < last_band, "band", "done")
        return [*opening.lines, *body.lines]

    def _locate(self, row: Value, column: Value, ends_row: Value) -> None:
        body, grid = self.body, self.memory.grid
        self.here = body.address(self.base, row * grid.stride + column)
        # Among hexagons, what comes from an odd row to an even one comes from a cell further back.
        self.here_staggered = body.address(self.here, (row & 1) - 1) if grid.staggered else self.here
        self.cell = row * grid.columns + column
        self.counter = body.value(self.cell * maths.GOLDEN)
        if spare := -grid.columns % LANES:
            flags = ends_row.choose(2 ** (LANES - spare) - 1, -1, f"i{LANES}")
            self.inside = body.assign(TRUTH, f"bitcast {flags} to {body.type(TRUTH)}")

    def _terms(self, now: dict[str, Value]) -> dict[Term, Value]:
        """Writes the body, and gives each reduction's new total."""
        self.read_from = defaultdict(list)
        for term in self.stage.reads:
            if term.wide and term in self.memory.home:
                self.read_from[self.memory.home[term]].append(term)
        self.is_crowded = sum(not term.wide for term in self.stage.reads) > _SPARE_REGISTERS
        totals = {}
        for term in self.stage.terms:
            if term.op in REDUCTIONS:
                (combine, _), so_far = REDUCERS[term.op], now[f"total{term.number}"]
                total = combine(so_far, self.value(term.args[0]).real())
                totals[term] = total if self.inside is None else self.inside.choose(total, so_far)
            else:
                self.work_out(term)
                self._store(term)
        own = set(self.stage.terms)
        for term in [term for term in self.stage.stores if term not in own]:
            self._store(term)
        return totals

    def _store(self, term: Term) -> None:
        for place in self.stage.stores.get(term, ()):
            value = self.value(term).real()
            for replaced in self.read_from[place]:
                self.value(replaced)
            if term.op == "padded" and self.inside is not None:
                value = self.inside.choose(value, 0)
            self.body.store(value, self.here, place)

    def value(self, term: Term) -> Value:
        if term not in self.values:
            if term.wide:
                self.values[term] = self.body.load(self.here, self.memory.home[term])
            elif term.op == "const":
                self.values[term] = self.body.value(term.data)
            elif self.is_crowded and term in self.memory.home:
                return self.body.value(self.body.single.load(self.base, self.memory.home[term]))
            else:
                self.values[term] = self.body.value(
                    replace(self.opening, lanes=LANES).value(self.single(term))
                )
        return self.values[term]

    def in_each_lane(self, key: Value) -> Value:
        opening = replace(self.opening, lanes=LANES)
        return self.body.value(opening.value(key) + opening.counting(maths.GOLDEN))

    def operation(self, term: Term) -> Value:
        if term.op != "stencil":
            return super().operation(term)
        source, stride = self.memory.home[term.args[0]], self.memory.grid.stride
        parts = []
        for weight, moves in zip(term.args[1:], term.data, strict=True):
            arriving = [
                self.body.load(
                    self.here_staggered if down % 2 else self.here, source - down * stride - across
                )
                for down, across in moves
            ]
            parts.append(_tree_sum(arriving) * self.value(weight))
        return _tree_sum(parts)


def _tree_sum(values: Sequence[Value]) -> Value:
    half = len(values) // 2
    return _tree_sum(values[:half]) + _tree_sum(values[half:]) if half else values[0]
