"""Details of how a formula was typed, which change nothing in its meaning.

A written node holds these in `spellings`, the outermost first. A printer may ignore them.
"""

from __future__ import annotations

from typing import NamedTuple

from .indices import Axes
from .nodes import Node


class InUnit(NamedTuple):
    """A value that was typed with a unit after it."""

    unit: str


class Argument(NamedTuple):
    """In the body of a function, the value of one of its arguments."""

    function: str
    name: str


class Letter(NamedTuple):
    """A level that was typed as a letter."""

    letter: str


class Brackets(NamedTuple):
    """For each index of a name that is read: None if its brackets leave it out, and else any letter used."""

    items: tuple[str | None, ...]


class Earlier(NamedTuple):
    """In a scenario's `f = f / 2`, the second f."""

    name: str
    indices: Axes = ()
    positions: tuple[Node, ...] = ()


class Over(NamedTuple):
    """A sum or the like whose dimensions were named with `over`."""

    dimensions: tuple[str, ...]


class Entry(NamedTuple):
    """An entry of a list or table, by its place there."""

    number: int
    has_keys: bool
    is_else: bool
