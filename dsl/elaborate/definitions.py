"""Works out a declared name as one array, and reads it at given levels.

A name that has a dimension over which a phase repeats is worked out for each of those levels alone, since
each may be needed at a different point in the step.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import numpy as np

from .. import units
from ..diagnostics import ModelError, Span, fault
from ..ir import written
from ..ir.classes import Classes
from ..ir.evaluator import in_full
from ..ir.indices import Element, Index, without
from ..ir.nodes import TIME, Node
from ..ir.program import Alias, Read
from ..syntax import tree as s
from ..units import UNKNOWN
from .arithmetic import as_number, convert, in_declared_unit
from .context import Absence, Context, first_element, require_room
from .indexing import declared_keys
from .levels import on_axis, picked
from .lint.timing import warn_of_rule
from .lists import Layers, Piece, shared_unit
from .parameters import require_constant, with_leaves
from .scope import Moment, Scope, TooEarly, Unbound, Value

_INFERRED = ("let", "output", "parameter")
# These are settled once a step, when first needed, and then hold.
_DECIDED = ("random", "schedule")
# These are the same at every point in the step, or are needed at one only.
_WHOLE = ("parameter", "data", "stage", "state", "coupling")
_READS_KEPT, _READS_HANDED_ON = 12, 8


@dataclass(frozen=True)
class Worked:
    """A name's value over its own indices. `pieces` are kept where their units differ."""

    named: written.Named
    value: Value
    reads: Sequence[Read] = ()
    absences: Sequence[Absence] = ()
    pieces: Sequence[Piece] = field(default=())
    choice: Node | None = None
    # The same name in the other turns of a repeated phase, where several were read at once.
    later: tuple[written.Named, ...] = ()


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
            _worked(ctx, definition, keys, dict.fromkeys(_turn_keys(ctx, definition, keys), 0), moment, span)
            break
        except Unbound as unbound:
            if unbound.letter or unbound.key in keys:
                raise unbound.final() from None
            keys = (*keys, unbound.key)
    ctx.keys[definition.name] = keys
    return keys


def _turn_keys(ctx: Context, definition: s.Definition, keys: Sequence[str]) -> list[str]:
    is_whole = definition.kind in _WHOLE and definition.name not in ctx.spec.homes
    return [] if is_whole else [key for key in keys if key in ctx.turn_axes]


def read_all(ctx: Context, definition: s.Definition, scope: Scope, span: Span) -> tuple[Classes, Value]:
    """A name at all of its levels, or in a repeated phase at all those of this turn."""
    keys = keys_of(ctx, definition, scope.moment, span)
    turn = ctx.turn_levels(scope.moment)
    positions = tuple(turn.get(key) or ctx.graph.position(ctx.index(key)) for key in keys)
    return Classes(definition.name, ctx.indices(keys), positions), read(
        ctx, definition, positions, scope, span
    )


def read(
    ctx: Context, definition: s.Definition, positions: Sequence[Node], scope: Scope, span: Span
) -> Value:
    """A name at a position on each of its axes."""
    keys = keys_of(ctx, definition, scope.moment, span)
    at = dict(zip(keys, positions, strict=True))
    try:
        worked, value = _by_turn(ctx, definition, at, {}, scope.moment, span)
    except Unbound as unbound:
        raise unbound.final() from None
    value = value.written(written.Reference(worked.named, tuple(positions), worked.later))
    if not value.axis:
        own = dict(zip(ctx.indices(keys), positions, strict=True))
        note_read(scope, definition.name, own, value.node)
        for inner in worked.reads if not any(position.depends for position in positions) else ():
            _hand_on(scope, inner, own)
    return value


def note_read(scope: Scope, name: str, positions: Mapping[Index, Node], value: Node) -> None:
    """Keeps what a formula read, for messages."""
    if len(scope.reads) < _READS_KEPT:
        plain = tuple(position.plain for position in positions.values())
        classes = Classes(name, tuple(positions), plain)
        is_constant = not any(position.depends for position in plain)
        scope.reads[name, plain] = Read(name, (classes if is_constant else name,), value.plain)


def _hand_on(scope: Scope, inner: Read, positions: Mapping[Index, Node]) -> None:
    """Keeps what a name's own formula read, at the levels at which the name is read."""
    graph, (part,) = inner.value.graph, inner.phrase
    value = graph.at(inner.value, positions)
    if isinstance(part, Classes):
        own = {index: graph.at(position, positions) for index, position in part.by_index.items()}
        note_read(scope, part.name, own, value)
    elif len(scope.reads) < _READS_KEPT:
        scope.reads[part] = Read(inner.name, inner.phrase, value)


