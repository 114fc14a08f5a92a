"""Makes the numbers in a parameter into leaves, which a study may later give other values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..diagnostics import fault, too_large
from ..ir.classes import classes_of
from ..ir.evaluator import in_full
from ..ir.indices import size_of
from ..ir.intervals import ANY
from ..ir.nodes import Entries, Node
from ..ir.program import Parameter
from ..syntax import tree as s
from .arithmetic import as_number, in_declared_unit
from .context import Context
from .lists import Layers, Piece


def require_constant(ctx: Context, definition: s.Definition, layers: Layers, pieces: Sequence[Piece]) -> None:
    changing = next((piece for piece in pieces if not piece.value.node.is_fixed), None)
    if changing is None or ctx.has_changed_formulas:
        return
    mend = f"Write 'let {definition.name} = …' for a formula, or 'random {definition.name} ~ …' for a draw."
    if isinstance(definition.value, s.Call) and definition.value.name == "repeat":
        mend = (
            f"For values by level, write {definition.name}[age] = […]. For a value that changes by step, use "
            "'let'."
        )
    label = classes_of(definition.name, layers.axes)[changing.rows[0]].label
    raise fault("E204", f"The parameter '{label}' is not a constant.", definition.span, mend)


def with_leaves(
    ctx: Context, definition: s.Definition, layers: Layers, pieces: Sequence[Piece], node: Node
) -> Node:
    """The parameter with a leaf for each element that is a number, rather than a formula of others."""
    assert definition.value is not None
    graph, axes, name = ctx.graph, layers.axes, definition.name
    known = ctx.structure(node) if node.depends else ctx.finite(node, definition.value.span)
    if known is None or (node.depends and not axes):
        return node
    if size_of(axes) > limits.PARAMETER_SIZE:
        raise too_large("numbers in a parameter", limits.PARAMETER_SIZE, definition.span, "Make it a 'let'.")
    values = in_full(known, node.axes, axes).ravel()
    is_number = ~np.isnan(values)
    classes = classes_of(name, axes)
    labels = [own.label for own in classes]
    ranges = _ranges(ctx, definition, layers)
    is_varied = np.array([name in ctx.options.varied or label in ctx.options.varied for label in labels])
    is_free = is_number & ((values != 0) | is_varied | (not axes))
    if ranges is not None:
        is_free |= is_number & ranges.any(axis=1)
    if not is_free.any():
        return node
    free = tuple(label if own else None for label, own in zip(labels, is_free.tolist(), strict=True))
    leaf = graph.apply("parameter", data=Entries(name, axes, free) if axes else name)
    fractions, own = _fractions(pieces), ctx.parameters.setdefault(name, {})
    for row in np.flatnonzero(is_free).tolist():
        plausible = None if ranges is None else (float(ranges[row, 0]), float(ranges[row, 1]))
        value = ctx.values[labels[row]] = float(values[row])
        own[labels[row]] = Parameter(name, classes[row].levels, value, plausible, leaf, fractions.get(row))
    if (is_varied & is_free).any():
        ctx.bounds.let_vary(leaf, ANY)
    return graph.apply("select", graph.table(axes, is_number.reshape(leaf.shape)), leaf, node.plain)


def _fractions(pieces: Sequence[Piece]) -> dict[int, Fraction]:
    """The exact value in each row that is a single constant."""
    constants = [(piece.rows, piece.value.node.plain) for piece in pieces]
    return {row: node.data for rows, node in constants if node.op == "const" for row in rows.tolist()}


def _ranges(ctx: Context, definition: s.Definition, layers: Layers) -> NDArray[np.float64] | None:
    """The low and the high end in each row."""
    if definition.range is None:
        return None
    ends = []
    for end in (definition.range.low, definition.range.high):
        plain = replace(definition, span=end.span, value=end, previous=None, only=())
        pieces = [
            Piece(rows, in_declared_unit(ctx, plain, as_number(ctx, value, end.span)))
            for rows, value in layers.pieces(plain)
        ]
        node = layers.joined(pieces, end.span).node
        if not node.is_fixed:
            raise fault("E204", "The ends of a range are constants.", end.span, "Write: in 0.1..0.3")
        ends.append(in_full(ctx.finite(node, end.span), node.axes, layers.axes).ravel())
    if (ends[0] > ends[1]).any():
        raise fault("E204", "This range runs backwards.", definition.range.span, "Put the lower end first.")
    return np.column_stack(ends)
