"""The matrices of the parts of a cycle at low density: its steps, their phases, and survival within them."""

from collections.abc import Sequence

import numpy as np

from ...dsl.ir.evaluator import KnownParts
from ...dsl.ir.indices import shape_of
from ...dsl.ir.nodes import Node
from ..core import tolerances as tol
from ..core.dynamics import Turn, tags
from ..core.matrices import block
from ..core.tape import Paths, Tape
from ..core.undefined import Array, Notes, Undefined
from ..findings import Period
from . import periodic
from .low_density import LowDensity
from .spectrum import Spectrum

_MOST_ENTRIES = 1_000_000


def _matrices(
    low: LowDensity, turns: Sequence[Turn], labels: Sequence[str], start: str, without: Sequence[str] = ()
) -> list[Array]:
    """A matrix for each turn, from the stocks marked `start` to those at its end."""
    dynamics, columns = low.dynamics, {label: at for at, label in enumerate(labels)}
    places = {
        stock.label: np.reshape(
            [columns.get(own.label, -1) for own in stock.classes], shape_of(stock.indices)
        )
        for stock in dynamics.source.stocks
    }
    stocks = [label for label in turns[0].after if (places[label] >= 0).any()]
    roots = [turn.after[label] for turn in turns for label in stocks]
    nodes: list[Node] = []
    for node in low.limit_of(roots, [False] * len(roots)).nodes:
        if isinstance(node, Undefined):
            raise node
        nodes.append(node)
    others = [node for node in dynamics.inputs if node not in low.inputs]
    structure, restarts = KnownParts(), {}
    for node in tags(nodes, start):
        # A class that is always empty at this point has no column.
        restarts[node] = np.where(structure(node) == 0, -1, places[node.data.stock.label])
    paths = Paths(barred=set(tags(nodes, *without)), restarts=restarts, width=len(labels))
    slopes = low.matrix_of(Tape(nodes, [*low.inputs, *others], low.sample), paths)
    rows = np.concatenate([places[label].ravel() for label in stocks])
    matrices = np.zeros((len(turns), len(labels), len(labels)))
    matrices[:, rows[rows >= 0]] = slopes.reshape(len(turns), len(rows), len(labels))[:, rows >= 0]
    return list(matrices)


def step_matrices(low: LowDensity) -> tuple[list[Array], list[Array]]:
    """A and U for each step of the cycle."""
    if low.dynamics.period == 1:
        survival = low.matrix_of(low.tape, Paths(barred=set(tags(low.nodes, "born", "inflow"))))
        return [low.matrix], [block(survival, low.rows)]
    _require_few(low.dynamics.period, len(low.labels), "steps")
    whole = _matrices(low, low.dynamics.steps, low.labels, "step")
    _require_product(low, whole, low.labels, "the steps of the cycle are not separate matrices")
    return whole, _matrices(low, low.dynamics.steps, low.labels, "step", ("born", "inflow"))


def rotation(low: LowDensity, matrices: Sequence[Array], notes: Notes) -> tuple[Period, ...]:
    names = [turn.name for turn in low.dynamics.steps]
    return _periods(low, list(enumerate(names)), low.labels, matrices, notes)


def phase_matrices(low: LowDensity) -> tuple[list[str], list[Array], list[Array]]:
    """The stages, with those that are empty at every census, then A and U for each phase of each step."""
    dynamics = low.dynamics
    if len(dynamics.program.phases) == 1:
        return low.labels, *step_matrices(low)
    _require_few(len(dynamics.program.phases) * dynamics.period, len(dynamics.all_stages), "phases")
    labels = [*dynamics.all_stages, *low.labels[len(dynamics.stages) :]]
    whole = _matrices(low, dynamics.phases, labels, "before")
    _require_product(
        low, whole, labels, "a phase makes individuals from a value that an earlier one worked out"
    )
    return labels, whole, _matrices(low, dynamics.phases, labels, "before", ("born", "inflow"))


def phases(low: LowDensity, notes: Notes) -> tuple[Period, ...]:
    labels, matrices, _ = phase_matrices(low)
    return _periods(low, [(turn.step, turn.name) for turn in low.dynamics.phases], labels, matrices, notes)


def _require_few(count: int, size: int, parts: str) -> None:
    if count * size**2 > _MOST_ENTRIES:
        raise Undefined(f"the matrices of all the {parts} would hold over {_MOST_ENTRIES:,} numbers")


def _require_product(low: LowDensity, matrices: Sequence[Array], labels: Sequence[str], reason: str) -> None:
    at = [labels.index(label) for label in low.labels]
    if not np.allclose(
        periodic.product(matrices)[np.ix_(at, at)], low.matrix, rtol=tol.SAME_METHOD, atol=100 * tol.NOTHING
    ):
        raise Undefined(reason)


def _periods(
    low: LowDensity,
    turns: Sequence[tuple[int, str]],
    labels: Sequence[str],
    matrices: Sequence[Array],
    notes: Notes,
) -> tuple[Period, ...]:
    parts: list[dict[str, Array]] = [{} for _ in turns]
    if low.depends_on_mix and low.growth:
        notes.undefined("elasticity within the cycle", "the rates depend on the mix of stages")
        mix = np.zeros(len(labels))
        mix[[labels.index(label) for label in low.labels]] = low.point[low.rows]
        parts = [{"stable_stage": structure} for structure in periodic.structures(matrices, mix / mix.sum())]
    elif found := notes.attempt(
        "the structure within the cycle",
        lambda: periodic.seasons(matrices, Spectrum(periodic.product(matrices))),
    ):
        parts = [vars(season) for season in found]
    return tuple(
        Period(step + 1, name, tuple(labels), matrix, **part)
        for (step, name), matrix, part in zip(turns, matrices, parts, strict=True)
    )
