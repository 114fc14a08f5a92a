"""A `reach` that cuts off so much of a kernel that it no longer has the size that was given."""

from __future__ import annotations

import math

from ....notation.numbers import number_text
from ...ir.nodes import Node
from ...ir.program import Coupling
from ..context import Context

# The share of its size that a kernel may lose, and the share of its movers that a fat tail may.
_MOST_SHRINKING, _MOST_OF_A_TAIL = 0.03, 0.1
# For each kernel: the setting that gives its size, its name, and a reach, in sizes, that loses under 1%.
_SIZES = {"exponential": ("mean_distance", "mean distance", 7), "gaussian": ("sd", "standard deviation", 4)}


def warn_of_reach(ctx: Context, coupling: Coupling) -> None:
    """Judges by the kernel in continuous space, which the lattice follows closely where cells are small."""
    nodes = {key: node for key, node in coupling.settings.items() if isinstance(node, Node) and node.is_fixed}
    known = {key: float(ctx.known(node)[0]) for key, node in nodes.items()}
    if not (reach := known.get("reach")) or ctx.space is None:
        return
    if coupling.kind in _SIZES:
        key, name, enough = _SIZES[coupling.kind]
        size = known.get(key, 0)
        kept = _size_kept(coupling.kind, reach / size, ctx.space.kind == "line") if size else 1
        if kept < 1 - _MOST_SHRINKING:
            message = (
                f"This reach cuts the kernel's {name} from {number_text(size, 3)} "
                f"to about {number_text(size * kept, 2)}."
            )
            mend = f"Leave the reach out, or make it at least {enough} times the {name}."
            ctx.findings.add("W317", message, coupling.span, mend)
    elif known.get("scale") and "shape" in known:
        beyond = math.hypot(1, reach / known["scale"]) ** (-2 * known["shape"])
        if beyond > _MOST_OF_A_TAIL:
            message = f"About {beyond:.0%} of this kernel's moves are past its reach, so land nearer."
            ctx.findings.add("W317", message, coupling.span, "Leave the reach out, or make it longer.")


def _size_kept(kind: str, reach: float, is_line: bool) -> float:
    """The mean distance, or standard deviation, of a kernel of size 1 that ends at `reach`."""
    # Outside these ends, the differences below lose their digits or the powers overflow.
    reach = min(max(reach, 1e-3), 100)
    if kind == "exponential":
        return _gamma_ratio(1, reach) if is_line else _gamma_ratio(2, 2 * reach)
    if not is_line:
        return math.sqrt(_gamma_ratio(1, reach**2 / 2))
    edge = reach * math.exp(-(reach**2) / 2) * math.sqrt(2 / math.pi)
    return math.sqrt(1 - edge / math.erf(reach / math.sqrt(2)))


def _gamma_ratio(shape: int, end: float) -> float:
    """The mean of a gamma distribution of scale 1 that is cut off at `end`, as a share of its full mean."""
    terms = [math.exp(-end) * end**count / math.factorial(count) for count in range(shape + 1)]
    return (1 - sum(terms)) / (1 - sum(terms[:-1]))
