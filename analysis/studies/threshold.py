"""`lifestage threshold`: the value of a parameter at which λ is 1, or an output meets a target."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dsl.diagnostics import fault, listed
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.evaluator import evaluate
from ...dsl.queries.outputs import AT_EQUILIBRIUM, read_outputs
from ...dsl.queries.references import read_class
from ...dsl.spec import Spec
from ...notation.numbers import number_text
from ..core import tolerances as tol
from ..core.undefined import Array, Undefined
from ..growth.low_density import LowDensity
from . import samples
from .crossings import MOST_FOLLOWED, Bracket, Crossing, Search, across_plateaus
from .measure import Measurer
from .measured import Measured
from .outputs import growth_name
from .result import Interval, Section, Study, Table
from .runs import Runs
from .sets import counting_parameters, parameters_named
from .values import checked_range, finite_number

_USUAL_TARGETS = {"lambda": 1.0, "R0": 1.0, "stochastic_growth": 0.0}
_SIDES = {-1: "below", 0: "at", 1: "above"}
_DIRECTIONS = {-1: "falls", 0: "touches", 1: "rises"}
# How many values to try in an interval at once, and how closely to close in. Equilibria are slow to find.
_SEARCH_SETTINGS = {"lambda": (31, 1e-12), "equilibrium": (2, 1e-8), "cycle": (2, 1e-8), "slope": (2, 1e-8)}
_SETTINGS_WHEN_LARGE = (1, 1e-7)
_CURVE_POINTS = 61
_SPELT_OUT = 3


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Study):
    """`value` and `formula` are None unless there is exactly one crossing."""

    parameter: str
    current: float | None
    output: str
    target: float
    value: float | None
    formula: str | None
    crossings: tuple[Crossing, ...]
    searched: Interval
    curve: Mapping[str, Array]

    def table(self) -> Table:
        columns = ["parameter", "output", "target", "value", "low", "high", "direction", "jump", "formula"]
        known = [self.parameter, self.output, self.target]
        return columns, [
            [
                *known,
                found.value,
                *(found.interval or (None, None)),
                found.direction,
                found.jump,
                found.formula,
            ]
            for found in self.crossings
        ]

    def _sections(self) -> list[Section]:
        name, target = self.parameter, number_text(self.target)
        output = "λ" if self.output == "lambda" else self.output
        if not self.crossings:
            low, high = map(number_text, self.searched)
            if np.allclose(self.curve["output"], self.target, rtol=tol.NEGLIGIBLE, atol=0):
                return [Section(f"{output} is already {target}, and {name} does not move it.")]
            return [
                Section(f"No value of {name} from {low} to {high} was found to bring {output} to {target}.")
            ]
        if len(self.crossings) > _SPELT_OUT:
            rows = [
                [found.value, f"{found.direction} in a jump" if found.jump else found.direction]
                for found in self.crossings
            ]
            heading = f"{output} meets {target} at {len(rows)} values{self._record.runs}"
            return [Section(heading, [name, f"{output} there"], rows)]
        sections = [Section(f"There are {len(self.crossings)} answers.")] if len(self.crossings) > 1 else []
        for found in self.crossings:
            verb = "jumps past" if found.jump else "is"
            text = f"{output} {verb} {target} at {name} = {number_text(found.value)}"
            if found.interval:
                text += f" (95% interval {' to '.join(number_text(end, 4) for end in found.interval)})"
            sections.append(Section(f"{text}{self._record.runs}."))
            sections += [Section(f"    {name} = {found.formula}")] if found.formula else []
            sides = f"It is {found.before} {target} for lower {name}, and {found.after} it for higher."
            if self.current is not None and found is self.crossings[-1]:
                sides += f" Now {name} = {number_text(self.current)}."
            sections.append(Section(sides))
        return sections


def threshold_value(spec: Spec, parameter: str) -> float:
    """The one value at which λ is 1."""
    found = threshold(spec, parameter, Runs(), formulas=False)
    if found.value is None:
        values = listed([number_text(crossing.value) for crossing in found.crossings])
        message = (
            f"λ is 1 at several values of '{parameter}': {values}."
            if values
            else found._sections()[0].heading
        )
        raise fault("E605", message, None, " ".join(found.notes))
    return found.value


def threshold(
    spec: Spec,
    parameter: str,
    runs: Runs,
    output: str | None = None,
    target: float | str | None = None,
    between: Sequence[float] | str | None = None,
    formulas: bool = True,
) -> Threshold:
    name, current, declared = _one_number(spec, parameter)
    limits = None if between is None else checked_range(between, "--between")
    start = current
    if start is None:
        start = limits[0] if limits else 0.0
    text = output or [*growth_name(spec), "lambda"][0]
    measurer = Measurer(spec, read_outputs(spec, [text]), runs, {name: start})
    wanted = measurer.outputs[0]
    if target is None and wanted.kind not in _USUAL_TARGETS:
        raise fault(
            "E605", f"What value should '{wanted.name}' reach?", None, "Give one, as in --target 100."
        )
    goal = _USUAL_TARGETS[wanted.kind] if target is None else finite_number(target, "--target")
    if limits is None and measurer.varied & measurer.program.structural:
        message = f"'{name}' shapes the model, so not every value of it can be tried."
        raise fault("E605", message, None, "Give the range to search, as in --between 1..20.")
    tried: list[Measured] = []
    quiet = replace(measurer.runs, progress=None)

    def function(values: Array) -> Array:
        # The first values are the whole grid, which is about half of the work.
        tried.append(measurer.measure({name: values}, quiet if tried else measurer.runs.part(0, 0.5)))
        return tried[-1].mean(wanted.name)

    is_costly, is_whole = measurer.is_costly, bool(counting_parameters(measurer.program, measurer.varied))
    at_once, precision = _SEARCH_SETTINGS.get(
        wanted.kind, (3, tol.SAME_POINT) if is_costly else (7, tol.TIED)
    )
    if measurer.is_large:
        at_once, precision = _SETTINGS_WHEN_LARGE
    is_slow = is_costly or (wanted.kind == "lambda" and not _is_batched(measurer))
    at_once = min(at_once, 3) if is_slow else at_once
    search = Search(function, goal, at_once, precision, is_whole)
    grid = _grid(
        start, declared, limits, is_slow, is_whole, 4 if is_costly or wanted.kind in AT_EQUILIBRIUM else 9
    )
    brackets = search.run(grid, runs.part(0.5, 1).tell)
    brackets = across_plateaus(brackets) if tried[0].is_random else brackets
    notes: list[str] = []
    crossings = []
    for bracket in brackets:
        crossing = _crossing(bracket, search, goal, is_whole)
        if doubt := measurer.screen.doubt(dict.fromkeys(measurer.varied, crossing.value)):
            notes.append(
                f"The target is met at {name} = {number_text(crossing.value)}, but that cannot be: {doubt}."
            )
            continue
        there = measurer.measure({name: [crossing.value]}, quiet)
        notes += [*there.notes(), *_on_crossing(name, crossing, declared, is_whole)]
        crossings.append(replace(crossing, interval=_interval(crossing, there, search)))
    if formulas and not is_whole and wanted.kind in ("lambda", "equilibrium"):
        from .threshold_formula import with_formulas

        crossings = with_formulas(measurer, goal, crossings, notes)
    defined = search.x[~np.isnan(search.y)]
    ends = (defined if len(defined) else search.x)[[0, -1]]
    notes += [] if crossings else tried[0].remarks
    notes += _on_search(wanted.name, search, tried[0], bool(crossings), bool(limits))
    shown = _curve_values([*(found.value for found in crossings), start], limits or declared, ends, is_whole)
    shown = shown[:: 6 if is_costly else 1]
    only = crossings[0] if len(crossings) == 1 and not search.is_crowded else None
    record = measurer.record(tried[0], notes)
    return Threshold(
        replace(record, warnings=measurer.as_given.warnings),
        parameter=name,
        current=current,
        output=wanted.name,
        target=goal,
        value=only.value if only else None,
        formula=only.formula if only else None,
        crossings=tuple(crossings),
        searched=(float(ends[0]), float(ends[1])),
        curve={"parameter": shown, "output": function(shown)},
    )


def _is_batched(measurer: Measurer) -> bool:
    """Whether λ comes from plain matrices, which are worked out many at a time."""
    try:
        low = LowDensity(measurer.dynamics)
    except Undefined:
        return True
    return low.is_plainly_linear and not low.signed.any() and not measurer.varied & measurer.shaping


def _one_number(spec: Spec, name: str) -> tuple[str, float | None, Interval | None]:
    """Its label, its value and its declared range."""
    found = parameters_named(spec, name)
    if len(found) == 1:
        return found[0].label, found[0].value, found[0].range
    name = name.strip()
    if found:
        message = f"'{name}' has {len(found)} values, and a threshold is of one number."
        mend = f"Name one, such as '{found[0].label}', or multiply them all by a new parameter."
        raise fault("E605", message, None, mend)
    program = elaborate(spec)
    base = read_class(name).name
    formula, indices = program.definitions[base].formula, program.definitions[base].indices
    fixed = [formula] if formula.is_fixed and not indices else []
    return name, float(evaluate(fixed, program.values)[0]) if fixed else None, None


def _grid(
    value: float, declared: Interval | None, limits: Interval | None, few: bool, whole: bool, decades: int
) -> Array:
    """Even steps where an answer is likely, and steps by orders of magnitude out to the ends."""
    count = 9 if few else 101
    if limits:
        low, high = limits
        spread = (
            np.geomspace(max(low, high * tol.SETTLED), high, count)
            if high > max(0, 100 * low)
            else np.empty(0)
        )
        grid = np.concatenate([np.linspace(low, high, count), spread])
        return np.clip(grid, math.ceil(low), math.floor(high)) if whole else grid
    scale = abs(value) or 1.0
    far = scale * np.logspace(-decades, decades, 1 + 2 * decades * (1 if few else 6))
    spans = [(0.0, 1.0), (0.0, 2 * scale), declared or (0.0, 0.0)]
    near = [np.linspace(low, high, count) for low, high in spans]
    counts = np.arange(400.0 if whole and not few else 0.0)
    grid = np.concatenate([far, *near, counts])
    return np.concatenate([grid, -grid]) if min(value, *declared or (0, 0)) < 0 else grid


def _crossing(bracket: Bracket, search: Search, goal: float, is_whole: bool) -> Crossing:
    value = bracket.high if is_whole else (bracket.low + bracket.high) / 2
    if bracket.before * bracket.after == -1 and not bracket.is_jump:
        first, last = np.interp([bracket.low, bracket.high], search.x, search.y) - goal
        if first * last < 0:
            value = bracket.low + (bracket.high - bracket.low) * first / (first - last)
    direction = _DIRECTIONS[int(np.sign(bracket.after - bracket.before))]
    sides = _SIDES[bracket.before], _SIDES[bracket.after]
    return Crossing(float(f"{value:.13g}"), direction, *sides, bracket.is_jump)


def _interval(crossing: Crossing, there: Measured, search: Search) -> Interval | None:
    """The values at which the mean is within its own margin of error of the target."""
    (values,) = there.values.values()
    half = float(samples.margin(values)[0])
    if not half > 0:
        return None
    gaps, ends = np.abs(search.y - float(samples.mean(values)[0])), []
    for side in (np.flatnonzero(search.x < crossing.value)[::-1], np.flatnonzero(search.x > crossing.value)):
        outside = side[gaps[side] > half]
        if not len(outside):
            return None
        ends.append(crossing.value + (search.x[outside[0]] - crossing.value) * half / gaps[outside[0]])
    return float(ends[0]), float(ends[1])


def _on_crossing(name: str, found: Crossing, declared: Interval | None, is_whole: bool) -> Iterator[str]:
    value = number_text(found.value)
    if declared and not declared[0] <= found.value <= declared[1]:
        yield f"{name} = {value} is outside its declared range, {'..'.join(map(number_text, declared))}."
    if found.jump and is_whole:
        yield f"Only whole numbers were tried for '{name}', and {value} is the first on the far side."


def _on_search(
    output: str, search: Search, first: Measured, has_answer: bool, has_limits: bool
) -> Iterator[str]:
    if search.is_crowded:
        yield (
            f"'{output}' meets the target many times, and only the first {MOST_FOLLOWED} or fewer are "
            "listed. Use `sweep` to see its shape, or search a narrower range."
        )
    if has_answer:
        return
    if np.isnan(search.y).all():
        yield f"'{output}' is undefined at every value that was tried, because {listed(first.reasons, 3)}."
        return
    lowest, highest = number_text(float(np.nanmin(search.y))), number_text(float(np.nanmax(search.y)))
    if lowest == highest:
        yield f"'{output}' is {lowest} at every value that was tried."
    else:
        yield f"Over that range, '{output}' was never below {lowest} or above {highest}."
    is_closest_at_zero = search.x[0] == 0 and np.nanargmin(np.abs(search.y - search.target)) == 0
    if is_closest_at_zero and lowest != highest and not has_limits:
        yield "It comes closest at 0. If a value below 0 makes sense, search there with --between."
    if first.reasons:
        yield f"Some values could not be worked out, because {first.reasons[0]}."


def _curve_values(marks: list[float], usual: Interval | None, ends: Array, is_whole: bool) -> Array:
    """Values at which to draw the output: around the answers and the present value."""
    marks = [*marks, *(usual or ())]
    room = 0.25 * ((max(marks) - min(marks)) or abs(marks[0]) or 4.0)
    low, high = np.clip([min(marks) - room, max(marks) + room], *ends)
    values = np.linspace(low, high, _CURVE_POINTS)
    return np.unique(np.round(values) if is_whole else values)
