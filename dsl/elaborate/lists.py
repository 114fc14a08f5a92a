"""Gives each level of a name its formula, from a list, a table, or scenarios' changes to them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..diagnostics import ModelError, Span, fault
from ..ir import spellings, written
from ..ir.classes import Classes
from ..ir.evaluator import constant_array
from ..ir.indices import Axes, Element, joined, shape_of, size_of
from ..syntax import tree as s
from ..units import UNKNOWN, Unit, read_unit
from .chance import draw, wrong_length
from .context import Absence, Context, Mask
from .files import value_from_file
from .indexing import declared_keys, listed_levels, plain_name, sort_items
from .levels import picked
from .scope import TO, Scope, Value

Rows = NDArray[np.intp]


class Piece(NamedTuple):
    """One formula's value, and the elements that it is for."""

    rows: Rows
    value: Value


@dataclass(frozen=True)
class Layers:
    """A name at the levels of a scope. Its elements are numbered in rows, along the axes of those levels."""

    ctx: Context
    keys: Sequence[str]
    scope: Scope

    @cached_property
    def axes(self) -> Axes:
        return joined(*(self.scope.levels[key].axes for key in self.keys))

    @cached_property
    def _levels(self) -> dict[str, Rows]:
        """For each key, the position in each row."""
        return {
            key: constant_array(self.scope.levels[key], self.axes).astype(np.intp).ravel()
            for key in self.keys
        }

    def pieces(self, definition: s.Definition, rows: Rows | None = None) -> Iterator[Piece]:
        """The values that a definition gives, and elsewhere those that it replaced."""
        rows = np.arange(size_of(self.axes)) if rows is None else rows
        if definition.previous and definition.only:
            covered = self._covered(definition, rows)
            if not covered.all():
                yield from self.pieces(definition.previous, rows[~covered])
            rows = rows[covered]
        if not len(rows):
            return
        narrowed = {key for key in self.keys if definition.only and self._is_single(definition, key)}
        open_keys = [key for key in self.keys if key not in narrowed and not self._is_turn(definition, key)]
        expr, unit = definition.value, None
        if isinstance(expr, s.Quantity) and isinstance(expr.value, s.ListOf):
            unit, expr = read_unit(expr.unit, expr.span), expr.value
        _refuse_list_without_brackets(definition, open_keys)
        for piece in self._entry(definition, expr, open_keys, rows):
            yield Piece(piece.rows, replace(piece.value, unit=unit)) if unit else piece

    def _covered(self, definition: s.Definition, rows: Rows) -> Mask:
        """Where a scenario's change, such as `g[top] = 0.3`, applies."""
        covered = np.ones(len(rows), dtype=bool)
        for key, items in sort_items(
            self.ctx, definition.name, self.keys, definition.only, self.scope
        ).items():
            covered &= np.isin(self._levels[key][rows], listed_levels(self.ctx, key, items, self.scope))
        return covered

    def _is_single(self, definition: s.Definition, key: str) -> bool:
        positions = self.ctx.axis(key).positions
        return sum((plain_name(item) or item.span.text) in positions for item in definition.only) == 1

    def _is_turn(self, definition: s.Definition, key: str) -> bool:
        return definition.name in self.ctx.spec.homes and key not in declared_keys(self.ctx, definition)

    def _entry(
        self,
        definition: s.Definition,
        expr: s.Expr | None,
        open_keys: Sequence[str],
        rows: Rows,
        entry: spellings.Entry | None = None,
    ) -> Iterator[Piece]:
        if not isinstance(expr, s.ListOf):
            value = self._formula(definition, expr, rows)
            if entry and isinstance(definition.value, s.Quantity):
                value = value.spelt(spellings.InUnit(definition.value.unit))
            yield self._noted(definition, Piece(rows, value.spelt(entry) if entry else value))
            return
        entries = entries_of(self.ctx, expr, definition.name, open_keys, self.scope)
        chosen = entries.choice[tuple(self._levels[key][rows] for key in entries.keys)]
        chosen = np.broadcast_to(chosen, rows.shape)
        order = np.argsort(chosen, kind="stable")
        numbers, starts = np.unique(chosen[order], return_index=True)
        still_open = [key for key in open_keys if key not in entries.keys]
        for number, own in zip(numbers.tolist(), np.split(rows[order], starts[1:]), strict=True):
            if number >= 0:
                keys = expr.entries[number].keys
                entry = spellings.Entry(number, bool(keys), bool(keys) and plain_name(keys[0]) == "else")
                yield from self._entry(definition, entries.formulas[number], still_open, own, entry)
            else:
                yield from self._left_out(definition, expr, own)

    def _noted(self, definition: s.Definition, piece: Piece) -> Piece:
        """Keeps a piece that a scenario or a single change gives, so that figures can show it."""
        name, ctx = definition.name, self.ctx
        if (name, definition.span) in ctx.spec.changed:
            indices = ctx.indices(self.keys)
            change = ctx.changes.get((name, definition.span))
            if change is None or len(change.indices) < len(indices):
                change = ctx.changes[name, definition.span] = written.Change(
                    name, definition.span, indices, np.full(shape_of(indices), None)
                )
            if change.indices == indices:
                change.formulas[tuple(self._levels[key][piece.rows] for key in self.keys)] = piece.value.node
        return piece

    def _left_out(self, definition: s.Definition, listing: s.ListOf, rows: Rows) -> Iterator[Piece]:
        is_directed = any(key.startswith(TO) for key in self.keys)
        if definition.previous and definition.kind != "schedule" and not is_directed:
            yield from self.pieces(definition.previous, rows)
            return

        def lacking(element: Element) -> ModelError:
            message = f"No value is given for {self.classes(definition.name).at(element).label}."
            return fault("E403", message, listing.span, "Add it, or end the list with 'else: …'.")

        nothing = Value(self.ctx.graph.zero)
        if definition.kind not in ("stage", "state") and not is_directed:
            self.ctx.refuse(Absence(self.axes, self._mask(rows), lacking))
            nothing = replace(nothing, axis=self.ctx.spec.axes.get(definition.name))
        yield Piece(rows, nothing)

    def classes(self, name: str, scope: Scope | None = None) -> Classes:
        levels = (scope or self.scope).levels
        return Classes(name, self.ctx.indices(self.keys), tuple(levels[key] for key in self.keys))

    def _mask(self, rows: Rows) -> Mask:
        mask = np.zeros(size_of(self.axes), dtype=bool)
        mask[rows] = True
        return mask.reshape(shape_of(self.axes))

    def _formula(self, definition: s.Definition, expr: s.Expr | None, rows: Rows) -> Value:
        ctx = self.ctx
        if expr is None:
            return Value(ctx.graph.zero)
        if isinstance(expr, s.Number):
            return ctx.value(expr, self.scope)
        levels, reached = dict(self.scope.levels), None
        if len(rows) < size_of(self.axes):
            reached = ctx.graph.table(self.axes, self._mask(rows))
            for key in self.keys:
                if levels[key].axes and len(positions := np.unique(self._levels[key][rows])) == 1:
                    levels[key] = ctx.graph.const(int(positions[0]))
        factor = ctx.spec.axes.get(definition.name) if definition.kind == "schedule" else None
        scope = replace(self.scope, levels=levels, defining=definition, expecting=factor)
        with ctx.only_where(reached):
            if isinstance(expr, s.Draw):
                return draw(ctx, expr, self.classes(definition.name, scope), scope)
            if isinstance(expr, s.FromFile):
                return value_from_file(ctx, definition, expr, self.keys, scope)
            return ctx.value(expr, scope)

    def choice(self, pieces: Sequence[Piece]) -> Rows:
        """The number of the piece that holds at each element."""
        choice = np.zeros(size_of(self.axes), dtype=np.intp)
        for number, piece in enumerate(pieces):
            choice[piece.rows] = number
        return choice.reshape(shape_of(self.axes))

    def joined(self, pieces: Sequence[Piece], span: Span) -> Value:
        """One value for all the elements. The numbers are kept as they are, whatever their units."""
        if len(pieces) == 1:
            return pieces[0].value
        values, choice = [piece.value for piece in pieces], self.choice(pieces)
        unit = shared_unit(values)
        options = [replace(value, unit=UNKNOWN) for value in values]
        whole = picked(self.ctx, self.ctx.graph.table(self.axes, choice), options, span)
        form = written.ByLevel(self.axes, choice, tuple(value.node for value in values))
        return replace(whole, unit=unit).written(form)


