"""A program that keeps a population rare, so that its growth under chance can be followed for ever.

After each step the stages are scaled back to the same tiny total. The logs of those scalings add up to the
log of total growth, and their mean tends to log λs (Caswell 2001).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.evaluator import evaluate
from ...dsl.ir.indices import shape_of
from ...dsl.ir.nodes import RUN_CHANCE, Node, in_order, rewrite
from ...dsl.ir.program import OUTSIDE, Options, Part, Program, Report, Site, Stock
from ...dsl.queries.variants import without_arrows
from ...dsl.spec import Spec
from ...engine.job import Job
from ...engine.recording import Recorded
from ..core import tolerances as tol
from ..core.dynamics import Dynamics, tags
from ..core.life_cycle_graph import turns
from ..core.matrices import block
from ..core.tape import Tape
from ..core.undefined import Array, Undefined
from ..growth.low_density import LowDensity
from . import samples
from .batches import job_for
from .measured import Measured
from .runs import LANDSCAPE_CELLS, Runs

ALL_LOST = "the whole population can be lost at a stroke, so that λs is 0 and has no log"
NO_CHANCE = "No chance affects the growth of a rare population here, so λs is the same as λ."
UNSETTLED = (
    "Growth differs between the earlier and the later part of the runs, so it may not have settled on its "
    "long-run rate. Run more steps."
)
_STEPS, _REPLICATES, _LANDSCAPE_REPLICATES = 1200, 200, 5
_GROWTH = "#growth"
_DENSITIES = (1e-30, 1e-100, 1e-15, 1e-12, 1e-10, 1e-8, 1e-6)
_MEMORY_TO_STAGES = 1e9
# The first part of a run is left out, while the mix of stages forgets how it started.
_LEFT_OUT = 1 / 6


def kept_rare(dynamics: Dynamics, options: Options) -> Program:
    """The program that rescales its stages each step, with no rounding, immigrants or individual luck."""
    spec = dynamics.program.spec
    arrows = (arrow for phase in dynamics.program.phases for arrow in phase.arrows)
    inflows = {arrow.span for arrow in arrows if arrow.source.name == OUTSIDE}
    recruits = {span for span in inflows if _follows_stock(without_arrows(spec, inflows - {span}))}
    closed = without_arrows(spec, inflows - recruits)
    low = LowDensity(Dynamics(closed, options.varied) if recruits else dynamics)
    density = _sparse_enough(low, low.dynamics.next if recruits else low.dynamics.without_inflow)
    program = elaborate(closed, replace(options, demographic=False))
    graph, carried = program.graph, program.carried
    ends = [node for stock in carried for node in (stock.start, stock.next)]
    unrounded = _unrounded([*ends, *(node for guard in program.guards for node in (guard.test, guard.stock))])
    starts = {stock: unrounded[stock.start] for stock in carried}
    nexts = {stock: unrounded[stock.next] for stock in carried}

    vanishing = _vanishing(program, nexts, low)

    def total(nodes: Mapping[Stock, Node]) -> Node:
        whole = graph.total(
            graph.sum(node, stock.indices) for stock, node in nodes.items() if not stock.is_memory
        )
        return graph.apply("cells_mean", whole) if program.space else whole

    def kept_small(stock: Stock, node: Node) -> Node:
        """Memory that fades more slowly than the stages would otherwise be scaled up until it crowds them."""
        most = max(_MEMORY_TO_STAGES * density, tol.NEGLIGIBLE)
        return graph.apply("max", graph.apply("min", node, most), -most) if stock.is_memory else node

    def scaled(nodes: Mapping[Stock, Node], size: float) -> dict[Stock, Node]:
        """The stages, and memory that vanishes with them, when the stages add up to `size`."""
        whole = total(nodes)
        scale = graph.apply("select", graph.apply("lt", 0, whole), graph.const(size) / whole, 0)
        return {stock: kept_small(stock, node * scale) for stock, node in nodes.items() if stock in vanishing}

    shares = scaled(starts, 1)
    if low.depends_on_mix:
        # A trace of every stage, as for λ itself.
        mix = {stock: share + tol.NUDGE for stock, share in shares.items()}
    else:
        mix = _one_cohort(low, shares)
    growth = total(nexts) / density
    site = Site(program.spec.definitions[carried[0].name].span, ("growth of the population",), growth)
    starts, nexts = starts | scaled(mix, density), nexts | scaled(nexts, density)
    stocks = [
        replace(stock, start=starts[stock], next=nexts[stock]) if stock in starts else stock
        for stock in program.stocks
    ]
    reports = [
        Report(
            stock.name, "stage", (), (Part(stock.levels, stock.indices, stock.next, stock.node),), None, None
        )
        for stock in stocks
    ]
    reports.append(
        Report(_GROWTH, "hidden", (), (Part((), (), growth, None, site=len(program.sites)),), None, None)
    )
    return replace(
        program,
        stocks=tuple(stocks),
        reports=tuple(reports),
        summaries={},
        guards=tuple(
            replace(guard, test=unrounded[guard.test], stock=unrounded[guard.stock])
            for guard in program.guards
        ),
        sites=(*program.sites, site),
    )


def _one_cohort(low: LowDensity, stocks: Iterable[Stock]) -> dict[Stock, Node]:
    """1 in each class, but for all cohorts except one where they take turns and never mix, as in a biennial.

    The total of several would follow the luckiest, and so grow faster than any of them is expected to.
    """
    later = {
        low.variables[low.rows[group.stages[at]]]
        for group in low.spectrum.groups
        if group.period > 1
        for at in np.flatnonzero(turns(block(low.matrix, group.stages)))
    }
    starts = {}
    for stock in stocks:
        is_first = np.reshape([own not in later for own in stock.classes], shape_of(stock.indices))
        starts[stock] = stock.node.graph.table(stock.indices, is_first)
    return starts


def cohort_period(dynamics: Dynamics) -> int:
    """The steps after which a rare population's cohorts are back in the same stages."""
    with suppress(Undefined):
        if not (low := LowDensity(dynamics)).depends_on_mix:
            return dynamics.period * low.spectrum.period
    return dynamics.period


