"""Couplings between cells."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..diagnostics import fault, listed, too_large
from ..ir import written
from ..ir.evaluator import in_full
from ..ir.indices import shape_of
from ..ir.nodes import CELL, STATE, Node, in_order
from ..ir.operations import DRAWS
from ..ir.program import ROUNDING, Coupling, Space
from ..resolve.reading import can_change
from ..spec import PATCH
from ..syntax import tree as s
from .arguments import bind, unnamed
from .arithmetic import as_number, condition, convert, difference, number, pure, quoted
from .context import Context, Mask
from .definitions import keys_of, read_all
from .indexing import plain_name
from .lists import entries_of
from .rates import check_amount
from .scope import TO, Moment, Scope, Value
from .space import length_unit
from .switches import cases_of

_KERNELS = {"exponential": ["mean_distance"], "gaussian": ["sd"], "fat_tailed": ["scale", "shape"]}
_MOST_RINGS = 2000
_MOST_VARIANTS = 32
_NEIGHBOURS = {"squares": (4, 8), "hexagons": (6,), "line": (2,)}
# Operations that can differ between the cells of a field although their arguments do not.
_LOCAL = {"couple", *DRAWS}


class _Variant(NamedTuple):
    """A key of `ctx.couplings` whose settings are constant, and the steps in which it applies."""

    test: Node
    key: str


def couple(ctx: Context, name: str, amount: Node, scope: Scope, stream: str | None = None) -> Node:
    """What arrives in each cell when `amount` is sent from every cell.

    With a `stream`, each individual draws where it goes from those random numbers, except on a route.
    """
    definition, graph = ctx.spec.definitions[name], ctx.graph
    variants = variants_of(ctx, definition, scope.moment)
    coupling, route = ctx.couplings[variants[0].key], []
    if coupling.kind == "route":
        inner = Scope(scope.moment, ctx.turn_levels(scope.moment))
        visited = graph.one
        if definition.where:
            visited = as_number(ctx, condition(ctx, definition.where, inner), definition.span).node
            ctx.couplings[name] = replace(coupling, visited=coupling.visited or visited)
        route.append(visited.plain)
        if coupling.settings["order"] == "random":
            route.append(graph.apply("uniform", data=ctx.stream((f"route {name}",))))
    if not ctx.wants("space") or amount.equals(0):
        return amount.plain
    arrivals = []
    for test, key in variants:
        if stream is not None and not route:
            key = _one_by_one(ctx, name, key, stream + key.removeprefix(name))
        arrivals.append(graph.apply("couple", graph.apply("select", test, amount.plain, 0), *route, data=key))
    return graph.total(arrivals)


def _one_by_one(ctx: Context, name: str, key: str, stream: str) -> str:
    """The key of the same coupling, as a draw for each individual."""
    coupling = ctx.couplings[key]
    if any(found.code == "W301" and found.span == coupling.span for found in ctx.findings.in_order()):
        message = f"Some shares in '{name}' add up to more than 1, so each one's move cannot be drawn."
        raise fault("E308", message, coupling.span, "Lower a share, or run without demographic chance.")
    ctx.couplings[stream] = replace(coupling, settings={**coupling.settings, "one_by_one": stream})
    return stream


def can_leave(ctx: Context, name: str, when: Node | None, moment: Moment) -> bool:
    """Whether a coupling can carry anything from cells where a phase's condition holds to others."""
    if when is None or not when.depends & (CELL | STATE) or not ctx.wants("space"):
        return False
    if ctx.couplings[variants_of(ctx, ctx.spec.definitions[name], moment)[0].key].kind != "field_mean":
        return True
    within_fields = in_order(
        [when], lambda node: node.op == "by_field" or (node.op == "shares" and node.data)
    )
    return any(
        node.depends & (CELL | STATE) and (not node.args or node.op in _LOCAL) for node in within_fields
    )


def variants_of(ctx: Context, definition: s.Definition, moment: Moment) -> list[_Variant]:
    """A coupling at some point in the step, as one for each set of values that its settings take.

    `ctx.couplings` has it as written under its own name, and any other variants under numbered ones.
    """
    name = definition.name
    if ("can change", name) not in ctx.cache:
        ctx.cache["can change", name] = can_change(ctx.spec, definition.value)
    moment = moment if ctx.cache["can change", name] else ctx.start
    if ("variants", name, moment) not in ctx.cache:
        coupling = _as_written(ctx, definition, moment)
        cases = cases_of(ctx, coupling.nodes, _MOST_VARIANTS)
        if cases is None or any(node.depends & CELL for case in cases for node in case.values):
            message = (
                f"A coupling's settings are the same in every cell, and can only switch between up to "
                f"{_MOST_VARIANTS} fixed values during a run."
            )
            mend = (
                "Switch with 'from step', 'if' or a factor. To vary how much disperses, write: "
                "rate with share via coupling"
            )
            raise fault("E407", message, coupling.span, mend)
        settled = [coupling]
        if coupling.changes:
            ctx.couplings.setdefault(name, coupling)
            values = (dict(zip(coupling.nodes, case.values, strict=True)) for case in cases)
            settled = [coupling.mapped(own.__getitem__) for own in values]
        ctx.cache["variants", name, moment] = [
            _Variant(case.test, _key_of(ctx, name, own)) for case, own in zip(cases, settled, strict=True)
        ]
    variants: list[_Variant] = ctx.cache["variants", name, moment]
    return variants


