"""The elasticity of λ to the rate on each link, at low density."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....analysis.core.dynamics import Dynamics
from ....analysis.core.matrices import Matrix, is_sparse
from ....analysis.core.undefined import Array, Undefined
from ....analysis.growth import periodic, seasons
from ....analysis.growth.gradient import Gradient
from ....analysis.growth.low_density import LowDensity
from ....analysis.growth.spectrum import Spectrum
from ....dsl.diagnostics import Span, fault, listed
from ....dsl.ir.classes import Class
from ....dsl.ir.evaluator import Evaluator, in_full
from ....dsl.ir.indices import Axes, joined, size_of
from ....dsl.ir.nodes import CELL, STATE, Node
from ....dsl.ir.program import Flow
from ....notation.numbers import figure_text
from ..choices import Choices
from .elements import Content

_RARE = 1e-30
_MOST_PAIRS = 20_000_000
_POOLED = "Arrows between the same two stages share one elasticity, which is given to the first."


class _Season(NamedTuple):
    """A phase in one step of the cycle, with the stable structure before it and reproductive value after."""

    whole: Matrix
    survival: Matrix
    structure: Array
    value: Array


def add_elasticities(content: Content, choices: Choices) -> list[str]:
    """Gives each transition and reproduction its elasticity. Returns the analysis's own notes."""
    pairs = sum(size_of(_pairs(flow)) for step in content.program.phases for flow in step.flows)
    if pairs > _MOST_PAIRS:
        message = f"These arrows join {pairs:,} pairs of classes; elasticities are drawn for {_MOST_PAIRS:,}."
        raise fault("E602", message, None, "Use fewer classes, or draw it with symbols or values.")
    dynamics = Dynamics(content.program.spec)
    try:
        low = LowDensity(dynamics)
        if low.growth == 0:
            raise Undefined("λ is 0")
        found = _Elasticities(low)
    except Undefined as reason:
        message = f"This model has no elasticities to draw, because {reason}."
        mend = "Draw it with symbols or values, and without weighted arrows."
        raise fault("E605", message, None, mend) from None
    links = [link for link in content.links if link.kind in ("transition", "reproduction")]
    for link in links:
        parts = [
            own.listed(found.by_flow[own.step, own.flow.arrow.span], _pairs(own.flow)) for own in link.slices
        ]
        if not all(np.isnan(part).all() for part in parts):
            link.elasticity = float(sum(map(np.nansum, parts)))
    _weigh(content, found)
    content.remarks.append(_remark(content, low, choices))
    if any(link.elasticity is None for link in links):
        content.remarks.append(_POOLED)
    return list(dynamics.notes)


def _weigh(content: Content, found: _Elasticities) -> None:
    content.greatest = max((abs(link.elasticity or 0) for link in content.links), default=0) or 1
    for link in content.links:
        link.weight = abs(link.elasticity or 0) / content.greatest
    stages = np.concatenate(list(content.drawn.values()))
    for band in content.bands:
        moved = {link.source for link in content.links if link.band is band and link.kind == "transition"}
        weights = found.waiting[list(band.steps)].sum(axis=0) / content.greatest
        for stage, weight in zip(stages, weights.tolist(), strict=True):
            if stage not in moved:
                band.staying[stage] = band.staying.get(stage, 0) + weight


def _remark(content: Content, low: LowDensity, choices: Choices) -> str:
    what = "Numbers are" if choices.labels == "elasticities" else "Widths show"
    growth = f"{figure_text(low.growth, 4)} per {content.program.spec.step}"
    if any(flow.rate.depends & STATE for step in content.program.phases for flow in step.flows):
        growth += " at low density"
    hidden = [axis for stage in content.stages for axis in stage.collapsed]
    hidden += [band.repeats_over for band in content.bands if band.repeats_over and not band.turn]
    summed = f" They are summed over {listed(dict.fromkeys(hidden))}." if hidden else ""
    return f"{what} elasticities of λ, which is {growth}.{summed}"


def _nonzero_entries(matrix: Matrix) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """The row, column and value of each. Looking them up one by one would be slow in a sparse matrix."""
    if is_sparse(matrix):
        listing = matrix.tocoo()
        is_kept = listing.data != 0
        return listing.row[is_kept], listing.col[is_kept], listing.data[is_kept]
    rows, columns = np.nonzero(matrix)
    return rows, columns, matrix[rows, columns]


def _pairs(flow: Flow) -> Axes:
    return joined(flow.source.axes, flow.target.axes)


