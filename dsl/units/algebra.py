"""A unit as a product of words, and the factors between units."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache

from .vocabulary import HOMONYMS, LENGTH, MASS, TIME, Measure, is_doubtful, measure

Powers = tuple[tuple[str, Fraction], ...]


def _product(first: Powers, second: Powers) -> Powers:
    powers = dict(first)
    for symbol, power in second:
        powers[symbol] = powers.get(symbol, Fraction(0)) + power
    return tuple(sorted((symbol, power) for symbol, power in powers.items() if power))


def _raised(powers: Powers, power: Fraction | int) -> Powers:
    return tuple((symbol, own * power) for symbol, own in powers if power)


@dataclass(frozen=True)
class Unit:
    """The unit of a formula, with what is known of how it came about."""

    powers: Powers = ()
    # A name with no unit took part, so any unit may be hidden in it.
    loose: bool = False
    # It is made of numbers alone.
    bare: bool = False
    # The parameters that make it loose, with their powers; None if something else does.
    hidden: Powers | None = None
    # The product of the bare numbers that multiply it, if any do; NaN if that is no one number.
    coefficient: float | None = field(default=None, compare=False)
    # It comes of two quantities, as n / K does, so nobody wrote it.
    derived: bool = field(default=False, compare=False)
    # It is a stage's or a state's, or a multiple of one.
    of_stock: bool = field(default=False, compare=False)
    # It is a bare number written with %.
    is_share: bool = field(default=False, compare=False)

    @property
    def unknowns(self) -> Powers | None:
        """The parameters whose units multiply `powers`; None if more than those is unknown."""
        return self.hidden if self.loose else ()

    def __mul__(self, other: Unit) -> Unit:
        loose, bare = self.loose or other.loose, self.bare and other.bare
        mine, theirs = self.unknowns, other.unknowns
        coefficients = [unit.coefficient for unit in (self, other) if unit.coefficient is not None]
        return Unit(
            _product(self.powers, other.powers),
            loose,
            bare,
            _product(mine, theirs) if loose and mine is not None and theirs is not None else None,
            math.prod(coefficients) if coefficients else None,
            self.derived or other.derived,
            self.of_stock or other.of_stock,
            bare and (self.is_share or other.is_share),
        )

    def __pow__(self, power: Fraction | int) -> Unit:
        coefficient = self.coefficient
        if coefficient is not None and power != 1:
            coefficient = 1 / coefficient if power == -1 and coefficient else math.nan
        hidden = self.hidden and _raised(self.hidden, power)
        return replace(self, powers=_raised(self.powers, power), hidden=hidden, coefficient=coefficient)

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def __str__(self) -> str:
        def side(sign: int) -> list[str]:
            chosen = [(symbol, power * sign) for symbol, power in self.powers if power * sign > 0]
            return [symbol if power == 1 else f"{symbol}^{float(power):g}" for symbol, power in chosen]

        return "/".join([" ".join(side(1)) or "1", *side(-1)])

    def describe(self) -> str:
        return f"in {{{self}}}" if self.powers else "a plain number"


BARE, UNKNOWN, PURE = Unit(bare=True), Unit(loose=True), Unit()
SHARE = Unit(bare=True, is_share=True)
# Taken for a plain number, though nothing says so.
ASSUMED_PURE = Unit(loose=True, hidden=())
METRE = Unit((("m", Fraction(1)),))


def _measures(unit: Unit) -> list[tuple[Measure, Fraction]]:
    """The words that are units, with their powers."""
    return [(found, power) for symbol, power in unit.powers if (found := measure(symbol))]


@lru_cache(maxsize=1024)
def _reduced(powers: Powers, with_homonyms: bool = False) -> tuple[float, Powers]:
    """The size in SI units, and the dimensions."""
    size = 1.0
    dimensions: Powers = ()
    for symbol, power in powers:
        if found := HOMONYMS.get(symbol) if with_homonyms and symbol in HOMONYMS else measure(symbol):
            try:
                size *= found.size ** float(power)
            except OverflowError:
                size = math.inf
            dimensions = _product(dimensions, tuple((name, own * power) for name, own in found.dimensions))
    return size, dimensions


def factor(source: Unit, target: Unit) -> Fraction | None:
    """What turns a number in `source` into one in `target`; None when they measure different things."""
    if source.powers == target.powers:
        return Fraction(1)
    for with_homonyms in (False, True):
        size, dimensions = _reduced((source / target).powers, with_homonyms)
        if not dimensions and 0 < size < math.inf:
            return Fraction(f"{size:.14g}")
    return None


def has_dimension(unit: Unit) -> bool:
    return factor(unit, PURE) is None


def power_of(dimension: str, unit: Unit) -> Fraction:
    return dict(_reduced(unit.powers)[1]).get(dimension, Fraction(0))


def length_power(unit: Unit) -> Fraction:
    """-2 for anything per area."""
    return power_of(LENGTH, unit)


def is_time(unit: Unit) -> bool:
    """Whether time is its only dimension."""
    return [name for name, _ in _reduced(unit.powers)[1]] == [TIME]


def is_scaled(unit: Unit) -> bool:
    """Whether it was written with a size but no dimension, as {mg/kg} and {millions} are."""
    return not unit.derived and factor(unit, PURE) not in (None, 1)


def ratio_of(unit: Unit) -> frozenset[str]:
    """The dimensions that cancel in a scaled unit: mass for {mg/kg} and {ppm}, and none for {millions}."""
    found = [own for own, _ in _measures(unit)] if is_scaled(unit) else []
    names = {name for own in found for name, _ in own.dimensions}
    return frozenset(names | {MASS for own in found if own.role == "ratio"})


def is_angle(unit: Unit) -> bool:
    return any(own.role == "angle" for own, _ in _measures(unit))


def individuals_in(unit: Unit) -> Fraction:
    """How many individuals one of a stage stands for: 1000 for {thousands/ha}, and 1 for {1000 kg}."""
    above = Unit(tuple(part for part in unit.powers if part[1] > 0))
    return max(factor(above, PURE) or Fraction(1), Fraction(1))


def times_below(unit: Unit) -> dict[str, float]:
    """The lengths of time that a unit is per, each in days."""
    found = [(symbol, measure(symbol)) for symbol, power in unit.powers if power < 0]
    return {symbol: own.size / 86400 for symbol, own in found if own and own.dimensions == ((TIME, 1),)}


def cancelling(first: Unit, second: Unit) -> tuple[Unit, Fraction]:
    """The words of a product that cancel between its two sides, such as kg/t, and what they come to."""

    def kind(symbol: str) -> tuple[str, ...]:
        if (found := measure(symbol)) is None:
            return ()
        return tuple(name for name, _ in found.dimensions) or (MASS if found.role == "ratio" else found.role,)

    shared = {kind(symbol) for symbol, _ in first.powers} & {kind(symbol) for symbol, _ in second.powers}
    words, scale = PURE, Fraction(1)
    for own in sorted(shared - {()}):
        group = Unit(tuple(part for part in (first * second).powers if kind(part[0]) == own))
        has_both_signs = len({power > 0 for _, power in group.powers}) > 1
        if has_both_signs and (ratio := factor(group, PURE)) is not None:
            words, scale = words * group, scale * ratio
    return words, scale


def doubtful_words(unit: Unit) -> list[str]:
    return [symbol for symbol, _ in unit.powers if is_doubtful(symbol)]


def exchanged_substances(source: Unit, target: Unit) -> tuple[str, str] | None:
    """A substance that a conversion would take for another, such as dry matter for carbon, and that other."""
    if not all(any(own.substance for own, _ in _measures(unit)) for unit in (source, target)):
        return None
    net: Powers = ()
    for own, power in _measures(source / target):
        net = _product(net, ((own.substance, power),) if own.substance else ())
    given, taken = ([name for name, power in net if power * sign > 0] for sign in (1, -1))
    return (given[0], taken[0]) if given and taken else None


def agree_as_labels(first: Unit, second: Unit) -> bool:
    """Whether two units would agree if their informal words, such as 'wk', were mere labels."""
    formal = [part for part in (first / second).powers if not (own := measure(part[0])) or not own.informal]
    return factor(Unit(tuple(formal)), PURE) == 1
