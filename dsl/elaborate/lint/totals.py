"""A total written on an arrow, where a rate per head belongs."""

from __future__ import annotations

import numpy as np

from ...ir import written
from ...ir.classes import Classes
from ...ir.nodes import STATE, Node
from ...ir.program import Arrow
from ..context import Context
from .products import Factor, factors_of, terms_of

# In a transition, a smaller coefficient of the source is more likely one of crowding than a share.
_SMALLEST_SHARE = 0.05


def warn_of_total(ctx: Context, arrow: Arrow) -> None:
    """Warns of a rate that is a total, or a sum of totals such as n + r * n * (1 - n / K)."""
    rate, name = arrow.typed_rate, arrow.source.name
    if rate is None or not rate.depends & STATE:
        return
    factors = _factors(Factor(rate, 1, {}))
    readings = [[factors]]
    for at, factor in enumerate(factors):
        if factor.power > 0 and factor.node.depends & STATE and len(terms := terms_of(factor)) > 1:
            readings.append([[*factors[:at], *_factors(term), *factors[at + 1 :]] for term in terms])
    if any(all(_is_total(ctx, arrow, term) for term in terms) for terms in readings):
        message = f"A rate is per head, so this arrow multiplies by '{name}' a second time."
        mend = f"If this is the total that the arrow carries, take the factor '{name}' out of it."
        ctx.findings.add("W312", message, arrow.rate_span, mend)


def _is_total(ctx: Context, arrow: Arrow, factors: list[Factor]) -> bool:
    """Whether a product has the arrow's source as a factor, and is not a share that levels off."""
    if sum(factor.power for factor in factors if _is_source(factor, arrow)) < 1:
        return False
    stages = [factor for factor in factors if factor.power > 0 and _is_stage(ctx, factor)]
    divisors = [factor for factor in factors if factor.power < 0 and factor.node.depends & STATE]
    if len(stages) > sum(_degree(ctx, divisor.node) for divisor in divisors):
        return arrow.is_reproduction or len(stages) > 1 or _coefficient(ctx, factors) >= _SMALLEST_SHARE
    return len(divisors) == len(stages) == 1 and _is_crowding(ctx, divisors[0], factors)


def _factors(whole: Factor) -> list[Factor]:
    return factors_of(whole, lambda named: bool(named.formula.depends & STATE))


def _summed(factor: Factor) -> list[Factor]:
    """The factors inside a sum, or else the factor itself."""
    form = factor.node.data
    is_sum = isinstance(form, written.Reduction) and form.name == "sum"
    return _factors(Factor(form.body, 1, {})) if is_sum else [factor]


def _is_stage(ctx: Context, factor: Factor) -> bool:
    forms = (inner.node.data for inner in _summed(factor))
    return any(
        isinstance(form, written.StockReference) and ctx.spec.kind_of(form.name) == "stage" for form in forms
    )


def _is_source(factor: Factor, arrow: Arrow) -> bool:
    """Whether it is the arrow's own class or, for offspring, the sum over just the classes that breed."""
    source = arrow.source
    for inner in _summed(factor):
        form = inner.node.data
        if not isinstance(form, written.StockReference) or form.name != source.name:
            continue
        positions = tuple(map(inner.position, form.positions))
        if inner is factor:
            return positions == tuple(position.plain for position in source.positions)
        is_whole_sum = factor.node.data.where is None and not any(own.depends for own in positions)
        if arrow.is_reproduction and is_whole_sum:
            return bool((Classes(form.name, form.indices, positions).mask() == source.mask()).all())
    return False


def _degree(ctx: Context, node: Node) -> float:
    """The power of the stocks with which a formula grows. Where that is not plain, infinity."""
    form = node.data
    if not node.depends & STATE:
        return 0
    if isinstance(form, written.StockReference):
        return 1
    if isinstance(form, written.Reference):
        parts = [form.named.formula]
    elif isinstance(form, written.Reduction):
        parts = [form.body]
    elif isinstance(form, written.Converted):
        parts = [form.value]
    elif isinstance(form, written.Applied) or node.op in ("add", "sub", "min", "max", "mul", "div", "pow"):
        parts = list(node.args)
    else:
        return np.inf
    if ("degrees", node) not in ctx.cache:
        ctx.cache["degrees", node] = [_degree(ctx, part) for part in parts]
    degrees: list[float] = ctx.cache["degrees", node]
    if node.op == "pow":
        return degrees[0] * float(ctx.known(parts[1]).max()) if parts[1].is_fixed else np.inf
    return sum(degrees) if node.op == "mul" else max(degrees)


def _coefficient(ctx: Context, factors: list[Factor]) -> float:
    """The product of the factors that the parameters settle, each at its largest."""
    with np.errstate(all="ignore"):
        settled = (factor for factor in factors if ctx.is_known(factor.node))
        return float(np.prod([(ctx.known(factor.node) ** factor.power).max() for factor in settled]))


def _is_crowding(ctx: Context, divisor: Factor, factors: list[Factor]) -> bool:
    """Tells the total f * n / (1 + a * n) from a chance of mating, a * n / (1 + a * n) or n / (h + n)."""
    node = divisor.node.args[0] if divisor.node.op == "pow" else divisor.node
    terms = [term for term in node.args if not term.equals(1)]
    if node.op != "add" or len(terms) != 1 or _degree(ctx, terms[0]) != 1:
        return False
    above = {(factor.node.plain, factor.power) for factor in factors}
    return any((own.node.plain, own.power) not in above for own in _factors(Factor(terms[0], 1, {})))