class _Elasticities:
    """The elasticities of each phase's matrix, shared out among its flows and summed over a rotation.

    `by_flow` has an array over the pairs of classes for each place in Program.phases and arrow. It is NaN
    where an earlier arrow was given the entry. `waiting` is [place, class], over the classes of all stages.
    """

    def __init__(self, low: LowDensity) -> None:
        self.dynamics, self.rare = low.dynamics, _rare_population(low)
        steps = self.dynamics.program.phases
        labels, cycle = _seasons(low)
        self.first: dict[str, int] = {}
        self.classes = self._class_numbers(labels)
        self.waiting = np.zeros((len(steps), self.count))
        self.by_flow: dict[tuple[int, Span], Array] = {
            (at, flow.arrow.span): np.zeros([index.size for index in _pairs(flow)])
            for at, step in enumerate(steps)
            for flow in step.flows
        }
        for turn, season in enumerate(cycle):
            position, at = divmod(turn, len(steps))
            if self._acts(steps[at].when, season.whole, position):
                self._add(at, position, season)

    def _class_numbers(self, labels: Sequence[str]) -> NDArray[np.intp]:
        """The number of each row's class, whatever its patch, or -1 for a state."""
        program, numbers, self.count = self.dynamics.program, {}, 0
        patches = [(name,) for name in program.space.patches] if program.space else [()]
        for stock in (stock for stock in program.stocks if not stock.is_memory):
            self.first[stock.name] = self.count
            for number, own in enumerate(stock.classes, self.count):
                numbers.update({Class(own.name, own.levels + patch).label: number for patch in patches})
            self.count += stock.size
        return np.array([numbers.get(label, -1) for label in labels])

    def _value(self, node: Node, position: int) -> Any:
        return self.rare(self.dynamics.timing.at([node], position)[0])

    def _acts(self, when: Node | None, matrix: Matrix, position: int) -> bool:
        if when is None:
            return True
        if when.depends & CELL:
            raise Undefined("a phase acts in some patches and not in others")
        is_identity = (matrix != 0).sum() == matrix.shape[0] and (matrix.diagonal() == 1).all()
        return not is_identity or bool(self._value(when.plain, position))

    def _add(self, at: int, position: int, season: _Season) -> None:
        scale = (season.value @ (season.whole @ season.structure)) * self.dynamics.period
        for is_born, part in ((False, season.survival), (True, season.whole - season.survival)):
            rows, columns, rates = _nonzero_entries(part)
            is_kept = (self.classes[rows] >= 0) & (self.classes[columns] >= 0)
            rows, columns, rates = rows[is_kept], columns[is_kept], rates[is_kept]
            if not len(rows):
                continue
            each = season.value[rows] * rates * season.structure[columns] / scale
            entries, places = np.unique(
                self.classes[columns] * self.count + self.classes[rows], return_inverse=True
            )
            elasticities = np.bincount(places, each)
            flows = [
                flow
                for flow in self.dynamics.program.phases[at].flows
                if flow.arrow.is_reproduction == is_born
                and {flow.source.name, flow.target.name} <= set(self.first)
            ]
            is_claimed = np.zeros(len(entries), bool)
            for flow, is_entry, own, shares in self._shares(flows, entries, position):
                self.by_flow[at, flow.arrow.span][is_entry] += elasticities[own] * shares
                is_claimed[own] = True
            sources, targets = np.divmod(entries[~is_claimed], self.count)
            self.waiting[at, sources[sources == targets]] += elasticities[~is_claimed][sources == targets]

    def _shares(
        self, flows: Sequence[Flow], entries: NDArray[np.intp], position: int
    ) -> Iterator[tuple[Flow, Any, NDArray[np.intp], Array]]:
        """For each flow: which of its pairs are entries of the matrix, their places, and its share of each.

        Arrows share an entry as their rates do. Failing that, the first has it all and the others NaN.
        """
        found = [self._entries_of(flow, entries) for flow in flows]
        arrows, totals, rates = np.zeros(len(entries), int), np.zeros(len(entries)), []
        for _, own in found:
            arrows[own] += 1
        for flow, (is_entry, own) in zip(flows, found, strict=True):
            rate = np.full(len(own), np.nan)
            if (arrows[own] > 1).any() and not self.dynamics.program.space:
                rate = in_full(self._value(flow.rate.plain, position), flow.rate.axes, _pairs(flow))[is_entry]
            totals[own] += rate
            rates.append(rate)
        is_free = np.ones(len(entries), bool)
        for flow, (is_entry, own), rate in zip(flows, found, rates, strict=True):
            shares = np.where(is_free[own], 1.0, np.nan)
            np.divide(rate, totals[own], out=shares, where=np.isfinite(totals[own]) & (totals[own] > 0))
            is_free[own] = False
            yield flow, is_entry, own, shares

    def _entries_of(self, flow: Flow, entries: NDArray[np.intp]) -> tuple[Any, NDArray[np.intp]]:
        sources, targets = (
            self.first[end.name] + end.numbers(_pairs(flow)) for end in (flow.source, flow.target)
        )
        wanted = np.asarray(sources * self.count + targets)
        places = np.asarray(np.minimum(np.searchsorted(entries, wanted), len(entries) - 1))
        is_entry = np.asarray(entries[places] == wanted)
        return is_entry, places[is_entry]


def _rare_population(low: LowDensity) -> Evaluator:
    """Works out the program's nodes with next to no individuals, and with lasting states at their levels."""
    dynamics = low.dynamics
    # The last is for classes that the analysis does not follow.
    point = np.full(len(dynamics.variables) + 1, _RARE)
    point[np.array(low.places)[low.signed]] = low.point[low.signed]
    state = {stock.label: point[dynamics.places_of(stock)[..., 0]] for stock in dynamics.program.stocks}
    return Evaluator(low.values, state, supplier=lambda node, operands: operands[0], cancelling=True)


def _seasons(low: LowDensity) -> tuple[list[str], list[_Season]]:
    """The labels of the matrices' rows, and each phase of each step of the cycle."""
    if len(low.dynamics.program.phases) == 1:
        labels, (wholes, survivals) = low.labels, seasons.step_matrices(low)
    else:
        labels, wholes, survivals = seasons.phase_matrices(low)
    if low.depends_on_mix:
        if len(wholes) > 1:
            raise Undefined("its rates depend on the mix of stages, and it has several phases or a rotation")
        structures, values = [low.point[low.rows]], [Gradient(low).value]
    elif len(wholes) == 1:
        structures, values = [low.spectrum.stable_stage], [low.spectrum.left]
    else:
        found = periodic.seasons(wholes, Spectrum(periodic.product(wholes)))
        structures = [own.stable_stage for own in found]
        values = [own.reproductive_value for own in (*found[1:], found[0])]
    return labels, [_Season(*own) for own in zip(wholes, survivals, structures, values, strict=True)]
