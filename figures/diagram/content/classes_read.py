"""Which classes of which names a link's formulas are made from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from ....dsl.ir import written
from ....dsl.ir.evaluator import KnownParts, aligned, in_full
from ....dsl.ir.indices import Axes, joined, shape_of, without
from ....dsl.ir.nodes import Node
from ....dsl.ir.program import Program
from .elements import Link, Mask, reduced
from .names import names_read

# A formula, and a mask over some axes that says which of its elements matter.
Needed = tuple[Node, Axes, Mask]


def parts_of(link: Link) -> Iterator[tuple[Axes, Mask]]:
    """For each of a link's slices, its place along the axes on which links are told apart."""
    for element in {tuple(own.element.items()) for own in link.slices} or [()]:
        axes = tuple(index for index, _ in element)
        chosen = np.zeros(shape_of(axes), bool)
        chosen[tuple(place for _, place in element)] = True
        yield axes, chosen


class ClassReader:
    """Follows some elements of formulas back to the classes of some `names` that they are made from.

    With `skips_settled`, an element that is the same whatever the parameters reads nothing, as does a
    branch that is never taken.
    """

    def __init__(self, program: Program, names: Collection[str], skips_settled: bool = True) -> None:
        self.program, self.names, self.skips_settled = program, set(names), skips_settled
        self.structure = KnownParts()
        self._reading: dict[Node, bool] = {}

    def reads_any(self, node: Node) -> bool:
        if node not in self._reading:
            self._reading[node] = not self.names.isdisjoint(names_read(self.program, [node]))
        return self._reading[node]

    def classes_read(self, roots: Sequence[Needed], stop: Collection[str] = ()) -> dict[str, Mask]:
        """The classes of each name, in the order first read. The names in `stop` are not entered."""
        found: dict[str, Mask] = {}
        seen: dict[tuple[Node, Axes], Mask] = {}
        waiting = list(roots)[::-1]
        while waiting:
            node, axes, needed = waiting.pop()
            if node.is_fixed and not self.reads_any(node):
                continue
            if self.skips_settled:
                axes, needed = self._where(node, needed, axes, np.isnan)
            if not (needed & ~seen.get((node, axes), np.False_)).any():
                continue
            seen[node, axes] = needed | seen.get((node, axes), False)
            if isinstance(form := node.data, written.StockReference | written.Reference):
                read = form.named if isinstance(form, written.Reference) else form
                if read.name in self.names:
                    classes = self._reached(read.indices, form.positions, axes, needed)
                    found[read.name] = classes | found.get(read.name, False)
            waiting += list(self._parts(node, axes, needed, stop))[::-1]
        return found

    def _parts(self, node: Node, axes: Axes, needed: Mask, stop: Collection[str]) -> Iterator[Needed]:
        form = node.data
        if isinstance(form, written.Reduction):
            yield from ((part, axes, needed) for part in (form.last, form.otherwise) if part)
            outer = without(axes, form.over)
            axes, needed = outer, reduced(needed, axes, outer)
            yield form.body, *(self._where(form.where, needed, axes) if form.where else (axes, needed))
            yield from [(form.where, axes, needed)] if form.where else []
        elif node.op == "select" and self.skips_settled:
            test, if_true, if_false = node.args
            yield test, axes, needed
            yield if_true, *self._where(test, needed, axes)
            yield if_false, *self._where(test, needed, axes, lambda known: known != 1)
        elif isinstance(form, written.ByLevel):
            whole = joined(axes, form.indices)
            for number, option in enumerate(form.options):
                chosen = aligned(form.choice == number, form.indices, whole)
                yield option, whole, aligned(needed, axes, whole) & chosen
        else:
            yield from ((part, axes, needed) for part in written.parts_of(node))
        if isinstance(form, written.Reference) and form.named.name not in stop:
            classes = self._reached(form.named.indices, form.positions, axes, needed)
            yield from ((named.formula, form.named.indices, classes) for named in (form.named, *form.later))

    def _where(
        self, node: Node, needed: Mask, axes: Axes, passes: Callable[[Any], Mask] = lambda known: known != 0
    ) -> tuple[Axes, Mask]:
        """The needed elements at which what is known of a node `passes`. What is not known is NaN."""
        if (known := self.structure(node)) is None:
            return axes, needed
        whole = joined(axes, node.axes)
        return whole, aligned(needed, axes, whole) & aligned(passes(known), node.axes, whole)

    def _reached(self, indices: Axes, positions: Sequence[Node], axes: Axes, needed: Mask) -> Mask:
        """The classes at some positions. One that changes through the run may be any."""
        known = {index: self.structure(own) for index, own in zip(indices, positions, strict=True)}
        steady = [
            (index, own)
            for index, own in zip(indices, positions, strict=True)
            if known[index] is not None and not np.isnan(known[index]).any()
        ]
        along = joined(*(own.axes for _, own in steady))
        is_read = in_full(reduced(needed, axes, along), along, along)
        places = {index: in_full(known[index], own.axes, along)[is_read].astype(int) for index, own in steady}
        classes = np.zeros(shape_of(indices), bool)
        classes[tuple(places.get(index, slice(None)) for index in indices)] = True
        return classes
