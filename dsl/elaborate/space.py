"""The space itself: its size, its fields, and the names that tell a cell where it is."""

from __future__ import annotations

import math
from dataclasses import replace

from .. import limits, units
from ..diagnostics import Span, fault, listed, suggest, too_large
from ..ir.nodes import Node
from ..ir.program import Coupling, Held, Space
from ..resolve.reading import parts_read
from ..spec import PATCH, Axis
from ..syntax import tree as s
from .arithmetic import number
from .context import Context
from .files import field_map
from .indexing import plain_name
from .levels import level_value
from .scope import Scope, Value

_KINDS = {"squares": 2, "hexagons": 2, "line": 1}
_EDGES = ("absorb", "redistribute", "wrap")


def lay_out_space(ctx: Context) -> None:
    declared, fields = ctx.spec.space, ctx.spec.fields
    if declared is None:
        if fields is not None:
            raise fault("E407", "Fields need a space to lie in.", fields.span, "Add: space squares 100 x 100")
        return
    if declared.kind == "patches":
        patches = ctx.spec.axes[PATCH].levels
        ctx.space = Space("patches", len(patches), 1, 1.0, None, "absorb", patches)
    else:
        ctx.space = _lattice(ctx, declared)
        if not ctx.wants("space"):
            ctx.hold(Held("space", "One cell stands for the whole space, and keeps what it disperses."))
    if fields is not None:
        ctx.space = _with_fields(ctx, ctx.space, fields)


def _count(ctx: Context, expr: s.Expr, what: str, lowest: int = 1) -> int:
    return ctx.whole_number(_at_start(ctx, expr, what), expr.span, what, lowest)


def _at_start(ctx: Context, expr: s.Expr, what: str) -> Value:
    """The space is laid out once, so a later change to its measures could not be followed."""
    for part in parts_read(ctx.spec, expr):
        if isinstance(part, s.Window) or (plain_name(part) == "step" and not ctx.spec.kind_of("step")):
            mend = "Give it one value for the whole run. To open cells later, let their rates change."
            raise fault("E204", f"{what} must be the same throughout the run.", part.span, mend)
    return number(ctx, expr, Scope(ctx.start))


def _lattice(ctx: Context, declared: s.SpaceDeclaration) -> Space:
    if declared.kind not in _KINDS:
        mend = suggest(declared.kind, _KINDS, "Choose squares, hexagons, line or patches.")
        raise fault("E407", f"There is no kind of space '{declared.kind}'.", declared.span, mend)
    if len(declared.size) != _KINDS[declared.kind]:
        size = "100" if declared.kind == "line" else "100 x 100"
        raise fault(
            "E407",
            "This size does not fit this kind of space.",
            declared.span,
            f"Write: space {declared.kind} {size}",
        )
    columns, rows = [*(_count(ctx, size, "The number of cells") for size in declared.size), 1][:2]
    if columns * rows > limits.CELLS:
        raise too_large("cells", limits.CELLS, declared.span, "Use fewer, larger cells.")
    edges = declared.edges.name if declared.edges else "absorb"
    if edges not in _EDGES:
        assert declared.edges is not None
        mend = suggest(edges, _EDGES, f"Choose {listed(_EDGES, last='or')}.")
        raise fault("E407", f"Edges cannot '{edges}'.", declared.edges.span, mend)
    if declared.kind == "hexagons" and edges == "wrap" and rows % 2:
        message = f"Hexagons can wrap only with an even number of rows, and there are {rows}."
        raise fault("E407", message, declared.size[1].span, "Add a row or take one away.")
    spacing, unit = 1.0, None
    if declared.spacing is not None:
        value = _at_start(ctx, declared.spacing, "The spacing")
        spacing = float(ctx.constant(value.node, declared.spacing.span, "The spacing"))
        unit = str(value.unit) if value.unit.powers else None
        if spacing <= 0 or (unit not in (None, "m") and units.factor(value.unit, units.METRE) is None):
            message = "The spacing is the distance between the centres of cells."
            raise fault("E407", message, declared.spacing.span, "Give a length above 0, such as 100 {m}.")
    return Space(declared.kind, columns, rows, spacing, unit, edges)


