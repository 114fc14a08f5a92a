"""Numbers, ranges and lists of values, as they are given in options."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from ...dsl.diagnostics import fault, too_large
from ...notation.numbers import number_text
from ..core.undefined import Array
from .result import Interval
from .sets import MOST_SETS

Values = str | ArrayLike | None


def finite_number(value: object, where: str) -> float:
    """A number, or its text: 0.9, 90%, 1e-3."""
    number = math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
    elif isinstance(value, str):
        text = value.strip().replace("−", "-")
        try:
            number = float(f"{float(text[:-1]) / 100:.15g}") if text.endswith("%") else float(text)
        except ValueError:
            number = math.nan
    if not math.isfinite(number):
        raise fault("E605", f"{where} needs a number, not {value!r}.", None, "Write it as 0.9, 90% or 1e-3.")
    return number


def whole_number(value: object, where: str, lowest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < lowest:
        raise fault(
            "E605", f"{where} needs a whole number from {lowest}, not {value!r}.", None, "Correct it."
        )
    return int(value)


def checked_range(given: str | Sequence[float], where: str) -> Interval:
    ends = given.split("..") if isinstance(given, str) else list(np.ravel(given))
    if len(ends) != 2 or (isinstance(given, str) and "..." in given):
        raise fault("E605", f"{where} needs a range, not {given!r}.", None, "Write its two ends, as in 0..1.")
    low, high = (finite_number(end, where) for end in ends)
    if low >= high:
        raise fault(
            "E605",
            f"The range {number_text(low)}..{number_text(high)} runs backwards or is empty.",
            None,
            "Put the lower end first.",
        )
    return low, high


def values_of(name: str, given: Values, declared: Interval | None, points: int, log: bool) -> Array:
    """From numbers, or text: '0, 0.5, 0.9', '0..1' or '0..1 by 0.1'. None stands for the declared range."""
    where = f"'{name}'"
    if given is None and declared is None:
        mend = f"Give its values, as in {name}=0..1 or {name}=0.1,0.5,0.9"
        raise fault("E605", f"{where} has no single declared range to go through.", None, mend)
    if given is None and declared is not None:
        return _spaced(name, declared, points, log)
    if not isinstance(given, str):
        return _numbers(given, where)
    if ".." not in given:
        return np.array([finite_number(part, where) for part in given.split(",")])
    ends, has_step, step = given.partition("by")
    low, high = checked_range(ends, where)
    if not has_step:
        return _spaced(name, (low, high), points, log)
    if (size := finite_number(step, where)) <= 0:
        raise fault("E605", f"The step for {where} must be above 0.", None, "Write it as in 0..1 by 0.1")
    count = math.floor((Fraction(repr(high)) - Fraction(repr(low))) / Fraction(repr(size))) + 1
    if count > MOST_SETS:
        raise too_large("parameter sets", MOST_SETS, None, "Use a larger step.")
    return _tidy(low + size * np.arange(count), size)


def _numbers(given: object, where: str) -> Array:
    try:
        values = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise fault("E605", f"{where} needs a list of finite numbers.", None, "For example: [0.1, 0.5, 0.9]")
    return values


def _spaced(name: str, ends: Interval, points: int, log: bool) -> Array:
    if points > MOST_SETS:
        raise too_large("parameter sets", MOST_SETS, None, "Use fewer points.")
    if log and ends[0] <= 0:
        message = f"The range of '{name}' must start above 0 to be spaced by logs."
        raise fault("E605", message, None, "Start it at a small number.")
    if log:
        return np.array([float(f"{value:.14g}") for value in np.geomspace(*ends, points)])
    return _tidy(np.linspace(*ends, points), ends[1] - ends[0])


def _tidy(values: Array, scale: float) -> Array:
    """0.3 rather than 0.30000000000000004, which a rule such as x <= 0.3 would tell apart."""
    digits = 13 - math.ceil(math.log10(scale)) if scale else 15
    return np.array([round(value, digits) + 0.0 for value in values.tolist()])
