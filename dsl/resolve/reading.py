"""What a formula reads, also through the names in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ..spec import Spec
from ..syntax import tree as s
from ..vocabulary import PLANS

_CHANGING = ("stage", "state", "data", "removed")


def parts_read(
    spec: Spec, root: s.Syntax | None, enters: Callable[[s.Definition], bool] | None = None
) -> Iterator[s.Syntax]:
    """Every part of a formula, and of the definitions that it `enters`: by default, all but the stocks'."""
    seen, waiting = set[str](), [root]
    while waiting:
        for part in s.walk(waiting.pop()):
            yield part
            if isinstance(part, s.Name | s.Call) and part.name not in seen:
                seen.add(part.name)
                definition = spec.definitions.get(part.name)
                if definition and (enters(definition) if enters else not is_stock(spec, part.name)):
                    waiting.append(definition)


def names_read(
    spec: Spec, root: s.Syntax | None, enters: Callable[[s.Definition], bool] | None = None
) -> set[str]:
    return {part.name for part in parts_read(spec, root, enters) if isinstance(part, s.Name)}


def can_change(spec: Spec, formula: s.Syntax | None) -> bool:
    """Whether a formula reads anything that may differ from one step or phase to the next."""
    for part in parts_read(spec, formula):
        if isinstance(part, s.Window | s.Draw):
            return True
        if isinstance(part, s.Name | s.Call):
            kind = spec.kind_of(part.name)
            if kind in _CHANGING or (kind is None and part.name in ("step", *PLANS)):
                return True
    return False


def is_stock(spec: Spec, name: str) -> bool:
    return spec.kind_of(name) in ("stage", "state")
