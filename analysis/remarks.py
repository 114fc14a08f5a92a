"""Plain words on what the shape of a model means for its results."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..dsl.diagnostics import listed
from ..notation.numbers import rounded
from .core.dynamics import Dynamics
from .core.life_cycle_graph import groups, reached
from .core.matrices import is_sparse
from .core.premises import ONE_CELL
from .core.tape import Tape
from .findings import Equilibrium, LongRun
from .growth.low_density import LowDensity, is_affine

_FEATURES = {
    "inflow": "λ and the matrix leave out what comes from outside; the equilibria include it.",
    "mixed inflow": (
        "Some of the inflow that λ leaves out depends on the stock. If that part is the stock's own "
        "offspring, write it as reproduction (a => b) for λ to count it."
    ),
    "threshold": (
        "The model has a rule, a limit or a fixed removal that depends on numbers. λ and the matrix follow "
        "the side of it that applies to a very small population, and may say little about a larger one."
    ),
    "floor": (
        "`floor` rounds a very small number down to nothing, and λ and the matrix follow that. "
        "Rounding at random keeps the mean, and leaves λ as it is."
    ),
}
LOST_THOUGH_IT_GROWS = (
    "A run from the model's start dies out although a rare population can grow. It may lack a stage that it "
    "needs, change a state for good, or crash below the smallest number that a computer holds."
)


def on_chance(dynamics: Dynamics) -> Iterator[str]:
    if any(held.kind == "mean" for held in dynamics.program.held):
        yield (
            "Results with chance held at its mean are not the mean of runs with chance, and long-run "
            "growth with chance can be well below λ."
        )


def on_limit(low: LowDensity) -> Iterator[str]:
    dynamics = low.dynamics
    if dynamics.period > 1:
        yield (
            f"The rates repeat every {dynamics.period} steps. λ is per step, while the matrix, its "
            "sensitivities and the transient bounds are for the whole cycle. Vectors, ages and equilibria "
            "are those at its start."
        )
    if (dynamics.unit_sizes != 1).any():
        yield (
            "The stages have different units. The matrix converts between them, but shares, totals and "
            "transient bounds add up each stage in its own."
        )
    yield from (sentence for feature, sentence in _FEATURES.items() if feature in low.limit.features)
    if low.depends_on_mix:
        yield (
            "Even at low density, the rates depend on the mix of stages (as with two sexes or genotypes). "
            "λ is the growth once that mix has settled, starting from the model's own with a trace of "
            "every stage. The matrix holds the rates per head in that mix."
        )
        if (own := low.growth_of_start_alone()) is not None:
            yield (
                "λ rests on stages that never arise from the model's start. Without them it is about "
                f"{rounded(own, 4)}."
            )
    if carrying := [f"'{label}'" for label in low.labels[len(dynamics.stages) :]]:
        yield (
            f"New individuals arise from the state {listed(carrying)}, so the matrix lists it after the "
            "stages."
        )


def on_structure(low: LowDensity) -> Iterator[str]:
    spectrum, period = low.spectrum, low.dynamics.period

    def named(stages: Iterable[int]) -> str:
        return listed([f"'{low.labels[stage]}'" for stage in stages])

    def fastest(stages: list[int]) -> float:
        chosen = set(stages)
        return float(max(g.growth for g in spectrum.groups if g.stages[0] in chosen) ** (1 / period))

    if spectrum.growth == 0:
        yield "At low density no stage leads back to itself, so a small population dies out in a few steps."
        return
    if (
        not spectrum.irreducible
        and not is_sparse(low.matrix)
        and not is_affine(low.dynamics.next, set(low.dynamics.inputs))
    ):
        links = Tape(low.dynamics.next, low.dynamics.inputs, low.sample)
        if len(groups(np.nan_to_num(links.slopes(np.ones((1, links.inputs)))[1][0]))) < len(spectrum.groups):
            yield (
                "Some stages affect each other only when they are common, as competitors or enemies do. λ "
                "and the groups of stages are for when all are rare. For one that is rare among the others, "
                "see the invasion rates of the equilibria."
            )
    if len(spectrum.dominant) > 1:
        parts = "; ".join(named(group.stages) for group in spectrum.dominant[:4])
        yield (
            f"The life cycle is reducible, and {len(spectrum.dominant)} parts of it share the highest "
            f"growth rate ({parts}{'; …' if len(spectrum.dominant) > 4 else ''})."
        )
    elif not spectrum.irreducible:
        core = spectrum.dominant[0].stages
        yield (
            "The life cycle is reducible: not every stage leads to every other. λ is the growth of "
            f"{named(core)}."
        )
        leads_back, fed = reached(low.matrix.T, core), reached(low.matrix, core)
        if apart := np.flatnonzero(~leads_back & ~fed).tolist():
            yield (
                f"Nothing joins that part to {named(apart)}, whose own growth is "
                f"{rounded(fastest(apart))} a step at most."
            )
        if ends := np.flatnonzero(~leads_back & fed).tolist():
            yield (
                f"Nothing leads from {named(ends)} back to {named(core)}. Individuals there have no "
                "reproductive value, their rates do not affect λ, and alone they would change by a factor "
                f"of at most {rounded(fastest(ends))} a step."
            )
        start = low.dynamics.start(low.values)[: len(low.dynamics.stages)]
        if start.any() and not start[leads_back[: len(start)]].any():
            yield (
                f"Nothing in the model's start leads to {named(core)}, so a run from that start does not "
                "grow at λ."
            )
        if unfed := np.flatnonzero(leads_back & ~fed).tolist():
            yield (
                f"Nothing leads from {named(core)} to {named(unfed)}, whose share of the population falls "
                "to 0."
            )
    if spectrum.period > 1:
        yield (
            f"The life cycle is periodic: every loop in it takes a multiple of {spectrum.period * period} "
            "steps. The structure goes round for ever and does not approach the stable one, and λ is the "
            "average growth."
        )


def on_equilibria(
    equilibria: Iterable[Equilibrium], complete: bool, has_zero: bool, linear: bool
) -> Iterator[str]:
    if not has_zero:
        yield "Zero is not an equilibrium, because individuals arrive from outside."
    if complete:
        yield "The list of equilibria is proved complete."
    elif not (linear and has_zero):
        yield "The list of equilibria comes from a search, and is not proved complete."
    for found in equilibria:
        if not found.isolated:
            yield (
                "Some equilibria lie on a whole line of them, as when no genotype or species has an "
                "advantage. One stands for each line, and has no sensitivities."
            )
        if found.stability == "neutral":
            yield (
                "At a neutral equilibrium a small disturbance neither grows nor shrinks at a steady rate, "
                "so the slopes cannot tell whether it is stable. It is not counted as stable."
            )


def on_long_run(run: LongRun, assumptions: Sequence[str]) -> str:
    span = f"with a total between {rounded(run.low)} and {rounded(run.high)}"
    endings = {
        "extinction": "dies out.",
        "equilibrium": (
            f"settles on the equilibrium with a total of {rounded(run.high)}."
            if run.period == 1
            else f"settles on the cycle of {run.period} steps {span}."
        ),
        "cycle": f"does not settle, but repeats itself every {run.period} steps, {span}.",
        "chaos": f"is chaotic (Lyapunov exponent {rounded(run.lyapunov_exponent or 0, 2)} a step), {span}.",
        "irregular": f"keeps swinging with no short period and no sign of chaos, {span}.",
        "drifting": "is still moving steadily after a long run.",
        "unbounded": "grows without limit.",
        "fault": "reaches a value that is negative or not a number; `run` shows where.",
    }
    subject = "one cell on its own" if ONE_CELL in assumptions else "the model"
    return f"From its start, {subject} {endings[run.kind]}"
