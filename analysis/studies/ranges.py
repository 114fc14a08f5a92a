"""The parameters of a sensitivity analysis, and the range that each moves over."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...dsl.diagnostics import fault, listed
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.program import Options, Parameter
from ...dsl.queries.declarations import is_changed
from ...dsl.queries.references import read_class
from ...dsl.spec import Spec
from ...notation.numbers import number_text
from ..core.undefined import Array
from .result import Interval
from .sets import Screen, counting_parameters, parameters_named, refuse_repeats
from .values import checked_range, finite_number

# Names, or names with ranges of their own: ['g', 'f=500..1500'] or {'g': None, 'f': (500, 1500)}.
Chosen = Sequence[str] | Mapping[str, Sequence[float] | str | None]
_USUAL_PERCENT = 10.0


@dataclass(frozen=True)
class Range:
    """One name. Where it has several numbers they move together, each between its own ends."""

    name: str
    values: Mapping[str, float]
    ends: Mapping[str, Interval]
    whole: bool

    def at(self, shares: Array) -> dict[str, Array]:
        """The numbers at these shares of the way from their low ends to their high ones."""
        if self.whole:
            return {
                label: np.minimum(low + np.floor(shares * (high - low + 1)), high)
                for label, (low, high) in self.ends.items()
            }
        return {label: (1 - shares) * low + shares * high for label, (low, high) in self.ends.items()}

    @property
    def relative_width(self) -> float | None:
        """Its width as a share of its value."""
        size = sum(self.values.values())
        return sum(high - low for low, high in self.ends.values()) / size if size else None

    def to_dict(self) -> dict[str, object]:
        lows, highs = ({label: ends[side] for label, ends in self.ends.items()} for side in (0, 1))
        parts = {"value": self.values, "low": lows, "high": highs}
        return {key: next(iter(own.values())) if len(own) == 1 else dict(own) for key, own in parts.items()}


def ranges_of(spec: Spec, chosen: Chosen, percent: float | str | None, notes: list[str]) -> list[Range]:
    """The range of each chosen parameter, or of all: as given, as declared, or else ± a percentage."""
    asked = _asked(chosen)
    names = list(asked) or [definition.name for definition in spec.of_kind("parameter")]
    program = elaborate(spec, Options(varied=frozenset(read_class(name).name for name in names)))
    numbers = {
        name: parameters_named(spec, name)
        if asked
        else [own for own in program.parameters.values() if own.name == name]
        for name in names
    }
    labels = [own.label for name in names for own in numbers[name]]
    share = None if percent is None else _share(percent)
    takes_declared = share is None and any(map(_has_range, (own for name in names for own in numbers[name])))
    counting, screen = counting_parameters(program, labels), Screen(spec, labels)
    ranges, left_out, by_percent = [], dict[str, list[str]](), []
    for name, own in numbers.items():
        is_whole = bool(own) and all(number.label in counting for number in own)
        if (given := asked.get(name)) is not None:
            ends = dict.fromkeys((number.label for number in own), checked_range(given, f"'{name}'"))
        elif takes_declared and (not asked or any(map(_has_range, own))):
            ends = {number.label: number.range for number in own if number.range and _has_range(number)}
            if ends and is_changed(spec, own[0].name):
                notes.append(
                    f"'{name}' was changed for this analysis, but moves over its declared range all the same."
                )
        else:
            ends = _around(own, share or _USUAL_PERCENT / 100, is_whole, screen, notes)
            if ends:
                by_percent.append(name)
        if ends:
            values = {number.label: number.value for number in own if number.label in ends}
            is_whole = is_whole and all(end.is_integer() for pair in ends.values() for end in pair)
            ranges.append(Range(name, values, ends, is_whole))
            continue
        if not own:
            reason = "it is a formula"
        elif takes_declared and not asked:
            reason = "it has no declared range"
        else:
            reason = "a percentage does not move it"
        if asked:
            mend = f"Give it a range, as in {name}=0..1" if own else "Vary the parameters that it is made of."
            raise fault("E605", f"'{name}' cannot be varied, because {reason}.", None, mend)
        left_out.setdefault(reason, []).append(name)
    if not ranges:
        mend = "Declare one with a range, such as: parameter survival = 0.5 in 0.3..0.7"
        raise fault("E605", "This model has no parameter that can be varied.", None, mend)
    if by_percent and share is None:
        notes.append(
            f"With no declared range, these move by ±{number_text(_USUAL_PERCENT)}%: {listed(by_percent)}."
        )
    notes += [f"Left out, each because {reason}: {listed(own)}." for reason, own in left_out.items()]
    if together := [own.name for own in ranges if len(own.ends) > 1]:
        example = next(label for own in ranges if len(own.ends) > 1 for label in own.ends)
        notes.append(
            f"All the levels of {listed(together)} move together. To move one alone, name it: {example}."
        )
    refuse_repeats(label for own in ranges for label in own.ends)
    return ranges


def _asked(chosen: Chosen) -> dict[str, Sequence[float] | str | None]:
    if isinstance(chosen, Mapping):
        return {str(name).strip(): ends for name, ends in chosen.items()}
    parts = [str(text).partition("=") for text in ([chosen] if isinstance(chosen, str) else chosen)]
    return {name.strip(): ends if sign else None for name, sign, ends in parts}


def _has_range(number: Parameter) -> bool:
    return number.range is not None and number.range[0] < number.range[1]


def _share(percent: float | str) -> float:
    share = (
        finite_number(percent.strip().removesuffix("%") if isinstance(percent, str) else percent, "--percent")
        / 100
    )
    if not 0 < share <= 1:
        raise fault("E605", "The percentage must be above 0 and at most 100.", None, "For ±10%, give 10.")
    return share


def _around(
    numbers: Sequence[Parameter], share: float, whole: bool, screen: Screen, notes: list[str]
) -> dict[str, Interval]:
    ends = {}
    for number in numbers:
        low, high = sorted(float(f"{number.value * (1 + side * share):.15g}") for side in (-1, 1))
        if whole:
            low, high = float(round(low)), float(round(high))
        elif number.value <= 1 < high and screen.doubt({number.label: high}):
            high = 1.0
            notes.append(f"'{number.name}' is a share, so it goes no higher than 1.")
        if low < high:
            ends[number.label] = low, high
    return ends
