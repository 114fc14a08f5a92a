"""The model's compiled step, as `run` executes it, for checking formulas against."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ...compiler.numpy.module import write_module
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.nodes import Node, rewrite
from .dynamics import Dynamics, untagged
from .undefined import Array


def compiled_cycle(dynamics: Dynamics, left_out: Collection[Node] = ()) -> Callable[[Array], Array]:
    """A function from [point, variable] to the same one cycle later, without the inflows `left_out`."""
    program, closed = dynamics.program, []
    if not left_out:
        program = elaborate(program.spec, replace(program.options, tagged=False))
    else:
        nexts, zero = [stock.next for stock in program.stocks], program.graph.zero
        closed = untagged(rewrite(nexts, lambda node, _: zero if node in left_out else None))
        stocks = tuple(replace(stock, next=node) for stock, node in zip(program.stocks, closed, strict=True))
        program = replace(program, stocks=stocks, phases=(), reports=(), guards=())
    namespace: dict[str, Any] = {"__name__": __name__}
    # With probes nothing is checked, so an output that is undefined at these points does no harm.
    exec(compile(write_module(program, probes=closed).source, "<compiled model>", "exec"), namespace)
    with np.errstate(all="ignore"):
        start, _, step = namespace["build"]()
    places = {variable.label: at for at, variable in enumerate(dynamics.variables)}
    labels = {stock.label: dynamics.patches.labels(stock.label) for stock in program.carried}
    columns = {
        label: [places[own] for own in each] for label, each in labels.items() if places.keys() >= set(each)
    }

    def cycle(points: Array) -> Array:
        state = {**start(), **{label: points[:, None, own] for label, own in columns.items()}}
        images = np.zeros_like(points)
        with np.errstate(all="ignore"):
            for position in range(dynamics.period):
                state, _ = step(state, dynamics.timing.first + position)
        for label, own in columns.items():
            images[:, own] = np.broadcast_to(state[label], (len(points), 1, len(own)))[:, 0]
        return images

    return cycle
