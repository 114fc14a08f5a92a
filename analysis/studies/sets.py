"""Parameter sets: which of them share a program, and which make no sense for the model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsl.diagnostics import ModelError, fault, listed, suggest
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.classes import Class, Phrase, worded
from ...dsl.ir.evaluator import aligned, evaluate
from ...dsl.ir.indices import shape_of, size_of
from ...dsl.ir.nodes import CYCLE, PARAMETER, STATE, STEP, Node, in_order
from ...dsl.ir.program import ROUNDING, Options, Parameter, Program
from ...dsl.queries.references import covers, read_class
from ...dsl.resolve.scenarios import configure
from ...dsl.spec import Spec
from ...notation.numbers import number_text
from ..core.undefined import Array
from ..growth.gradient import choosing_parameters, positions_in

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

MOST_SETS = 1_000_000
_STEPS_SCREENED = 12
_FEW = 1e-9


@dataclass(frozen=True)
class Sets:
    """A value of each parameter, by label, for each of `count` sets. `rows` are their places in the study."""

    columns: Mapping[str, Array]
    rows: Rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Any) -> Sets:
        return Sets({label: column[chosen] for label, column in self.columns.items()}, self.rows[chosen])

    def values(self, at: int) -> dict[str, float]:
        return {label: float(column[at]) for label, column in self.columns.items()}

    def text(self, at: int) -> str:
        return listed([f"{label} = {number_text(value)}" for label, value in self.values(at).items()], most=6)

    def split(self, labels: Collection[str]) -> Iterator[tuple[dict[str, float], Sets]]:
        """The sets in groups that agree on these parameters, each with the values that it agrees on."""
        shared = [label for label in self.columns if label in labels]
        if not len(self):
            return
        if not shared:
            yield {}, self
            return
        table = np.column_stack([self.columns[label] for label in shared])
        values, groups = np.unique(table, axis=0, return_inverse=True)
        for group, row in enumerate(values.tolist()):
            yield dict(zip(shared, row, strict=True)), self[groups.ravel() == group]


def parameters_named(spec: Spec, name: str) -> list[Parameter]:
    """The numbers that a name or label stands for, zeros included. There are none where it is a formula."""
    reference = read_class(name)
    base = reference.name
    if (kind := spec.kind_of(base)) != "parameter":
        known = [parameter.name for parameter in spec.of_kind("parameter")]
        mend = suggest(base, known, f"Choose from {listed(known, last='or')}." if known else "Declare one.")
        if kind in ("stage", "state"):
            mend = f"To vary where it starts, declare a parameter and write: {kind} {base} = that_parameter"
        elif kind == "factor":
            mend = "To try its levels, give each a scenario and use compare."
        raise fault("E605", f"'{base}' is not a parameter, so it cannot be varied.", None, mend)
    program = elaborate(spec, Options(varied=frozenset([base])))
    own = [parameter for parameter in program.parameters.values() if parameter.name == base]
    found = [parameter for parameter in own if covers(reference, Class(base, parameter.levels))]
    if reference.levels and not found:
        labels = [parameter.label for parameter in own]
        mend = f"Choose from {listed(labels, last='or')}." if labels else f"Vary '{base}' as a whole."
        raise fault("E605", f"'{name}' is not one number of a parameter.", None, mend)
    return found


def refuse_repeats(labels: Iterable[str]) -> None:
    """Refuses a number that is to be varied under two names, such as `g` and `g[top]`."""
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise fault("E605", f"'{twice[0]}' is varied twice.", None, "Name it once.")


def as_numbers(spec: Spec, starts: Mapping[str, float]) -> tuple[Spec, dict[str, list[str]]]:
    """The model with a plain number for each name, so that it can be varied, and the labels of each name.

    A number keeps its value. A parameter that is a formula, at any level, takes the value in `starts`.
    """
    known = elaborate(spec).parameters
    labels = {name: [name] for name in starts if name in known}
    for name in (name for name in starts if name not in known):
        own = [parameter.label for parameter in parameters_named(spec, name)]
        if not read_class(name).levels:
            changed = configure(spec, (), {name: starts[name]}) if _has_formula(spec, name, own) else spec
            spec, own = changed, [parameter.label for parameter in parameters_named(changed, name)]
        labels[name] = own
    refuse_repeats(label for name in starts for label in labels[name])
    return spec, labels


def _has_formula(spec: Spec, name: str, labels: list[str]) -> bool:
    if not labels:
        return True
    return len(labels) < size_of(elaborate(spec).definitions[name].indices)


def counting_parameters(program: Program, labels: Iterable[str]) -> set[str]:
    """Those of the labels that give a size, a day or a step, and so move only by whole numbers."""
    counts = positions_in(program.needed)
    for node in program.needed:
        if node.op in ("eq", "ne") and any(side.depends & STEP or side.op == "floor" for side in node.args):
            counts += [side for side in node.args if side.is_fixed]
        elif node.op in ("lt", "le") and any(side.op == "step" for side in node.args):
            counts += [side for side in node.args if side.op == "parameter"]
    indexing = choosing_parameters(counts)

    def refuses_fractions(label: str) -> bool:
        try:
            elaborate(configure(program.spec, (), {label: program.values[label] + 0.37}), program.options)
        except ModelError:
            return True
        return False

    return {
        label
        for label in labels
        if program.values.get(label, 0.5).is_integer()
        and (label in indexing or (label in program.structural and refuses_fractions(label)))
    }


class _Test(NamedTuple):
    is_fatal: bool
    reason: Phrase


class Screen:
    """Finds the sets under which a rate is negative, or the fates of a stage add up to too much.

    It looks at a sparse population, and only at what is sound at the model's own values.
    """

    def __init__(self, spec: Spec, labels: Iterable[str]) -> None:
        program = elaborate(spec, Options(chance=False, space=spec.has_patches, varied=frozenset(labels)))
        self._program, graph = program, program.graph
        tests: dict[Node, _Test] = {}
        for phase in program.phases:
            for flow in phase.flows:
                is_negative = graph.apply("lt", flow.rate, -ROUNDING)
                test = graph.apply("and", phase.when or graph.one, is_negative).plain
                tests[test] = _Test(
                    True, ("the rate from '", flow.source, "' to '", flow.target, "' is negative")
                )
        for guard in program.guards:
            opening = ("the transitions out of '", *program.sites[guard.site].phrase)
            if guard.code == "W301":
                tests[guard.test] = _Test(False, (*opening, "' add up to more than 1"))
            elif guard.code == "E303":
                tests[guard.test] = _Test(True, (*opening, "' do not add up to 1"))
        unusable = {stock.node for stock in program.carried if stock.is_memory}
        for node in in_order(tests):
            is_spatial = node.depends & ~(PARAMETER | STATE | STEP | CYCLE) or node.op.startswith("cells_")
            if is_spatial or unusable.intersection(node.args):
                unusable.add(node)
        self._tests = {
            test: found
            for test, found in tests.items()
            if test not in unusable and not program.bounds.within(test, 0, 0)
        }
        usual = self._tripped(list(self._tests), Sets({}, np.arange(1)))
        self._already = dict(zip(self._tests, usual, strict=True))

    def _tripped(self, tests: list[Node], sets: Sets) -> list[Mask]:
        """For each test, [element, set]."""
        program = self._program
        values = {**program.values, **{label: column[:, None] for label, column in sets.columns.items()}}
        state = {stock.label: np.full(shape_of(stock.indices), _FEW) for stock in program.carried}
        found = evaluate(tests, values, state, np.arange(1, _STEPS_SCREENED + 1))
        by_set = (
            aligned(value, test.axes, test.axes, 2).any(axis=-1)
            for test, value in zip(tests, found, strict=True)
        )
        return [
            np.broadcast_to(own.reshape(-1, own.shape[-1]), (test.size, len(sets)))
            for test, own in zip(tests, by_set, strict=True)
        ]

    def reasons(self, sets: Sets, fatal: bool = True) -> dict[str, Mask]:
        """Why sets cannot be run; or, if not `fatal`, why they can be run but cannot be true."""
        tests = [test for test, found in self._tests.items() if found.is_fatal == fatal]
        found: dict[str, Mask] = {}
        size = max(1, 2_000_000 // max(sum(node.size for node in in_order(tests)), 1))
        for first in range(0, len(sets), size):
            for test, tripped in zip(tests, self._tripped(tests, sets[first : first + size]), strict=True):
                tripped = tripped & ~self._already[test]
                # Each set is put down to the first class that goes wrong in it.
                for number in np.unique(tripped.argmax(axis=0)[tripped.any(axis=0)]).tolist():
                    element = dict(
                        zip(test.axes, map(int, np.unravel_index(number, test.shape)), strict=True)
                    )
                    reason = worded(self._tests[test].reason, element)
                    found.setdefault(reason, np.zeros(len(sets), bool))[first : first + size] |= tripped[
                        number
                    ]
        return found

    def doubt(self, values: Mapping[str, float]) -> str | None:
        """What is wrong with one set, fatal or not."""
        sets = Sets({label: np.array([value]) for label, value in values.items()}, np.arange(1))
        return next(iter(self.reasons(sets) | self.reasons(sets, fatal=False)), None)


def at_values(spec: Spec, values: Mapping[str, float]) -> Spec:
    """The model at these values, without listing them among the user's own changes."""
    return replace(configure(spec, (), values), changes=spec.changes) if values else spec