def _as_written(ctx: Context, definition: s.Definition, moment: Moment) -> Coupling:
    if ctx.space is None:
        mend = "Add a line such as: space squares 100 x 100 spacing 1 {m}"
        raise fault("E407", f"The coupling '{definition.name}' needs a space.", definition.span, mend)
    coupling = (_matrix if definition.items else _named)(ctx, definition, Scope(moment))
    if definition.where and coupling.kind != "route":
        raise fault("E407", "Only a route takes 'where'.", definition.where.span, "Remove it.")
    return coupling


def _key_of(ctx: Context, name: str, coupling: Coupling) -> str:
    """Checks a coupling with constant settings, and keeps it unless an equal one is kept already."""
    assert ctx.space is not None
    keys: dict[tuple[Node, ...], str] = ctx.cache.setdefault(("keys of", name), {})
    if (settings := tuple(node.plain for node in coupling.nodes)) not in keys:
        _check_settings(ctx, ctx.space, coupling)
        keys[settings] = f"{name} {len(keys) + 1}" if name in ctx.couplings else name
        ctx.couplings[keys[settings]] = coupling
    return keys[settings]


def _check_settings(ctx: Context, space: Space, coupling: Coupling) -> None:
    """What is sure to be wrong before the run. The run-time library checks the rest."""
    span, settings = coupling.span, coupling.settings
    known = {
        key: ctx.known(node).tolist()
        for key, node in settings.items()
        if isinstance(node, Node) and ctx.is_known(node)
    }
    for key, values in known.items():
        if values and not (0 <= values[0] < math.inf and (values[0] or key != "shape")):
            mend = "Give a number above 0." if key == "shape" else "Give a distance of 0 or more."
            raise fault("E407", f"A kernel's {key.replace('_', ' ')} cannot be {values[0]:g}.", span, mend)
    if (reach := known.get("reach")) and 0 < reach[0] < space.spacing * (1 - ROUNDING):
        message = f"A reach of {reach[0]:g} stops short of the next cell, which is {space.spacing:g} away."
        raise fault("E407", message, span, "Give it as a distance, not as a number of cells.")
    if (count := settings.get("count")) and count not in _NEIGHBOURS[space.kind]:
        mend = f"Use {listed(map(str, _NEIGHBOURS[space.kind]), last='or')}."
        raise fault("E407", f"A cell of this space does not have {count} neighbours.", span, mend)
    if coupling.kind == "rings" and all(ctx.known(weight).tolist() == [0] for weight in coupling.nodes):
        raise fault("E407", "All these weights are 0.", span, "Give at least one a weight above 0.")
    if isinstance(matrix := settings.get("matrix"), tuple):
        for patch, sent in zip(space.patches, zip(*matrix, strict=True), strict=True):
            if any((ctx.known(share) < -ROUNDING).any() for share in sent):
                message = f"A share that leaves or stays in '{patch}' is negative."
                raise fault("E302", message, span, "Shares out of a patch add up to 1 at most.")
            if (ctx.known(ctx.graph.total(sent)) > 1 + ROUNDING).any():
                message = f"The shares out of '{patch}' add up to more than 1."
                ctx.findings.add("W301", message, span, "Check which way the table is read.")


