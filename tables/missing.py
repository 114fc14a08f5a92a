"""Numbers and words that stand for a missing value."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .errors import TableError
from .rows import Floats, Mask

USUAL_CODES = (
    -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99,
    -99999, -999999, -32767, -32768, -2147483647, -2147483648,
)  # fmt: skip
# The fill values of netCDF, float32 and float64, which are matched to two digits since printing rounds them.
_FILL_VALUES = (9.97e36, 3.4e38, 1.79e308)
_LOWEST_REAL = -1e30
# These may well be real, so they are only remarked on.
_POSITIVE_CODES = (99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999, 32767, 65535, 1e20, 1e30)

_ABOUT_MISSING = re.compile(
    r"missing|no[ _-]?data|fill[ _]?value|faltante|ausente|manquant|fehlwert|fehlend", re.I
)
_NUMBER = r"(?<![\w.,/-])-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?(?![\w/-])"
_LIKE_A_CODE = re.compile(r"-.*|([789])\.?\1[789.]*0*")
_STATED = re.compile(
    r"(?:(?:value|code|flag|no[ _-]?data)\b[^\d]*?|(?:coded|marked|denoted|indicated) (?:as|by"
    rf"|with) )({_NUMBER})\W*$",
    re.I,
)


class MissingValue(TableError):
    """A value is missing where one is needed. `is_presumed` is for a usual code that might be real."""

    is_presumed = False


@dataclass(frozen=True)
class MissingCodes:
    """The codes that a file declares or a model names. `usual` says whether USUAL_CODES count as well."""

    numbers: tuple[float, ...] = ()
    words: tuple[str, ...] = ()
    usual: bool = True

    def with_declared(self, lines: Iterable[str]) -> MissingCodes:
        """Adds the codes in lines such as 'The value for missing data: -999'."""
        found, usual = list(self.numbers), self.usual
        for line in lines:
            if _ABOUT_MISSING.search(text := line.replace("−", "-")[:1000]):
                numbers = [own.replace(",", ".") for own in re.findall(_NUMBER, text, re.I)]
                found += [float(own) for own in numbers if _LIKE_A_CODE.fullmatch(own)]
                found += [float(own.replace(",", ".")) for own in _STATED.findall(text)]
                usual = usual and not re.fullmatch(r"\W*missing code\W+none\W*", text, re.I)
        return replace(self, numbers=tuple(dict.fromkeys(found)), usual=usual)

    def find(self, values: Floats) -> tuple[Mask, list[float]]:
        """Which values are codes, and any that look like one but are kept as numbers."""
        found = np.zeros(values.shape, bool)
        for code in self.numbers:
            # A float32 has other last digits as a float64, unless it is a small whole number.
            tolerance = 0 if float(code).is_integer() and abs(code) < 2**32 else 1e-6 * abs(code)
            found |= (values >= code - tolerance) & (values <= code + tolerance)
        if not self.usual or not values.size:
            return found, []
        doubtful = []
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        if low <= _LOWEST_REAL or high >= 0.99 * min(_FILL_VALUES):
            found |= values <= _LOWEST_REAL
            for fill in _FILL_VALUES:
                found |= np.abs(values / fill - 1) < 0.01
        if low <= max(USUAL_CODES):
            suspects = np.flatnonzero((values <= 0.9 * max(USUAL_CODES)) & ~found)
            own = values[suspects]
            matches = {code: np.abs(own - code) <= 1e-7 * -code for code in USUAL_CODES}
            others = own[~np.any(list(matches.values()), axis=0)]
            for code in (code for code, match in matches.items() if match.any()):
                if (np.abs(others - code) < 0.1 * -code).any():
                    doubtful.append(code)
                else:
                    found[suspects[matches[code]]] = True
        if top := next((code for code in _POSITIVE_CODES if abs(high - code) <= 1e-7 * code), None):
            rest = values[(values < high) & ~found]
            if len(rest) and top not in self.numbers and 2 * rest.max() < top:
                doubtful.append(top)
        return found, doubtful
