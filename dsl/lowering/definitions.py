"""Works out a declared name at given levels: parameters, formulas, draws, schedules and start values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from .. import units
from ..bounds import ANY
from ..diagnostics import Diagnostic, Span, fault
from ..nodes import TIME, Node
from ..program import Parameter
from ..syntax import tree as s
from ..units import UNKNOWN, read_unit
from .arithmetic import as_number, convert, number
from .chance import draw
from .context import Context, Levels
from .doubts import doubt_rule
from .indexing import covers, declared_keys, entry_at, plain_name
from .levels import on_axis
from .scope import TO, Moment, Scope, TooEarly, Unbound, Value

_INFERRED = ("let", "output", "parameter")
# These are settled once a step, when first needed, and then hold.
_DECIDED = ("random", "schedule")


def keys_of(ctx: Context, definition: s.Definition, moment: Moment, span: Span) -> tuple[str, ...]:
    """The axes of a name. A formula that declares none takes those of what it reads."""
    if (keys := ctx.keys.get(definition.name)) is not None:
        return keys
    keys = declared_keys(ctx, definition)
    home = ctx.spec.homes.get(definition.name)
    if home is not None and (each := ctx.spec.phases[home].each) and each.name not in keys:
        keys = (*keys, each.name)
    while definition.kind in _INFERRED and not definition.items:
        try:
            _component(ctx, definition, keys, (0,) * len(keys), moment, span)
            break
        except Unbound as unbound:
            if unbound.letter or unbound.key in keys:
                raise fault_of(unbound) from None
            keys = (*keys, unbound.key)
    ctx.keys[definition.name] = keys
    return keys


def fault_of(unbound: Unbound) -> Exception:
    """The same fault, in a form that no sum further out will try to answer."""
    found = unbound.diagnostics[0]
    return fault(found.code, found.message, found.span, found.mend)


def component(ctx: Context, definition: s.Definition, levels: Levels, scope: Scope, span: Span) -> Value:
    keys = keys_of(ctx, definition, scope.moment, span)
    try:
        value, reads = _component(ctx, definition, keys, levels, scope.moment, span)
    except Unbound as unbound:
        raise fault_of(unbound) from None
    if len(scope.reads) < 12 and not value.axis:
        scope.reads.update({ctx.label(definition.name, keys, levels): value.node, **reads})
    return value


def _component(
    ctx: Context, definition: s.Definition, keys: Sequence[str], levels: Levels, moment: Moment, span: Span
) -> tuple[Value, dict[str, Node]]:
    name, at = definition.name, dict(zip(keys, levels, strict=True))
    home = ctx.spec.homes.get(name)
    if home is not None:
        moment = _moment_of_home(ctx, definition, home, at, moment, span)
    elif definition.kind in ("stage", "state"):
        moment = ctx.start
    is_decided = definition.kind in _DECIDED or isinstance(definition.value, s.Draw)
    is_timeless = definition.kind == "parameter" and not ctx.has_changed_formulas
    identity = (name, levels, None if is_timeless or (is_decided and not moment.is_before_steps) else moment)
    if definition.kind == "removed":
        identity = (name, levels, None)
        if identity not in ctx.components:
            raise _too_early(
                f"'{name}' is not known until its phase has ended.", span, "Use it in a later phase."
            )
    if identity not in ctx.components:
        copies_stage = definition.kind == "output" and isinstance(definition.value, s.Name)
        scope = Scope(moment, at, aligned=bool(definition.items) or copies_stage)
        if identity in ctx.under_way:
            raise fault(
                "E203", f"'{name}' is needed to work out itself.", span, "Check the name that is used here."
            )
        ctx.under_way.add(identity)
        try:
            value = _finished(ctx, definition, keys, levels, layer_value(ctx, definition, keys, scope), scope)
        finally:
            ctx.under_way.remove(identity)
        ctx.components[identity] = value, dict(list(scope.reads.items())[:8])
    if definition.kind == "schedule" and home is None and moment.kind == "phase":
        doubt_rule(ctx, definition, ctx.cache.setdefault(("decided", name), moment.count), moment.count)
    value, reads = ctx.components[identity]
    if moment.is_before_steps and (is_decided or definition.kind == "data") and value.node.depends & TIME:
        raise _too_early(
            f"'{name}' has no value before the first step.", span, "Use a value that is set once a run."
        )
    return value, reads


def _too_early(message: str, span: Span, mend: str) -> TooEarly:
    return TooEarly([Diagnostic("E206", message, span, mend)])


def _moment_of_home(
    ctx: Context, definition: s.Definition, home: int, at: dict[str, int], now: Moment, span: Span
) -> Moment:
    phase = ctx.spec.phases[home]
    turn = at[phase.each.name] if phase.each else 0
    begun = ctx.turns.get(home, [])
    if turn >= len(begun) or begun[turn].count > now.count:
        message = f"'{definition.name}' is worked out in the phase '{phase.name}', which has not begun here."
        raise _too_early(message, span, "Move it to an earlier phase. For last step's value, use a 'state'.")
    return ctx.turns[home][turn]


def layer_value(ctx: Context, definition: s.Definition, keys: Sequence[str], scope: Scope) -> Value:
    """The value that a definition gives, or else the one that it replaced."""
    while definition.previous and not covers(ctx, definition, keys, scope):
        definition = definition.previous
    expr: s.Expr | None = definition.value
    narrowed = {key for key in keys if definition.only and _is_single(ctx, definition, key)}
    open_keys = tuple(key for key in keys if key not in narrowed and not _is_turn(ctx, definition, key))
    unit = None
    if isinstance(expr, s.Quantity) and isinstance(expr.value, s.ListOf):
        unit, expr = read_unit(expr.unit, expr.span), expr.value
    while isinstance(expr, s.ListOf):
        listing = expr
        expr, open_keys = entry_at(ctx, listing, definition.name, open_keys, scope)
        is_directed = any(key.startswith(TO) for key in keys)
        if expr is None and definition.previous and definition.kind != "schedule" and not is_directed:
            return layer_value(ctx, definition.previous, keys, scope)
        if expr is None and definition.kind not in ("stage", "state") and not is_directed:
            label = ctx.label(definition.name, keys, [scope.levels[key] for key in keys])
            raise fault(
                "E403",
                f"No value is given for {label}.",
                listing.span,
                "Add it, or end the list with 'else: …'.",
            )
    if expr is None:
        return Value(ctx.graph.zero)
    if expr is definition.value:
        _refuse_list_without_brackets(ctx, definition, open_keys)
    factor = ctx.spec.axes.get(definition.name) if definition.kind == "schedule" else None
    scope = replace(scope, defining=definition, expecting=factor)
    if isinstance(expr, s.Draw):
        return draw(ctx, expr, ctx.label(definition.name, keys, [scope.levels[key] for key in keys]), scope)
    if isinstance(expr, s.FromFile):
        from ..datafiles import value_from_file

        return value_from_file(ctx, definition, expr, keys, scope)
    value = ctx.value(expr, scope)
    return replace(value, unit=unit) if unit else value


def _refuse_list_without_brackets(ctx: Context, definition: s.Definition, keys: Sequence[str]) -> None:
    expr = definition.value
    is_bare = isinstance(expr, s.Call) and expr.name == "repeat" and not expr.span.text.startswith("repeat")
    if isinstance(expr, s.Call) and is_bare and keys and definition.kind != "schedule":
        mend = (
            f"For one at each {keys[0]}, write [{expr.span.text}]. For one in each step, "
            f"repeat({expr.span.text})."
        )
        raise fault("E402", "These values could be by level, or by step.", expr.span, mend)


def _is_single(ctx: Context, definition: s.Definition, key: str) -> bool:
    axis = ctx.axis(key)
    named = [item for item in definition.only if (plain_name(item) or item.span.text) in axis.positions]
    return len(named) == 1


def _is_turn(ctx: Context, definition: s.Definition, key: str) -> bool:
    return definition.name in ctx.spec.homes and key not in declared_keys(ctx, definition)


def in_declared_unit(definition: s.Definition, value: Value) -> Value:
    if definition.unit is None:
        return value
    unit = read_unit(definition.unit, definition.span)
    span = definition.value.span if definition.value else definition.span
    return Value(convert(value, unit, span, "this value", f"'{definition.name}'"), unit)


def _finished(
    ctx: Context, definition: s.Definition, keys: Sequence[str], levels: Levels, value: Value, scope: Scope
) -> Value:
    label = ctx.label(definition.name, keys, levels)
    span = definition.value.span if definition.value else definition.span
    if definition.kind == "schedule":
        axis = ctx.spec.axes[definition.name]
        position = on_axis(ctx, value, axis, span)
        value = value if axis.numbers and not value.axis else position
    elif definition.kind != "let" or definition.unit:
        value = in_declared_unit(definition, as_number(ctx, value, span))
    if definition.unit is None and definition.kind != "schedule":
        value = _in_its_own_unit(ctx, definition, keys, value, scope)
    if definition.kind == "parameter":
        value = _parameter(ctx, definition, keys, levels, value, scope)
    elif definition.kind in ("random", "data") and not value.unit.powers and definition.unit is None:
        value = replace(value, unit=UNKNOWN)
    if definition.kind not in ("stage", "state"):
        ctx.name(value.node, label)
    return value


def _in_its_own_unit(
    ctx: Context, definition: s.Definition, keys: Sequence[str], value: Value, scope: Scope
) -> Value:
    """For a name that declares no unit, but whose values bring theirs."""
    original = definition
    while original.previous:
        original = original.previous
    if original is not definition and not value.axis and definition.kind == "parameter":
        unit = layer_value(ctx, original, keys, replace(scope, reads={})).unit
        if unit.powers:
            value = Value(convert(value, unit, definition.span, "this value", f"'{definition.name}'"), unit)
    if keys and value.unit.powers and not value.node.equals(0):
        first = ctx.cache.setdefault(("unit of", definition.name), value.unit)
        if first.powers != value.unit.powers and units.factor(first, value.unit) not in (None, 1):
            message = f"The values of '{definition.name}' are in both {{{first}}} and {{{value.unit}}}."
            raise fault(
                "E501",
                message,
                definition.span,
                f"Declare the one to use: {definition.name}[…] {{{first}}} = …",
            )
    return value


def _parameter(
    ctx: Context, definition: s.Definition, keys: Sequence[str], levels: Levels, value: Value, scope: Scope
) -> Value:
    node, label = value.node, ctx.label(definition.name, keys, levels)
    assert definition.value is not None
    is_share = isinstance(definition.value, s.Number) and definition.value.text.endswith("%")
    unit = UNKNOWN if value.unit.bare and not is_share else value.unit
    if not node.is_fixed and not ctx.has_changed_formulas:
        mend = (
            f"Write 'let {definition.name} = …' for a formula, or 'random {definition.name} ~ …' for a draw."
        )
        if isinstance(definition.value, s.Call) and definition.value.name == "repeat":
            mend = (
                f"For values by level, write {definition.name}[age] = […]. For a value that changes by "
                "step, use 'let'."
            )
        raise fault("E204", f"The parameter '{label}' is not a constant.", definition.span, mend)
    if node.depends:
        return Value(node, unit)
    exact = node.data if node.op == "const" else Fraction(repr(ctx.finite(node, definition.value.span)))
    plausible = _range(ctx, definition, keys, scope)
    is_varied = bool({label, definition.name} & ctx.options.varied)
    if keys and exact == 0 and not is_varied and (plausible is None or plausible == (0, 0)):
        return Value(node, unit)
    leaf = ctx.graph.apply("parameter", data=label)
    ctx.parameters[label] = Parameter(definition.name, ctx.level_names(keys, levels), exact, plausible, leaf)
    ctx.values[label] = float(exact)
    ctx.bounds.assume(leaf, ANY if is_varied else (float(exact), float(exact)))
    return Value(leaf, unit)


def _range(
    ctx: Context, definition: s.Definition, keys: Sequence[str], scope: Scope
) -> tuple[float, float] | None:
    if definition.range is None:
        return None
    ends = []
    for end in (definition.range.low, definition.range.high):
        plain = replace(definition, value=end, previous=None, only=())
        value = layer_value(ctx, plain, keys, scope) if isinstance(end, s.ListOf) else number(ctx, end, scope)
        if not value.node.is_fixed:
            raise fault("E204", "The ends of a range are constants.", end.span, "Write: in 0.1..0.3")
        ends.append(ctx.finite(in_declared_unit(plain, value).node, end.span))
    if ends[0] > ends[1]:
        raise fault("E204", "This range runs backwards.", definition.range.span, "Put the lower end first.")
    return ends[0], ends[1]