def _vanishing(program: Program, nexts: Mapping[Stock, Node], low: LowDensity) -> set[Stock]:
    """The stages, and memory that is made from them alone. Last year's weather is not, whatever its mean."""
    levels = {node.data.name for node in low.levels}
    reads = {stock: set(in_order([node])) for stock, node in nexts.items() if stock.is_memory}
    found = {stock for stock in nexts if not stock.is_memory}
    while fed := {
        stock
        for stock, read in reads.items()
        if stock not in found and stock.name not in levels and any(other.node in read for other in found)
    }:
        found |= fed

    def stand_in(node: Node, args: list[Any]) -> Any:
        return args[0] if node.op in ("couple", "cells_mean", "cells_max") else np.full(node.shape, 0.37)

    while memory := [stock for stock in found if stock.is_memory]:
        state = {stock.label: np.full(shape_of(stock.indices), float(stock not in found)) for stock in nexts}
        values = evaluate(
            [nexts[stock] for stock in memory], program.values, state, np.arange(1, 13), stand_in
        )
        if not (lasting := {stock for stock, value in zip(memory, values, strict=True) if np.any(value)}):
            break
        found -= lasting
    return found


def _follows_stock(spec: Spec) -> bool:
    """Whether the model's inflow is in proportion to a rare population, as recruits are. λ counts that."""
    try:
        limit = LowDensity(Dynamics(spec)).limit
    except Undefined:
        return False
    nodes = [node for node in limit.nodes if isinstance(node, Node)]
    return "inflow" not in limit.features and bool(tags(nodes, "inflow"))


def _unrounded(roots: list[Node]) -> dict[Node, Node]:
    def bare(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op == "floor" and args[0].op == "add":
            amount, draw = args[0].args
            if draw.op == "uniform" and draw.data.is_rounding:
                return amount
        return None

    return dict(zip(roots, rewrite(roots, bare), strict=True))


def _sparse_enough(low: LowDensity, step: Sequence[Node]) -> float:
    """A density at which the model matches its limit. Too low a one is lost to rounding in 1 − exp(−x)."""
    dynamics, count = low.dynamics, len(low.dynamics.stages)
    mix = np.where(low.signed, low.point, np.random.default_rng(0).uniform(0.5, 1, len(low.point)))
    limit = low.tape(mix[None])[0, :count]
    tape = Tape(step, dynamics.inputs, low.sample)
    is_level = [own.node in low.levels for own in dynamics.blocks for _ in own.classes]
    for tolerance in (tol.SAME_METHOD, tol.NEAR):
        for density in _DENSITIES:
            point = np.where(is_level, dynamics.start(low.values), density)
            point[low.places] = np.where(low.signed, mix, mix * density)
            image = tape(point[None])[0, :count] / density
            if np.abs(image - limit).sum() <= tolerance * limit.sum() + tol.NOTHING:
                return density
    raise Undefined("no density is low enough for crowding to play no part")


def log_growth(job: Job, recorded: Recorded, period: int) -> Array:
    """(set, replicate, step), over whole cycles at the end of the run. It is −∞ where all were lost."""
    kept = (job.steps - ceil(job.steps * _LEFT_OUT)) // period * period
    if not kept:
        raise Undefined(f"a run of {job.steps} steps is too short to measure it")
    with np.errstate(divide="ignore"):
        logs: Array = np.log(recorded.table[recorded.labels[_GROWTH], ..., -kept:])
    return logs


def mean_log_growth(logs: Array, period: int, is_random: bool, into: Measured) -> Array:
    """(set, replicate). A set is undefined if any of its runs lost every individual."""
    logs = np.where(np.isfinite(logs).all(axis=(1, 2), keepdims=True), logs, np.nan)
    if (half := logs.shape[-1] // period // 2 * period) and (logs.shape[1] > 1 or not is_random):
        drift = logs[..., -half:].mean(axis=-1) - logs[..., :half].mean(axis=-1)
        # Twice the 95% margin, so that luck alone seldom raises the doubt.
        if (np.abs(samples.mean(drift)) > 2 * np.nan_to_num(samples.margin(drift)) + tol.SAME_POINT).any():
            into.remark(UNSETTLED)
    return np.asarray(logs.mean(axis=-1))


def job_of(program: Program, runs: Runs, cells: int, own_steps: bool) -> Job:
    """The runs that measure λs. They ignore the model's own length of run, which is far too short."""
    steps = runs.steps if own_steps and runs.steps is not None else _STEPS
    usual = _LANDSCAPE_REPLICATES if cells >= LANDSCAPE_CELLS else _REPLICATES
    usual = usual if program.is_random else 1
    return job_for(program, runs, steps, usual if runs.replicates is None else runs.replicates)


def remarks(program: Program, runs: Runs) -> list[str]:
    found = [held.sentence for held in program.held]
    if any(node.depends & RUN_CHANCE for node in program.needed):
        found.append("Some draws hold for a whole run, so log λs differs from run to run. This is its mean.")
    if runs.demographic:
        found.append("λs leaves out chance among individuals, which has no effect on a large population.")
    return found