def _with_fields(ctx: Context, space: Space, fields: s.FieldsDeclaration) -> Space:
    if space.patches:
        raise fault("E407", "Patches cannot be grouped into fields.", fields.span, "Remove this line.")
    if fields.file is not None:
        return replace(space, field_map=field_map(ctx, fields.file))
    numbers = [
        _count(ctx, size, "A side of a field") if at % 3 else _count(ctx, size, "A count of fields", 0)
        for at, size in enumerate(fields.sizes)
    ]
    if not any(numbers[::3]):
        raise fault("E407", "There are no fields to place.", fields.span, "Give one size a count above 0.")
    return replace(space, field_sizes=tuple(zip(numbers[::3], numbers[1::3], numbers[2::3], strict=True)))


def length_unit(ctx: Context) -> units.Unit:
    assert ctx.space is not None and ctx.spec.space is not None
    return units.read_unit(ctx.space.unit, ctx.spec.space.span) if ctx.space.unit else units.UNKNOWN


def cell_size(ctx: Context) -> Value:
    """The area of a cell; on a line, its length."""
    space = ctx.space
    assert space is not None
    power = _KINDS.get(space.kind, 1)
    size = space.spacing**power * (math.sqrt(3) / 2 if space.kind == "hexagons" else 1)
    return Value(ctx.graph.const(size), length_unit(ctx) ** power)


def distance_from(ctx: Context, column: int, row: int) -> Node:
    return ctx.graph.apply("distance", data=(column, row)) if ctx.wants("space") else ctx.graph.zero


def refuse_patches(ctx: Context, name: str, span: Span) -> None:
    if ctx.space and ctx.space.patches:
        mend = "Give each its own value, as in: parameter area[patch] = [12, 30]"
        raise fault("E407", f"Patches have no place or size, so '{name}' has no value.", span, mend)


def cell_value(ctx: Context, name: str) -> Value:
    space, graph = ctx.space, ctx.graph
    assert space is not None and ctx.spec.space is not None
    refuse_patches(ctx, name, ctx.spec.space.span)
    if name == "cell_area":
        return cell_size(ctx)
    if name == "field_area":
        return _field_area(ctx)
    if name.endswith("centre"):
        distance = distance_from(ctx, space.columns // 2 + 1, space.rows // 2 + 1)
        return (
            Value(graph.apply("eq", distance, 0))
            if name == "at_centre"
            else Value(distance, length_unit(ctx))
        )
    is_length = name.startswith("cell_")
    node = (
        graph.apply("cell", data=name.removeprefix("cell_"))
        if ctx.wants("space")
        else graph.const(not is_length)
    )
    return Value(node, length_unit(ctx)) if is_length else Value(node)


def _field_area(ctx: Context) -> Value:
    space, graph = ctx.space, ctx.graph
    assert space is not None and ctx.spec.space is not None
    if not space.has_fields:
        message = "'field_area' needs fields, and this model has none."
        raise fault("E407", message, ctx.spec.space.span, "Add a line such as: fields 20 of 2 x 2")
    size, index = cell_size(ctx), graph.apply("cell", data="index")
    first = graph.apply("by_field", index)
    if not ctx.wants("space"):
        return size
    ctx.couplings["mean of a field"] = Coupling("field_mean", ctx.spec.space.span)
    one_in_so_many = graph.apply("couple", graph.apply("eq", first, index), data="mean of a field")
    cells = graph.apply("floor", graph.one / one_in_so_many + 0.5)
    ctx.bounds.assume(cells, (1.0, float(space.cells)))
    return Value(cells * size.node, size.unit)


def patch_value(ctx: Context, axis: Axis) -> Value:
    if not ctx.wants("space"):
        ctx.hold(Held("space", f"The patch '{axis.levels[0]}' stands for all, and keeps what it disperses."))
    position = ctx.graph.apply("cell", data="index") if ctx.wants("space") else ctx.graph.zero
    return level_value(ctx, axis, position)
