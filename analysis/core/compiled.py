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
    places = {stock.label: dynamics.places_of(stock) for stock in program.carried}
    followed = {label: own for label, own in places.items() if (own >= 0).any()}

    def cycle(points: Array) -> Array:
        # A stock's axes are its classes, then the points as parameter sets, one replicate, and the patches.
        state, images = start(), np.zeros_like(points)
        for label, own in followed.items():
            given = np.moveaxis(points[:, own], 0, -2)[..., None, :]
            state[label] = np.where(own[..., None, None, :] >= 0, given, state[label])
        with np.errstate(all="ignore"):
            for position in range(dynamics.period):
                state, _ = step(state, dynamics.timing.first + position)
        for label, own in followed.items():
            values = np.broadcast_to(state[label], (*own.shape[:-1], len(points), 1, own.shape[-1]))
            images[:, own[own >= 0]] = np.moveaxis(values[..., 0, :], -2, 0)[:, own >= 0]
        return images

    return cycle
