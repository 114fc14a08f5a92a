"""Variants of a model that a study or a fit needs, and that no scenario could write."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from types import MappingProxyType

from ..data.spelling import distinct_names
from ..diagnostics import Span
from ..ir.classes import Class
from ..resolve.scenarios import configure
from ..spec import Spec
from ..syntax import tree as s
from ..syntax.reader import read_formula


def without_arrows(spec: Spec, spans: Collection[Span]) -> Spec:
    """The model without the arrows that are written at these places."""
    phases = [
        replace(phase, body=tuple(statement for statement in phase.body if statement.span not in spans))
        for phase in spec.phases
    ]
    return replace(spec, phases=tuple(phases))


def with_stand_ins(spec: Spec, starts: Mapping[Class, float]) -> tuple[Spec, list[str]]:
    """The model with each of these numbers read from a new parameter, and the names of those parameters.

    A scenario such as `f = f / 2` then builds on whatever value the stand-in is given.
    """
    taken = {*spec.definitions, *spec.axes, *(level for axis in spec.axes.values() for level in axis.levels)}
    names = distinct_names([f"fitted {number.label}" for number in starts], "fitted", taken)
    definitions, changes = dict(spec.definitions), {}
    for name, (number, start) in zip(names, starts.items(), strict=True):
        span = spec.definitions[number.name].span
        definitions[name] = s.Definition(span, "parameter", name, value=read_formula(repr(start), "fit"))
        changes[number.label] = name
    return configure(replace(spec, definitions=MappingProxyType(definitions)), (), changes), names