def shared_unit(values: Sequence[Value]) -> Unit:
    """The unit of a list. An entry with none takes that of the others; entries that disagree have none."""
    units = {value.unit for value in values if not value.node.equals(0)} or {value.unit for value in values}
    measured = {unit.powers for unit in units if unit.powers}
    if len(units) == 1:
        return units.pop()
    if len(measured) == 1:
        return Unit(measured.pop(), loose=True)
    return UNKNOWN if measured or any(unit.loose for unit in units) else Unit()


def _refuse_list_without_brackets(definition: s.Definition, keys: Sequence[str]) -> None:
    expr = definition.value
    is_bare = isinstance(expr, s.Call) and expr.name == "repeat" and not expr.span.text.startswith("repeat")
    if isinstance(expr, s.Call) and is_bare and keys and definition.kind != "schedule":
        mend = (
            f"For one at each {keys[0]}, write [{expr.span.text}]. For one in each step, "
            f"repeat({expr.span.text})."
        )
        raise fault("E402", "These values could be by level, or by step.", expr.span, mend)


class Entries(NamedTuple):
    """A list or table. `choice` has an axis for each key, and the number of a formula, or -1 for none."""

    keys: Sequence[str]
    choice: Rows
    formulas: Sequence[s.Expr]


def entries_of(ctx: Context, listing: s.ListOf, name: str, keys: Sequence[str], scope: Scope) -> Entries:
    identity = ("entries", listing, tuple(keys))
    if identity not in ctx.cache:
        ctx.cache[identity] = _entries(ctx, listing, name, keys, scope)
    entries: Entries = ctx.cache[identity]
    return entries


