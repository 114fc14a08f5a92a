"""Interval arithmetic. Each function gives the range of a result from those of its arguments."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product

from .nodes import Interval

Range = tuple[float, float]

ANY, POSITIVE, SHARE = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)


def rising(function: Callable[[float], float], above: float = -math.inf) -> Callable[[Range], Interval]:
    """The rule for a function that never falls, and is defined for arguments `above` a number."""

    def rule(argument: Range) -> Interval:
        low, high = argument
        return (function(low), function(high)) if low > above or above == -math.inf else None

    return rule


def hull(*options: Range) -> Range:
    return min(low for low, _ in options), max(high for _, high in options)


def added(first: Range, second: Range) -> Range:
    return first[0] + second[0], first[1] + second[1]


def negated(argument: Range) -> Range:
    return -argument[1], -argument[0]


def multiplied(first: Range, second: Range) -> Range:
    corners = [x * y if x and y else 0.0 for x, y in product(first, second)]
    return min(corners), max(corners)


def divided(first: Range, second: Range) -> Interval:
    low, high = second
    return multiplied(first, (1 / high, 1 / low)) if low > 0 or high < 0 else None


def raised(base: Range, exponent: Range) -> Interval:
    if base[0] > 0 or (base[0] == 0 and exponent[0] >= 0):
        corners = [_power(x, y) for x, y in product(base, exponent)]
        return min(corners), max(corners)
    if exponent[0] == exponent[1] and exponent[0] > 0 and exponent[0] % 2 == 0:
        return 0.0, _power(max(base[1], -base[0]), exponent[0])
    return None


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return math.inf


def truth(surely: bool, possibly: bool) -> Range:
    return float(surely), float(possibly)


def equal(first: Range, second: Range) -> Range:
    (a, b), (c, d) = first, second
    return truth(a == b == c == d, not (b < c or d < a))


def opposite(condition: Range) -> Range:
    return truth(condition == (0, 0), condition[0] <= 0)
