"""A `reach` that cuts off so much of a kernel that it no longer has the size that was given."""

from __future__ import annotations

import math

import numpy as np

from ....notation.numbers import number_text
from ...ir.nodes import Node
from ...ir.program import ROUNDING, Coupling, Space
from ..context import Context

# The share of its size that a kernel may lose, and the share of its movers that a fat tail may.
_MOST_SHRINKING, _MOST_OF_A_TAIL = 0.03, 0.1
# For each kernel: the setting that gives its size, its name, and the power of distance in its exponent.
_SIZES = {"exponential": ("mean_distance", "mean distance", 1), "gaussian": ("sd", "standard deviation", 2)}
# A kernel wider than this is judged on larger cells, which is quicker and near enough.
_MOST_CELLS = 8
_MEND = "Leave the reach out, or make it longer."


def warn_of_reach(ctx: Context, coupling: Coupling) -> None:
    nodes = {key: node for key, node in coupling.settings.items() if isinstance(node, Node) and node.is_fixed}
    known = {key: float(ctx.known(node)[0]) for key, node in nodes.items()}
    if not (reach := known.get("reach")) or ctx.space is None:
        return
    if coupling.kind in _SIZES:
        key, name, power = _SIZES[coupling.kind]
        size = known.get(key, 0)
        kept = _size_kept(ctx.space, power, size, reach) if size > ROUNDING * ctx.space.spacing else 1
        if kept < 1 - _MOST_SHRINKING:
            message = (
                f"This reach cuts the kernel's {name} from {number_text(size, 3)} "
                f"to about {number_text(size * kept, 2)}."
            )
            ctx.findings.add("W317", message, coupling.span, _MEND)
    elif known.get("scale") and "shape" in known:
        beyond = math.hypot(1, reach / known["scale"]) ** (-2 * known["shape"])
        if beyond > _MOST_OF_A_TAIL:
            message = f"About {beyond:.0%} of this kernel's moves are past its reach, so land nearer."
            ctx.findings.add("W317", message, coupling.span, _MEND)


def _size_kept(space: Space, power: int, size: float, reach: float) -> float:
    """The share of its size that is left to the weights exp(-(d/s)^power), once they end at `reach`.

    As in a run, s is that which gives the whole kernel its size on the lattice.
    """
    spacing = max(space.spacing, size / _MOST_CELLS)
    size, reach = size / spacing, reach / spacing
    if reach >= (extent := math.ceil(10 * size + 4)):
        return 1.0
    across = np.arange(-extent, extent + 1)
    rows = np.zeros((1, 1)) if space.kind == "line" else across[:, None]
    if space.kind == "hexagons":
        squares = (across + rows % 2 / 2) ** 2 + 0.75 * rows**2
    else:
        squares = across**2 + rows**2
    squares, counts = np.unique(squares, return_counts=True)
    powers = squares ** (power / 2)
    # A standard deviation is along one axis.
    wanted = size**power * (2 if power == 2 and space.kind != "line" else 1)
    low, high = 1e-3, 2 * size + 1
    for _ in range(25):
        scale = (low + high) / 2
        weights = counts * np.exp(-powers / scale**power)
        low, high = (scale, high) if weights @ powers < wanted * weights.sum() else (low, scale)
    within = weights * (squares <= reach**2 * (1 + ROUNDING))
    return float((within @ powers / within.sum() / wanted) ** (1 / power))
