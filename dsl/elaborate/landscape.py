"""Formulas that look across the whole landscape: means, totals, extremes, areas and distances."""

from __future__ import annotations

from .. import units
from ..diagnostics import fault
from ..ir import written
from ..ir.nodes import Node
from ..ir.program import Space
from ..syntax import tree as s
from .arguments import bind
from .arithmetic import as_number, condition, convert, is_condition, number, quoted
from .context import Context
from .scope import Scope, Value
from .space import cell_size, distance_from, length_unit, refuse_patches

# Below any value that a chosen cell can have.
_FAR = 10**300


def _truth(ctx: Context, expr: s.Expr, scope: Scope) -> Value:
    return as_number(ctx, condition(ctx, expr, scope), expr.span)


def _reduced(ctx: Context, name: str, node: Node, chosen: Node) -> Node:
    """A statistic of the chosen cells; 0/0 when there are none. A total is left as a mean over all."""
    graph = ctx.graph

    def across(op: str, node: Node) -> Node:
        return graph.apply(op, node) if ctx.wants("space") else node

    def highest(node: Node) -> Node:
        if chosen.equals(1):
            return across("cells_max", node)
        any_chosen = across("cells_max", chosen)
        found = across("cells_max", graph.apply("select", chosen, node, -_FAR))
        return graph.apply("select", any_chosen, found, 0) / any_chosen

    if name in ("landscape_max", "landscape_min"):
        return highest(node) if name == "landscape_max" else 0 - highest(0 - node)
    # A condition that is a probability, or not a number, must weigh on the result.
    weight = graph.one if is_condition(chosen) else chosen
    mean = across("cells_mean", graph.apply("select", chosen, node, 0) * weight)
    if chosen.equals(1) or name in ("landscape_total", "area_where"):
        return mean
    return mean / across("cells_mean", chosen)


def over_cells(ctx: Context, expr: s.Call, scope: Scope) -> Value:
    graph, space = ctx.graph, ctx.space
    if space is None:
        raise fault(
            "E407", f"{expr.name}(…) needs a space.", expr.span, "Add a line such as: space squares 100 x 100"
        )
    if expr.name == "distance_from":
        return _distance(ctx, expr, space, scope)
    is_test = expr.name in ("share_of_area", "area_where")
    argument = bind(expr, ["x"], clauses=True)["x"]
    if expr.arguments[0].over:
        raise fault("E205", "'over' does not fit here.", expr.span, f"Write {expr.name}(sum(…)).")
    value = _truth(ctx, argument, scope) if is_test else number(ctx, argument, scope)
    chosen = _truth(ctx, where, scope).node if (where := expr.arguments[0].where) else graph.one
    arguments = {"x": value.node, "where": chosen} if where else {"x": value.node}
    per_cell = _in_its_unit(ctx, expr, Value(graph.one, value.unit), space).node.plain.data / space.cells
    form = written.Call(expr.name, arguments, {"per_cell": per_cell})
    node = _reduced(ctx, expr.name, value.node.plain, chosen.plain)
    return _in_its_unit(ctx, expr, Value(node, value.unit), space).written(form)


def _distance(ctx: Context, expr: s.Call, space: Space, scope: Scope) -> Value:
    refuse_patches(ctx, expr.name, expr.span)
    place = {
        key: ctx.whole_numbers(number(ctx, item, scope), item.span, f"The {key}")
        for key, item in bind(expr, ["column"], ["row"]).items()
    }

    def distance(column: int, row: int) -> Node:
        if column > space.columns or row > space.rows:
            mend = f"Columns run from 1 to {space.columns}, and rows from 1 to {space.rows}."
            raise fault("E407", "This cell is outside the space.", expr.span, mend)
        return distance_from(ctx, column, row)

    node = ctx.by_value(distance, place["column"], place.get("row", ctx.graph.one))
    return Value(node.written(written.Call(expr.name, place)), length_unit(ctx))


def _in_its_unit(ctx: Context, expr: s.Call, value: Value, space: Space) -> Value:
    """A statistic of the cells, with a total made from their mean."""
    node, cells, argument = value.node, space.cells, expr.arguments[0].value
    is_test = expr.name in ("share_of_area", "area_where")
    if expr.name not in ("landscape_total", "area_where"):
        return Value(node, units.PURE if is_test else value.unit)
    size = cell_size(ctx)
    if is_test:
        return Value(node * cells * size.node, size.unit)
    if not value.unit.powers or units.length_power(value.unit) >= 0:
        return Value(node * cells, value.unit)
    if units.length_power(value.unit * size.unit) != 0:
        message = f"{quoted(argument)} is {value.unit.describe()}, and the cells have no size to match."
        mends = {
            "patches": "Multiply it by each patch's area.",
            "line": "A line has only length. Multiply it by the line's width.",
        }
        mend = mends.get(space.kind, "Give the space a spacing with a unit, or use landscape_mean(…).")
        raise fault("E501", message, expr.span, mend)
    kept = units.Unit(
        tuple(part for part in value.unit.powers if not units.length_power(units.Unit((part,))))
    )
    return Value(
        convert(
            ctx, Value(node * cells * size.node, value.unit * size.unit), kept, expr.span, "this", "a total"
        ),
        kept,
    )