def _named(ctx: Context, definition: s.Definition, scope: Scope) -> Coupling:
    call = definition.value
    assert call is not None and ctx.space is not None
    if plain_name(call) in ("field_mean", "neighbours"):
        call = s.Call(call.span, plain_name(call), ())
    if not isinstance(call, s.Call) or (ctx.space.patches and call.name != "route"):
        mend = f"Write 'coupling {definition.name}[patch -> patch]:' and a table below it."
        mend = (
            mend if ctx.space.patches else "Write, say, rings(0.6, 0.3, 0.1), neighbours(4) or gaussian(3)."
        )
        raise fault("E407", "This is not a coupling for this kind of space.", call.span, mend)

    def length(expr: s.Expr) -> Node:
        value, unit = number(ctx, expr, scope), length_unit(ctx)
        if value.unit.powers and not unit.powers:
            message = f"{quoted(expr)} is {value.unit.describe()}, and the cells have no size to match."
            raise fault("E501", message, expr.span, "Add to the 'space' line, say, spacing 1 {m}")
        return convert(ctx, value, unit, expr.span, quoted(expr), "the spacing of cells")

    def plain(expr: s.Expr) -> Node:
        return pure(ctx, number(ctx, expr, scope), expr, "a weight")

    if call.name == "rings":
        return Coupling("rings", call.span, {"weights": _ring_weights(ctx, call, scope)})
    if call.name == "neighbours":
        count = bind(call, [], ["count"]).get("count")
        number_of = ctx.whole_number(number(ctx, count, scope), count.span, "The count") if count else None
        return Coupling("neighbours", call.span, {"count": number_of})
    if call.name == "field_mean":
        bind(call, [])
        if not ctx.space.has_fields:
            raise fault(
                "E407", "This model has no fields.", call.span, "Add a line such as: fields 20 of 2 x 2"
            )
        return Coupling("field_mean", call.span)
    if call.name == "route":
        if (order := plain_name(bind(call, ["order"])["order"])) not in ("nearest", "random"):
            raise fault(
                "E407",
                "A route goes to the nearest field, or to any.",
                call.span,
                "Write route(nearest) or route(random).",
            )
        return Coupling("route", call.span, {"order": order})
    if call.name == "kernel":
        bound = bind(call, ["weight", "reach"])
        offsets = {
            key: Value(ctx.graph.apply("offset", data=key), length_unit(ctx)).written(written.Builtin(key))
            for key in ("distance", "dx", "dy")
        }
        offsets["ring"] = Value(ctx.graph.apply("offset", data="ring")).written(written.Builtin("ring"))
        weight = number(ctx, bound["weight"], replace(scope, arguments=offsets)).node
        return Coupling("kernel", call.span, {"reach": length(bound["reach"])}, weight)
    bound = bind(call, _KERNELS[call.name], ["reach", "shift_x", "shift_y"])
    nodes = {key: plain(expr) if key == "shape" else length(expr) for key, expr in bound.items()}
    shift = tuple(nodes.pop(key, ctx.graph.zero) for key in ("shift_x", "shift_y"))
    return Coupling(call.name, call.span, {**nodes, "shift": shift})


def _ring_weights(ctx: Context, call: s.Call, scope: Scope) -> tuple[Node, ...]:
    """From a list, or from one formula of `ring` and the last ring's number."""
    if any(argument.name for argument in call.arguments):
        bound = bind(call, ["weight", "up_to"])
        last = ctx.whole_number(number(ctx, bound["up_to"], scope), bound["up_to"].span, "The last ring", 0)
        if last > _MOST_RINGS:
            raise too_large("rings", _MOST_RINGS, bound["up_to"].span, "Use fewer, larger cells.")
        terms = [
            (bound["weight"], replace(scope, arguments={"ring": Value(ctx.graph.const(ring))}))
            for ring in range(last + 1)
        ]
    else:
        terms = [(expr, scope) for expr in unnamed(call, "rings(0.6, 0.3, 0.1)")]
    weights = tuple(pure(ctx, number(ctx, expr, inner), expr, "a weight") for expr, inner in terms)
    for ring, (weight, (expr, _)) in enumerate(zip(weights, terms, strict=True)):
        check_amount(ctx, weight, expr.span, (f"weight of ring {ring}",))
    return weights


def _matrix(ctx: Context, definition: s.Definition, scope: Scope) -> Coupling:
    """A patch whose own cell of the table is blank keeps what it does not send."""
    assert ctx.space is not None
    span, keys = definition.span, (PATCH, TO + PATCH)
    if not ctx.space.patches or keys_of(ctx, definition, ctx.start, span) != keys:
        mend = f"After 'space patches north, south', write 'coupling {definition.name}[patch -> patch]:'."
        raise fault("E407", "A table of couplings runs from patch to patch.", span, mend)
    graph, (origin, destination) = ctx.graph, ctx.indices(keys)
    table, columns = read_all(ctx, definition, scope, span)[1].node, []
    is_blank = _blank_cells(ctx, definition, keys)
    for source in range(origin.size):
        sent = [graph.element(table, {origin: source, destination: target}) for target in range(origin.size)]
        if is_blank[source, source]:
            sent[source] = difference(ctx, graph.one, graph.total(sent))
        columns.append(sent)
    return Coupling("matrix", span, {"matrix": tuple(zip(*columns, strict=True))})


def _blank_cells(ctx: Context, definition: s.Definition, keys: tuple[str, str]) -> Mask:
    """Which pairs of patches a table in the model gives no value for."""
    indices = ctx.indices(keys)
    if not isinstance(definition.value, s.ListOf):
        return np.zeros(shape_of(indices), dtype=bool)
    entries = entries_of(ctx, definition.value, definition.name, keys, Scope(ctx.start))
    is_blank: Mask = in_full(entries.choice < 0, ctx.indices(entries.keys), indices)
    return is_blank
