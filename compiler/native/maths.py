"""Functions and random numbers for whole vectors, where the C library would take a cell at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .assembly import WHOLE, Value

# SplitMix64: Steele, Lea and Flood (2014), Fast splittable pseudorandom number generators.
GOLDEN = 0x9E3779B97F4A7C15
MULTIPLIERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)

# The first part has so few bits that its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ONE, _ROOT_HALF = 0x3FF0000000000000, 0x3FE6A09E667F3BCD


def mixed(counter: Value) -> Value:
    counter = (counter ^ (counter >> 30)) * MULTIPLIERS[0]
    counter = (counter ^ (counter >> 27)) * MULTIPLIERS[1]
    return counter ^ (counter >> 31)


def uniform(counter: Value) -> Value:
    """From 0 up to, but never, 1."""
    return ((mixed(counter) >> 12) | _ONE).bits() - 1


def normal(counter: Value, other: Value) -> Value:
    """By the Box–Muller transform."""
    radius = (_log_of_ordinary(1 - uniform(counter)) * -2).call("sqrt")
    angle = (uniform(other) - 0.5) * math.pi
    return (
        radius
        * angle
        * _polynomial(angle * angle, [(-1) ** n / math.factorial(2 * n + 1) for n in range(11)])
    )


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """Lowest power first. The odd and even powers are two chains, which the processor overlaps."""
    square, halves = x * x, []
    for *lower, highest in (coefficients[::2], coefficients[1::2]):
        total = x.writer.value(highest)
        for coefficient in reversed(lower):
            total = total * square + coefficient
        halves.append(total)
    return halves[0] + halves[1] * x


def finite(x: Value) -> Value:
    return x.call("fabs") < math.inf


def lower(a: Value, b: Value) -> Value:
    """Not a number if either is not, as in NumPy."""
    return a.differs(a).choose(a, (a < b).choose(a, b))


def higher(a: Value, b: Value) -> Value:
    return a.differs(a).choose(a, (b < a).choose(a, b))


def exp(x: Value) -> Value:
    x = (x < -746).choose(-746, (x.writer.value(710) < x).choose(710, x))
    shifted = x * (1 / math.log(2)) + _ROUNDER
    twos = shifted - _ROUNDER
    rest = x - twos * _LN2_HIGH - twos * _LN2_LOW
    result = rest * rest * _polynomial(rest, [1 / math.factorial(n) for n in range(2, 14)]) + rest + 1
    # Scaling in two halves reaches both infinity and the very smallest numbers.
    biased = shifted.bits() - x.writer.value(_ROUNDER).bits() + 2 * 1023
    half = biased >> 1
    return result * (half << 52).bits() * ((biased - half) << 52).bits()


def _log_of_ordinary(x: Value, extra_twos: Value | None = None) -> Value:
    """x is 2^n (1 + f), with 1 + f within a factor √2 of 1, and log(1 + f) is 2 artanh(f / (2 + f))."""
    moved = x.bits() + (_ONE - _ROOT_HALF)
    twos = ((moved >> 52) | 0x4330000000000000).bits() - (2.0**52 + 1023)
    twos = twos if extra_twos is None else twos + extra_twos
    f = ((moved & (2**52 - 1)) + _ROOT_HALF).bits() - 1
    s = f / (f + 2)
    tail = s * s * _polynomial(s * s, [2 / (2 * n + 3) for n in range(10)])
    return twos * _LN2_HIGH + (f - (s * (f - tail) - twos * _LN2_LOW))


def log(x: Value) -> Value:
    tiny = x < 2.0**-1000
    result = _log_of_ordinary(tiny.choose(x * 2.0**100, x), tiny.choose(-100, 0))
    result = (x < math.inf).choose(result, x)
    return x.equals(0).choose(-math.inf, (x < 0).choose(math.nan, result))


def power(base: Value, exponent: Value) -> Value:
    """exp(exponent log base), but the C library's answer where that could be inexact or wrong."""
    writer, logarithm = base.writer, log(base) * exponent
    quick = exp(logarithm)
    is_nearly_whole = (quick - (quick + 0.5).call("floor")).call("fabs") < quick * 1e-13
    is_ordinary = (logarithm.call("fabs") < 40) & ~is_nearly_whole
    doubtful = ~(is_ordinary | base.equals(0) | base.equals(1)) | exponent.equals(exponent.call("floor"))
    for common, result in [(-1, 1 / base), (1, base), (2, base * base)]:
        is_common = exponent.equals(common)
        quick, doubtful = is_common.choose(result, quick), doubtful & ~is_common

    def careful() -> Value:
        return doubtful.choose(base.call("pow", exponent), quick)

    return writer.either(writer.flags(doubtful).differs(0), careful, lambda: quick, rarely=True)


def position_in(x: Value, length: int) -> Value:
    """A safe position in a table that has one more entry, for whatever is past its end."""
    return ((x < length) & ~(x < 0)).choose(x, length).cast("fptosi", WHOLE)
