"""Numbers as people read them: one rounding, written as plain text, typeset text or mathematics.

A number is rounded to so many significant digits, but keeps every digit before its point. Zeros at the end
of its decimals are dropped, and one that is very large or very small gets a power of ten.
"""

from __future__ import annotations

import re
from math import isfinite, isnan

from . import presentation as p
from .presentation import Math

MISSING = "–"
SUPERSCRIPTS = str.maketrans("0123456789-/", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᐟ")
# The powers of ten between which a number is written in full. A terminal has more room than a figure.
_SMALLEST, _LARGEST_PLAIN, _LARGEST_TYPESET = -4, 9, 5
_LONGEST_UNGROUPED = 4
_ALL_DIGITS = 17


def _round(value: float, digits: int, largest: int) -> tuple[str, int | None]:
    """The digits of a finite number, and its power of ten if it needs one."""
    mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
    exponent = int(power)
    if not _SMALLEST <= exponent <= largest:
        return _trimmed(mantissa), exponent
    return _trimmed(f"{value + 0.0:.{max(0, digits - 1 - exponent)}f}"), None


def _trimmed(decimal: str) -> str:
    return decimal.rstrip("0").rstrip(".") if "." in decimal else decimal


def number_text(value: float | None, digits: int = 6) -> str:
    """Plain text that a program can read back, such as '-0.5' or '2.5e-07'."""
    if value is None or isnan(value):
        return MISSING
    if isinstance(value, int) or not isfinite(value):
        return str(value)
    mantissa, exponent = _round(value, digits, max(_LARGEST_PLAIN, digits - 1))
    return mantissa if exponent is None else f"{mantissa}e{exponent:+03d}"


def distinct_texts(first: float, second: float, digits: int = 6) -> tuple[str, str]:
    """Two numbers as plain text, with as many more digits as it takes to tell them apart."""
    while (
        first != second and digits < _ALL_DIGITS and number_text(first, digits) == number_text(second, digits)
    ):
        digits += 1
    return number_text(first, digits), number_text(second, digits)


def rounded(value: float | None, digits: int = 5) -> str:
    """Plain text for a sentence, where a value that is missing or infinite is 'undefined'."""
    return number_text(value, digits) if value is not None and isfinite(value) else "undefined"


def figure_text(value: float, digits: int = 3) -> str:
    """Text as a journal prints it: '1.23×10⁶', '12,345' or '−0.5'."""
    if not isfinite(value):
        return MISSING
    mantissa, exponent = _round(value, digits, _LARGEST_TYPESET)
    if exponent is not None:
        return with_minus(f"{mantissa}×{power_of_ten(exponent)}")
    whole, point, decimals = mantissa.partition(".")
    if len(whole.lstrip("-")) > _LONGEST_UNGROUPED:
        whole = f"{int(whole):,}"
    return with_minus(whole + point + decimals)


def share_text(value: float) -> str:
    """Three decimals, for shares and elasticities that are compared by eye."""
    return "<0.001" if 0 < value < 0.0005 else with_minus(f"{value:.3f}")


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(SUPERSCRIPTS)


def with_minus(text: str) -> str:
    """The text with true minus signs for its hyphens."""
    return text.replace("-", "−")


def number_math(value: float, digits: int = 4) -> Math:
    """The number as part of a presentation tree."""
    if not isfinite(value):
        return p.words("undefined")
    return _math(*_round(value, digits, _LARGEST_TYPESET))


def numeral_math(text: str) -> Math:
    """A number with the digits that it was typed with, such as '0.50', '40%' or '3e-2'."""
    found = re.fullmatch(r"(-?[\d.]+)[eE]([-+]?\d+)", text)
    return _math(found[1], int(found[2])) if found else _math(text)


def _math(mantissa: str, exponent: int | None = None) -> Math:
    if mantissa.startswith("-"):
        return p.row(p.Sign("−"), _math(mantissa[1:], exponent))
    if exponent is None:
        return p.digits(mantissa)
    power = p.Indexed(p.digits("10"), above=_math(str(exponent)))
    return power if mantissa == "1" else p.row(p.digits(mantissa), p.Sign("×", 0.14, 0.14), power)