def _by_turn(
    ctx: Context,
    definition: s.Definition,
    positions: Mapping[str, Node],
    turns: dict[str, int],
    moment: Moment,
    span: Span,
) -> tuple[Worked, Value]:
    """The value at these positions, and how the first of its turns was worked out."""
    keys = tuple(positions)
    key = next((key for key in _turn_keys(ctx, definition, keys) if key not in turns), None)
    if key is None:
        worked = _worked(ctx, definition, keys, turns, moment, span)
        others = {ctx.index(key): position for key, position in positions.items() if key not in turns}
        return worked, _at(ctx, worked, others)
    position = positions[key].plain
    if position.op == "const":
        return _by_turn(ctx, definition, positions, {**turns, key: int(position.data)}, moment, span)
    found = {}
    for level in _reached(ctx, position, len(ctx.axis(key).levels)):
        with ctx.only_where(ctx.graph.apply("eq", position, level)):
            found[level] = _by_turn(ctx, definition, positions, {**turns, key: level}, moment, span)
    worked, first = next(iter(found.values()))
    options = [found[level][1] if level in found else first for level in range(len(ctx.axis(key).levels))]
    unit = shared_unit(options)
    whole = picked(ctx, position, [replace(option, unit=UNKNOWN) for option in options], span)
    _, *later = (named for own, _ in found.values() for named in (own.named, *own.later))
    return replace(worked, reads=(), later=tuple(later)), replace(whole, unit=unit).mapped(
        lambda node: node.plain
    )


def _reached(ctx: Context, position: Node, count: int) -> list[int]:
    """The values that a position takes where it is read."""
    if position.depends:
        return list(range(count))
    axes, is_read = ctx.among_read(position.axes, np.ones(position.shape, dtype=bool))
    values = in_full(ctx.known(position)[..., 0], position.axes, axes)
    reached: list[int] = np.unique(values[is_read]).astype(int).tolist()
    return reached or [0]


def _at(ctx: Context, worked: Worked, positions: Mapping[Index, Node]) -> Value:
    for absence in worked.absences:
        _refuse_if_read(ctx, absence, positions)
    value = worked.value.mapped(lambda node: ctx.graph.at(node, positions))
    if worked.choice is None:
        return value
    chosen = _reached(ctx, ctx.graph.at(worked.choice, positions), len(worked.pieces))
    return replace(value, unit=shared_unit([worked.pieces[number].value for number in chosen]))


def _refuse_if_read(ctx: Context, absence: Absence, positions: Mapping[Index, Node]) -> None:
    """A level that changes through the run may be any."""
    steady = {index: position for index, position in positions.items() if not position.depends}
    others = without(absence.axes, list(steady))
    kept = without(absence.axes, others)
    lacking = absence.where.any(axis=tuple(absence.axes.index(index) for index in others))
    is_absent = ctx.graph.at(ctx.graph.table(kept, lacking), steady)

    def fault_at(element: Element) -> ModelError:
        own = {index: int(ctx.known(ctx.graph.element(steady[index], element))[0]) for index in kept}
        place = tuple(own.get(index, slice(None)) for index in absence.axes)
        return absence.fault({**(first_element(others, np.asarray(absence.where[place])) or {}), **own})

    ctx.refuse(Absence(is_absent.axes, ctx.known(is_absent)[..., 0] != 0, fault_at))


def _worked(
    ctx: Context,
    definition: s.Definition,
    keys: Sequence[str],
    turns: dict[str, int],
    moment: Moment,
    span: Span,
) -> Worked:
    name, kind = definition.name, definition.kind
    home = ctx.spec.homes.get(name)
    if home is not None:
        moment = _moment_of_home(ctx, definition, home, turns, moment, span)
    elif kind in ("stage", "state"):
        moment = ctx.start
    is_decided = kind in _DECIDED or isinstance(definition.value, s.Draw)
    is_timeless = kind == "removed" or (kind == "parameter" and not ctx.has_changed_formulas)
    is_once = is_timeless or (is_decided and not moment.is_before_steps)
    identity = identity_of(name, keys, turns, None if is_once else moment)
    if identity not in ctx.cache:
        if kind == "removed":
            raise TooEarly(
                f"'{name}' is not known until its phase has ended.", span, "Use it in a later phase."
            )
        if identity in ctx.under_way:
            raise fault(
                "E203", f"'{name}' is needed to work out itself.", span, "Check the name that is used here."
            )
        ctx.under_way.add(identity)
        try:
            ctx.cache[identity] = _work_out(ctx, definition, keys, turns, moment)
        finally:
            ctx.under_way.remove(identity)
    if kind == "schedule" and home is None and moment.kind == "phase":
        warn_of_rule(ctx, definition, ctx.cache.setdefault(("decided", name), moment.count), moment.count)
    worked: Worked = ctx.cache[identity]
    if moment.is_before_steps and (is_decided or kind == "data") and worked.value.node.depends & TIME:
        raise TooEarly(
            f"'{name}' has no value before the first step.", span, "Use a value that is set once a run."
        )
    return worked


def identity_of(
    name: str, keys: Sequence[str], turns: Mapping[str, int], moment: Moment | None
) -> tuple[object, ...]:
    """The key under which `ctx.cache` holds a name's `Worked`."""
    return "worked", name, tuple(keys), tuple(turns.values()), moment


