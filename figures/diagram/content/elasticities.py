"""The elasticity of λ to the rate on each link, at low density."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ....analysis.core.dynamics import Dynamics
from ....analysis.core.tape import Sample
from ....analysis.core.undefined import Array, Undefined
from ....analysis.growth import periodic, seasons
from ....analysis.growth.gradient import Gradient
from ....analysis.growth.low_density import LowDensity
from ....analysis.growth.spectrum import Spectrum
from ....dsl.diagnostics import fault, listed
from ....dsl.nodes import CELL, STATE
from ....dsl.program import Flow
from ....dsl.syntax import tree as s
from ....notation.numbers import figure_text
from ..choices import Choices
from .elements import Content

# A phase's place, a source, a target, and the arrow between them: none for a stage that waits.
Entry = tuple[int, str, str, s.Arrow | None]
_RARE = 1e-30
_POOLED = "Arrows between the same two stages share one elasticity, which is given to the first."


def add_elasticities(content: Content, choices: Choices) -> list[str]:
    """Gives each transition and reproduction its elasticity. Returns the analysis's own notes."""
    dynamics = Dynamics(content.program.spec)
    try:
        low = LowDensity(dynamics)
        if low.growth == 0:
            raise Undefined("λ is 0")
        by_entry = _by_entry(low)
    except Undefined as reason:
        message = f"This model has no elasticities to draw, because {reason}."
        mend = "Draw it with symbols or values, and without weighted arrows."
        raise fault("E605", message, None, mend) from None
    for link in content.links:
        if link.kind in ("transition", "reproduction"):
            flows = (pair for term in link.terms for pair in term.flows)
            entries = dict.fromkeys((at, flow.source, flow.target, flow.arrow) for at, flow in flows)
            own = [by_entry.get(entry, 0.0) for entry in entries]
            link.elasticity = None if np.isnan(own).all() else float(np.nansum(own))
    _weigh(content, by_entry)
    is_pooled = any(
        link.elasticity is None for link in content.links if link.kind in ("transition", "reproduction")
    )
    content.remarks += [_remark(content, low, choices), *[_POOLED] * is_pooled]
    return list(dynamics.notes)


def _weigh(content: Content, by_entry: dict[Entry, float]) -> None:
    for band in content.bands:
        moved = {link.source for link in content.links if link.band is band and link.kind == "transition"}
        for label, stage in content.drawn.items():
            if stage not in moved:
                own = sum(by_entry.get((at, label, label, None), 0.0) for at in band.steps)
                band.staying[stage] = band.staying.get(stage, 0) + own
    content.greatest = max((abs(link.elasticity or 0) for link in content.links), default=0) or 1
    for link in content.links:
        link.weight = abs(link.elasticity or 0) / content.greatest
    for band in content.bands:
        band.staying = {stage: own / content.greatest for stage, own in band.staying.items()}


def _remark(content: Content, low: LowDensity, choices: Choices) -> str:
    what = "Numbers are" if choices.labels == "elasticities" else "Widths show"
    is_linear = not any(flow.rate.depends & STATE for step in content.program.phases for flow in step.flows)
    growth = f"{figure_text(low.growth, 4)} per {content.program.spec.step}"
    if not is_linear:
        growth += " at low density"
    hidden = [axis for stage in content.stages for axis in stage.collapsed]
    hidden += [band.phase.each.name for band in content.bands if band.phase.each and not band.turn]
    summed = f" They are summed over {listed(dict.fromkeys(hidden))}." if hidden else ""
    return f"{what} elasticities of λ, which is {growth}.{summed}"


def _by_entry(low: LowDensity) -> dict[Entry, float]:
    dynamics, found = low.dynamics, defaultdict[Entry, float](float)
    steps, stocks = dynamics.program.phases, dynamics.program.stocks
    labels, wholes, survivals, responses = _matrices(low)
    own = {label: stock.label for stock in stocks for label in dynamics.patches.labels(stock.label)}
    levels = {
        node.data: value
        for node, value, lasts in zip(low.inputs, low.point, low.signed, strict=True)
        if lasts
    }
    rare = Sample(low.values, dict.fromkeys(own.values(), _RARE) | levels)
    flows: dict[tuple[int, str, str, bool], list[Flow]] = defaultdict(list)
    for at, step in enumerate(steps):
        for flow in step.flows:
            flows[at, flow.source, flow.target, flow.arrow.is_reproduction].append(flow)
    for turn, (whole, survival, response) in enumerate(zip(wholes, survivals, responses, strict=True)):
        position, at = divmod(turn, len(steps))
        if when := steps[at].when:
            if when.depends & CELL:
                raise Undefined("a phase acts in some patches and not in others")
            if np.array_equal(whole, np.eye(len(whole))) and not rare(
                dynamics.timing.at([when], position)[0]
            ):
                continue
        for born, part in ((False, survival), (True, whole - survival)):
            for row, column in zip(*np.nonzero(part), strict=True):
                source, target = own[labels[column]], own[labels[row]]
                value = float(response[row, column] * part[row, column] / dynamics.period)
                sharing = flows.get((at, source, target, born), [])
                shares = _shares(sharing, dynamics, position, rare) if len(sharing) > 1 else [1.0]
                for arrow, share in zip([*(flow.arrow for flow in sharing), None], shares, strict=False):
                    found[at, source, target, arrow] += value * share
    return found


def _shares(flows: Sequence[Flow], dynamics: Dynamics, position: int, rare: Sample) -> list[float]:
    """Arrows share an entry as their rates do. Failing that, the first has it all and the rest NaN."""
    pooled = [1.0, *[np.nan] * (len(flows) - 1)]
    if dynamics.patches.names:
        return pooled
    rates = np.array(
        [rare(rate) for rate in dynamics.timing.at([flow.rate for flow in flows], position)], dtype=float
    )
    return list((rates / rates.sum()).tolist()) if np.isfinite(rates).all() and rates.sum() > 0 else pooled


def _matrices(low: LowDensity) -> tuple[list[str], list[Array], list[Array], list[Array]]:
    """For each phase of each step: its matrix, the part that is survival, and ∂ log λ by each entry."""
    dynamics = low.dynamics
    if len(dynamics.program.phases) == 1:
        labels, (wholes, survivals) = low.labels, seasons.step_matrices(low)
    else:
        labels, wholes, survivals = seasons.phase_matrices(low)
    if low.depends_on_mix:
        if len(wholes) > 1:
            raise Undefined("its rates depend on the mix of stages, and it has several phases or a rotation")
        return labels, wholes, survivals, [np.outer(Gradient(low).value, low.point[low.rows]) / low.growth]
    cycle = low.spectrum if len(wholes) == 1 else Spectrum(periodic.product(wholes))
    return (
        labels,
        wholes,
        survivals,
        [each.sensitivity / cycle.growth for each in periodic.seasons(wholes, cycle)],
    )