def _entries(ctx: Context, listing: s.ListOf, name: str, keys: Sequence[str], scope: Scope) -> Entries:
    if not keys:
        mend = f"Declare what the values are for: {name}[depth] = […]. For grouping, use round brackets."
        raise fault("E403", f"'{name}' has no dimension for this list.", listing.span, mend)
    formulas = [entry.value for entry in listing.entries]
    if not any(entry.keys for entry in listing.entries):
        _check_unlabelled(ctx, listing, keys)
        return Entries(keys[:1], np.arange(len(formulas)), formulas)
    if not all(entry.keys for entry in listing.entries):
        raise fault(
            "E403", "Only some of these values have labels.", listing.span, "Label all of them, or none."
        )
    labelled, otherwise = {}, -1
    for number, entry in enumerate(listing.entries):
        if plain_name(entry.keys[0]) == "else":
            otherwise = number
        else:
            labelled[number] = sort_items(ctx, name, keys, entry.keys, scope)
    used = [key for key in keys if any(key in items for items in labelled.values())]
    choice = np.full(shape_of(ctx.indices(used)), -1)
    for number, items in labelled.items():
        levels = [
            listed_levels(ctx, key, items[key], scope) if key in items else range(len(ctx.axis(key).levels))
            for key in used
        ]
        for place in product(*levels):
            if choice[place] >= 0:
                twice = Classes(name, ctx.indices(used), tuple(map(ctx.graph.const, place)))
                span = listing.entries[number].span
                raise fault("E403", f"{twice.label} is given twice.", span, "Keep one value.")
            choice[place] = number
    return Entries(used, np.where(choice < 0, otherwise, choice), formulas)


def _check_unlabelled(ctx: Context, listing: s.ListOf, keys: Sequence[str]) -> None:
    axis, span = ctx.axis(keys[0]), listing.span
    if any(key.startswith(TO) for key in keys):
        mend = "Write it as a table, with headings such as 'from top' and rows such as 'to top'."
        raise fault("E403", "A from-to table needs labels, to say which way it is read.", span, mend)
    if len(listing.entries) != len(axis.levels):
        raise wrong_length(len(listing.entries), axis, span)
