"""Builds dimensions, factors and loci from their declarations."""

from __future__ import annotations

from fractions import Fraction

from .. import limits
from ..diagnostics import fault, too_large
from ..spec import Axis, genotype_name
from ..syntax import tree as s
from ..syntax.tokens import RESERVED

_MOST_ALLELES = 12


def build_axis(declaration: s.AxisDeclaration) -> Axis:
    levels = [level for item in declaration.levels for level in _levels_of(item)]
    if len(levels) > limits.LEVELS:
        raise too_large("levels", limits.LEVELS, declaration.span, "Use wider classes.")
    texts = tuple(level if isinstance(level, str) else f"{float(level):.15g}" for level in levels)
    if len(set(texts)) < len(texts):
        repeated = next(text for at, text in enumerate(texts) if text in texts[:at])
        raise fault(
            "E202", f"The level '{repeated}' is listed twice.", declaration.span, "List each level once."
        )
    numbers = tuple(level for level in levels if isinstance(level, Fraction))
    if numbers and (len(numbers) < len(levels) or declaration.kind == "locus"):
        mend = (
            "Alleles are names: a, A."
            if declaration.kind == "locus"
            else "Use one kind: 1..3, or young, old."
        )
        raise fault("E404", "Numbers do not fit among these levels.", declaration.span, mend)
    if declaration.kind != "locus":
        return Axis(declaration.name, declaration.kind, texts, numbers or None, label=declaration.label)
    if not 2 <= len(texts) <= _MOST_ALLELES:
        message = f"A locus has from 2 to {_MOST_ALLELES} alleles."
        raise fault("E404", message, declaration.span, f"Write: locus {declaration.name} = a, A")
    pairs = tuple((first, second) for second in range(len(texts)) for first in range(second + 1))
    genotypes = tuple(genotype_name(texts, *pair) for pair in pairs)
    return Axis(declaration.name, "locus", genotypes, None, texts, pairs, declaration.label)


def _levels_of(item: s.Expr) -> list[str | Fraction]:
    if isinstance(item, s.Name) and not item.items and item.name not in RESERVED:
        return [item.name]
    if isinstance(item, s.Range):
        low, high = _number(item.low), _number(item.high)
        if low.denominator != 1 or high.denominator != 1 or low > high:
            raise fault("E404", "A range of levels runs upwards in whole numbers.", item.span, "Write 1..10.")
        if high - low >= limits.LEVELS:
            raise too_large("levels", limits.LEVELS, item.span, "Use wider classes.")
        return [Fraction(number) for number in range(int(low), int(high) + 1)]
    return [_number(item)]


def _number(item: s.Expr) -> Fraction:
    if isinstance(item, s.Unary) and item.op == "-":
        return -_number(item.operand)
    if isinstance(item, s.Number):
        return item.value
    mend = "Write names (top, deep), numbers or a range (1..10). A name is one word, and not a reserved one."
    raise fault("E404", f"'{item.span.text}' cannot be a level.", item.span, mend)