def _moment_of_home(
    ctx: Context, definition: s.Definition, home: int, turns: dict[str, int], now: Moment, span: Span
) -> Moment:
    phase = ctx.spec.phases[home]
    turn = turns[phase.each.name] if phase.each else 0
    begun = ctx.turns.get(home, [])
    if turn >= len(begun) or begun[turn].count > now.count:
        message = f"'{definition.name}' is worked out in the phase '{phase.name}', which has not begun here."
        raise TooEarly(message, span, "Move it to an earlier phase. For last step's value, use a 'state'.")
    return begun[turn]


def _work_out(
    ctx: Context, definition: s.Definition, keys: Sequence[str], turns: dict[str, int], moment: Moment
) -> Worked:
    graph, kind, span = ctx.graph, definition.kind, (definition.value or definition).span
    levels = {key: graph.position(ctx.index(key)) for key in keys} | ctx.turn_levels(turns)
    copies_stage = kind == "output" and isinstance(definition.value, s.Name)
    scope = Scope(moment, levels, aligned=bool(definition.items) or copies_stage)
    layers = Layers(ctx, keys, scope)
    require_room(layers.axes, definition.span)
    with ctx.noting_absences() as absences:
        finish = partial(_finished, ctx, definition, _original_unit(ctx, definition, layers))
        pieces = [Piece(rows, finish(value)) for rows, value in layers.pieces(definition)]
        if definition.unit is None and keys:
            _require_one_scale(definition, pieces)
        value = formula = layers.joined(pieces, span)
        if kind == "parameter":
            require_constant(ctx, definition, layers, pieces)
            value = replace(value, node=with_leaves(ctx, definition, layers, pieces, value.node))
    if kind not in ("stage", "state"):
        ctx.name(value.node, Alias(layers.classes(definition.name)))
    named = written.Named(
        definition.name,
        kind,
        ctx.indices(keys),
        formula.node,
        value.unit,
        value.axis,
        moment.when,
        span,
        turns,
    )
    # A parameter that a scenario made a formula of a stage only seems constant where that stage is empty.
    earlier = ctx.named.get(definition.name)
    seems_fixed = kind == "parameter" and formula.node.is_fixed and earlier and not earlier.formula.is_fixed
    if not any(turns.values()) and not seems_fixed and (moment.kind != "zero" or earlier is None):
        ctx.named[definition.name] = named
    worked = Worked(named, value, list(scope.reads.values())[:_READS_HANDED_ON], absences)
    if len({piece.value.unit.powers for piece in pieces}) > 1:
        return replace(worked, pieces=pieces, choice=graph.table(layers.axes, layers.choice(pieces)))
    return worked


def _original_unit(ctx: Context, definition: s.Definition, layers: Layers) -> units.Unit:
    """The unit of a parameter that declares none, before a scenario changed it."""
    original = definition
    while original.previous:
        original = original.previous
    if original is definition or definition.kind != "parameter" or definition.unit is not None:
        return UNKNOWN
    unread = replace(layers, scope=replace(layers.scope, reads={}))
    with ctx.noting_absences():
        return shared_unit([piece.value for piece in unread.pieces(original)])


def _finished(ctx: Context, definition: s.Definition, original_unit: units.Unit, value: Value) -> Value:
    """One formula's value, as a level of its factor or as a number in the name's unit."""
    kind, span = definition.kind, (definition.value or definition).span
    if kind == "schedule":
        axis = ctx.spec.axes[definition.name]
        position = on_axis(ctx, value, axis, span)
        return value if axis.numbers and not value.axis else position
    if kind != "let" or definition.unit:
        value = in_declared_unit(ctx, definition, as_number(ctx, value, span))
    if original_unit.powers:
        node = convert(ctx, value, original_unit, definition.span, "this value", f"'{definition.name}'")
        value = Value(node, original_unit)
    is_share = isinstance(definition.value, s.Number) and definition.value.text.endswith("%")
    if kind == "parameter":
        unknown = units.Unit(loose=True, hidden=((definition.name, Fraction(1)),))
        return Value(value.node, unknown if value.unit.bare and not is_share else value.unit)
    if kind in ("random", "data") and not value.unit.powers and definition.unit is None:
        return replace(value, unit=UNKNOWN)
    return value


def _require_one_scale(definition: s.Definition, pieces: Sequence[Piece]) -> None:
    """For a name that declares no unit, but whose values bring theirs."""
    measured = [value.unit for _, value in pieces if value.unit.powers and not value.node.equals(0)]
    for unit in dict.fromkeys(measured[1:]):
        if units.factor(measured[0], unit) not in (None, 1):
            message = f"The values of '{definition.name}' are in both {{{measured[0]}}} and {{{unit}}}."
            mend = f"Declare the one to use: {definition.name}[…] {{{measured[0]}}} = …"
            raise fault("E501", message, definition.span, mend)
