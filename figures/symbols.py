"""The symbols for a model's names, which its diagram, equations and report share."""

from __future__ import annotations

from collections.abc import Mapping

from ..dsl.queries.declarations import dimensions_of
from ..dsl.spec import Spec
from ..notation.symbols import Symbols


def symbols_of(spec: Spec, renamed: Mapping[str, str] | None = None) -> Symbols:
    # All but a plain parameter may be printed with a class or a time as a subscript.
    indexed = [
        name for name in spec.definitions if dimensions_of(spec, name) or spec.kind_of(name) != "parameter"
    ]
    indices = {*spec.axes, *(level for axis in spec.axes.values() for level in axis.levels)}
    return Symbols([*spec.definitions, *spec.axes], indexed, indices, renamed)
