"""The memory that a run works in, and the stages that work on it."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...compiler.native.memory import LANES, RUN_KEY, RUN_START, SAMPLER_ADDRESSES, TRIPS
from ...compiler.native.passes import Stage
from ...compiler.native.plan import Plan
from ...compiler.native.terms import SAMPLERS, Term
from ...compiler.runtime.chance import Chance
from ...compiler.runtime.fields import Fields
from ...compiler.runtime.individuals import OneByOne
from ..job import Array, Job, Piece
from . import cells, fields, routes, samplers
from .cache import library_function, machine_code
from .driver import NEVER
from .pointers import DONE
from .setting import Setting, land_for, refusals

STAGE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)


class Entry(NamedTuple):
    """A function and its row. Threads that share a run share out the bands of a loop."""

    address: int
    row: list[int]
    is_loop: bool = False


class Workspace:
    def __init__(self, job: Job, piece: Piece, plan: Plan) -> None:
        self.job, self.piece, self.plan, self.grid = job, piece, plan, plan.memory.grid
        self.land, self.setting = land_for(job.program), Setting()
        # An exception cannot pass through compiled code, so it waits here.
        self.error: BaseException | None = None
        spare = np.zeros(plan.memory.size + LANES)
        self.numbers = spare[-spare.ctypes.data // 8 % LANES :][: plan.memory.size]
        self.frame = self.numbers.view(np.int64)
        self.trips = self.frame[TRIPS : TRIPS + len(plan.translation.checks)]
        self.trips[:] = NEVER
        self.address: int = self.numbers.ctypes.data
        # Compiled code holds only the addresses of these.
        self._alive: list[Any] = []
        self._routes: dict[Term, int] = {}
        self._matrices: dict[str, Array] = {}
        self._movers: dict[str, OneByOne] = {}
        self._code, ops = machine_code(plan.source), {term.op for term in plan.terms}
        for number, name in enumerate(SAMPLERS):
            if name in ops:
                sampler = library_function(getattr(samplers, name), samplers.SIGNATURE)
                self.frame[SAMPLER_ADDRESSES + number] = sampler.address
        self._fill_constants()
        self.setup = [
            *self._lay_out_fields(ops),
            *(entry for stage in plan.setup for entry in self._entries(stage)),
        ]
        self.step = [entry for stage in plan.step for entry in self._entries(stage)]

    def view(self, term: Term) -> Array:
        """A term's place in memory, as (row, column)."""
        home, grid = self.plan.memory.home[term], self.grid
        if not term.wide:
            return self.numbers[home : home + 1].reshape(1, 1)
        return self.numbers[home : home + grid.rows * grid.stride].reshape(grid.rows, -1)[:, : grid.columns]

    def _fill(self, values: Mapping[Any, Any]) -> None:
        for term in self.plan.memory.home:
            if term.op in ("input", "given") and term.data in values:
                view = self.view(term)
                view[...] = np.reshape(values[term.data], view.shape)

    @refusals()
    def _fill_constants(self) -> None:
        memory, lattice, program = self.plan.memory, self.land.lattice, self.job.program
        for values, place in memory.tables.items():
            self.numbers[place : place + len(values) + 1] = [*values, np.nan]
        for term, place in memory.home.items():
            match term.op, term.data:
                case "const", value:
                    self.numbers[place] = value
                case "input", ("parameter", label):
                    self.numbers[place] = program.values[label]
                case "given", ("cell", name):
                    self._fill(
                        {term.data: np.arange(lattice.cells) if name == "index" else getattr(lattice, name)}
                    )
                case "given", ("distance", origin):
                    self._fill({term.data: lattice.distance_from(*origin)})
                case "given", ("map", name):
                    self._fill({term.data: np.broadcast_to(program.maps[name], lattice.cells)})

    def use(self, setting: Setting) -> None:
        if setting is not self.setting:
            self.setting = setting
            self._fill(setting.numbers)
            for name, matrix in self._matrices.items():
                matrix[...] = setting.couplings[name].shares.T

    def keep(self, array: Any) -> int:
        self._alive.append(array)
        return int(array.ctypes.data)

    def in_python(self, work: Callable[[int], object]) -> Entry:
        """A stage that calls `work(step)`."""

        def stage(_: int, step: int) -> int:
            try:
                work(step)
            except BaseException as error:
                self.error = self.error or error
                return 0
            return DONE

        self._alive.append(function := STAGE(stage))
        return Entry(ctypes.cast(function, ctypes.c_void_p).value or 0, [])

    def _in_library(self, function: Callable[..., Any], *arguments: int) -> Entry:
        grid = self.grid
        row = [grid.rows, grid.columns, grid.stride, grid.staggered, self._land.ctypes.data, *arguments]
        return Entry(library_function(function).address, row)

    def _lay_out_fields(self, ops: set[str]) -> list[Entry]:
        """With no fields, each cell is one."""
        land, grid = self.land, self.grid
        self._land = np.empty(0, dtype=np.uint32)
        if land.plan:
            self._land = np.zeros(2 + 3 * grid.rows * grid.stride, dtype=np.uint32)
            plan = self.keep(np.array(land.plan, dtype=np.float64))
            return [self._in_library(fields.place_fields, self.address + 8 * RUN_KEY, plan, len(land.plan))]
        if land.fields or ops & {"route_plan", "field_mean", "by_field"}:
            ids = land.fields.ids[0] if land.fields else np.arange(land.lattice.cells)
            self._land = fields.land_of(grid.rows, grid.columns, grid.stride, ids)
        return []

    def fields(self) -> Fields:
        """Those of the present run."""
        grid = self.grid
        ids = self._land[1 : 1 + grid.rows * grid.stride].reshape(grid.rows, -1)[:, : grid.columns]
        return Fields(self.land.lattice, ids.reshape(1, -1).astype(np.intp))

    def _at(self, term: Term) -> int:
        return self.address + 8 * self.plan.memory.home[term]

    def _entries(self, stage: Stage) -> Iterator[Entry]:
        if stage.kind == "call":
            yield self._call(stage.terms[0])
            return
        yield Entry(self._code.address(self.plan.functions[stage]), [self.address], stage.kind == "loop")
        for term in stage.terms:
            if term.op == "padded" and self.grid.wraps:
                yield self._in_library(cells.wrap_margins, self._at(term), self.grid.down, self.grid.across)

    def _call(self, term: Term) -> Entry:
        call, at, first = self._in_library, self._at, self._at(term.args[0])
        match term.op:
            case "field_mean" | "by_field":
                return call(getattr(fields, term.op), at(term), first)
            case "shares":
                shares = np.array([at(share) for share in term.args[1:]], dtype=np.int64)
                function = fields.share_fields if term.data else fields.share_cells
                return call(function, at(term), first, self.keep(shares), len(shares))
            case "route_plan":
                self._routes[term] = self.keep(routes.route_memory(self.grid.rows * self.grid.stride))
                return call(routes.plan_route, self._routes[term], first, *map(at, term.args[1:]))
            case "route":
                return call(routes.carry_along, at(term), first, self._routes[term.args[1]])
            case "matrix":
                matrix = self._matrices.setdefault(term.data, np.empty((self.grid.columns,) * 2))
                return call(cells.apply_matrix, at(term), first, self.keep(matrix))
            case "level_means":
                return call(
                    cells.level_means, self.address, first, at(term.args[1]), term.data.start, len(term.data)
                )
        return self._hosted(term)

    def _hosted(self, term: Term) -> Entry:
        """A coupling that NumPy works out: a wide kernel, or individuals that move one by one."""
        source, target = self.view(term.args[0]), self.view(term)
        stream = self.job.program.couplings[term.data].settings.get("one_by_one")
        # Each use of one coupling draws from a stream of its own.
        uses = [other for other in self.plan.terms if (other.op, other.data) == (term.op, term.data)]
        name = f"{stream} {sum(other.number < term.number for other in uses)}"

        def spread(step: int) -> None:
            coupling: Any = self.setting.couplings.get(term.data)
            if stream and step <= 1:
                count = self.land.lattice.cells
                replicate = self.piece.replicates[self.frame[RUN_START] // count % len(self.piece.replicates)]
                self._movers[name] = OneByOne(
                    coupling or self.fields(), Chance(self.job.seed, 1, count, replicate), name
                )
            with np.errstate(all="ignore"):
                target[...] = (self._movers[name] if stream else coupling)(source.reshape(1, 1, -1)).reshape(
                    target.shape
                )

        return self.in_python(spread)
