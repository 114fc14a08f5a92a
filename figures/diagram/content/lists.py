"""A name's formulas for all of its classes, as one formula, a short list or a count."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....dsl.ir import spellings, written
from ....dsl.ir.evaluator import in_full
from ....dsl.ir.indices import Axes, shape_of
from ....dsl.ir.nodes import Node
from ....notation import terms as t
from ....notation.terms import Term
from ...formulas.place import Place
from .symbolic import LabelFormulas, level_list

_LONGEST_LIST, _MOST_CASES = 8, 4


def formulas_by_class(turns: Sequence[written.Named]) -> NDArray[Any]:
    """A name's formula at each class, from those of its turns. None for a turn that nothing reads."""
    indices = turns[0].indices
    formulas = np.full(shape_of(indices), None)
    for named in turns:
        own = tuple(index for index in indices if index.name not in named.turns or index.role)
        place = tuple(slice(None) if index in own else named.turns[index.name] for index in indices)
        if isinstance(form := named.formula.data, written.ByLevel) and not named.formula.spellings:
            formulas[place] = np.array(form.options)[in_full(form.choice, form.indices, own)]
        else:
            formulas[place] = named.formula
    return formulas


def as_typed(node: Node) -> Node:
    """A formula before it was put into its name's unit or onto its name's axis."""
    while isinstance(node.data, written.Converted | written.Located) and not node.spellings:
        node = node.data.value
    return node


def entry_of(node: Node) -> spellings.Entry | None:
    return next((own for own in as_typed(node).spellings if isinstance(own, spellings.Entry)), None)


def by_class(printing: LabelFormulas, indices: Axes, formulas: NDArray[Any], as_listed: bool = False) -> Term:
    """The one formula that the classes share, or else each with the levels that it is for.

    With `as_listed`, a whole list that was typed without its levels stays so.
    """
    nodes = [node for node in dict.fromkeys(formulas.flat) if node]
    if len(entries := {entry_of(node) for node in nodes}) > _LONGEST_LIST:
        return t.phrase(f"a table of {len(entries):,} values")
    # Each turn of a repeated phase has a node of its own for the same text.
    terms = {node: printing(node, Place()) for node in nodes}
    looks: dict[Hashable, Node] = {}
    same = {node: looks.setdefault((entry_of(node), printing.printer(terms[node])), node) for node in nodes}
    if len(looks) == 1 and (entries == {None} or formulas.astype(bool).all()):
        return terms[nodes[0]]
    choice = np.array([same.get(node) for node in formulas.flat]).reshape(formulas.shape)
    varying = [at for at in range(len(indices)) if (choice != choice.take([0], axis=at)).any()]
    if len(varying) > 1 or len(looks) > _LONGEST_LIST:
        return t.phrase(f"a table of {len(looks):,} values")
    (along,) = varying
    line = choice[tuple(slice(None) if at == along else 0 for at in range(len(indices)))]
    if as_listed and all(line) and not any(entry is None or entry.has_keys for entry in entries):
        return Term("list", tuple(terms[node] for node in line))
    keyed, otherwise = [], []
    for node in looks.values():
        if (entry := entry_of(node)) and entry.is_else:
            otherwise.append(terms[node])
        else:
            keyed.append(
                (level_list(indices[along].axis, np.flatnonzero(line == node).tolist()), terms[node])
            )
    if 1 < len(looks) <= _MOST_CASES and len(otherwise) < 2:
        return Term("cases", (*(part for pair in keyed for part in pair), *otherwise), "for")
    keyed += [(t.level("else"), term) for term in otherwise]
    return Term("list", tuple(Term("keyed", pair) for pair in keyed))
