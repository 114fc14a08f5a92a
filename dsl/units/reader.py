"""Reads the text between curly brackets as a unit."""

from __future__ import annotations

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

from ..diagnostics import Span, fault
from ..spec import DAYS_IN
from .algebra import PURE, Unit
from .vocabulary import OF_SUBSTANCE

_SAME_AS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "$": "USD", "£": "GBP", "¥": "JPY"}
_SAME_AS |= {"y": "year", "yr": "year", "ac": "acre", "Ha": "ha", "HA": "ha", "C": "degC", "F": "degF"}
_SAME_AS |= {"kgs": "kg", "Kg": "kg", "KG": "kg", **{f"{word}s": word for word in DAYS_IN}}
_ZEROS = {"hundred": 2, "thousand": 3, "million": 6, "billion": 9, "trillion": 12}
_UNCLEAR = {"ton": "t, for the metric tonne", "cent": "the whole currency, such as EUR", "pound": "lb or GBP"}
_DEGREE = r"(?:°|\bdeg(?:rees?)?)"
# Each phrase in turn is rewritten as symbols, signs and powers.
_PHRASES = {
    "[−–]": "-",
    "[·×⋅]": "*",
    r"\*\*": "^",
    r"\^\s*\((-?[\d.]+)\)": r"^\1",
    r"\bper[ _]?mille?\b|‰": "permille",
    r"\bparts per (m|b)illion\b": r"pp\1",
    r"\bper\b": "/",
    r"\bof\b": " ",
    "#": "n",
    r"\ba\.i\.?": "ai",
    r"\bmetric ton(?:ne)?s?\b": "t",
    r"\b(nautical|short|long|imperial|fluid|board) (mile|ton|gallon|ounce|foot|feet)s?\b": r"\1_\2",
    r"\bfl\.? oz\b": "floz",
    r"\b(?:square|sq\.?)\s+(\w+)": r"\1^2",
    r"\b(?:cubic|cu\.?)\s+(\w+)": r"\1^3",
    r"\s+squared\b": "^2",
    rf"{_DEGREE}[ _]?(?:C|[Cc]elsius|[Cc]entigrade)\b|\b[Cc]elsius\b|\boC\b": "degC",
    rf"{_DEGREE}[ _]?(?:F|[Ff]ahrenheit)\b|\b[Ff]ahrenheit\b": "degF",
    rf"(?i)(?:growing )?{_DEGREE}[ _*.-]?(day|d|hour)s?\b": r"(degC \1)",
    rf"\b(day)[ _-]{_DEGREE}(?!\w)": r"(degC \1)",
    r"°(?!\w)": "deg",
    r"\b(1000+)s\b": r"\1",
    r"\bk([€$£¥])": r"1000 \1",
    r"\bM([€$£¥])": r"1000000 \1",
}
_PART = re.compile(
    rf"\s*(?:(?P<symbol>{OF_SUBSTANCE}|°?[^\W\d]+|[€$£¥]|1(?!\d|e\d|\.\d))"
    r"|(?P<number>\d+(?:\.\d+)?(?:e\d{1,2})?)|(?P<sign>[*/().]))"
    r"(?:(?:\s*\^\s*|(?<=[^\W\d])|(?<=[\w.])(?=-))(?P<power>-?\d{1,2}(?:\.\d{1,3})?))?"
)


def read_unit(text: str, span: Span) -> Unit:
    """The unit that a text names. Raises ModelError if it cannot be read, or could be more than one."""
    if "%" in text or "percent" in text:
        raise fault("E502", "Per cent is not a unit here.", span, "Write the sign after the number: 66%")
    plain = _in_symbols(text)
    if word := next((word for word in _UNCLEAR if re.search(rf"\b{word}s?\b", plain)), None):
        raise fault("E502", f"'{word}' could be more than one unit.", span, f"Write {_UNCLEAR[word]}.")
    if (unit := _parsed(plain)) is None:
        mend = "Write units like {m^2}, {1/ha}, {seeds/m^2} or {EUR/kg}."
        raise fault("E502", f"The unit {{{text}}} cannot be read.", span, mend)
    return unit


@lru_cache(maxsize=1024)
def _in_symbols(text: str) -> str:
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda found: "^" + found[0], text.replace("º", "°"))
    text = unicodedata.normalize("NFKC", text)
    for phrase, symbols in _PHRASES.items():
        text = re.sub(phrase, symbols, text)
    many = rf"(?i)\b({'|'.join(_ZEROS)})s?\b"
    return re.sub(many, lambda found: str(10 ** _ZEROS[found[1].lower()]), text).strip()


@lru_cache(maxsize=1024)
def _parsed(text: str) -> Unit | None:
    unit, signs, dividing, position = PURE, [1], False, 0
    while position < len(text) and text != "-":
        if not (part := _PART.match(text, position)) or (part["sign"] and part["power"]):
            return None
        position = part.end()
        sign = -signs[-1] if dividing else signs[-1]
        if part["sign"] == "(":
            signs.append(sign)
        elif part["sign"] == ")":
            if len(signs) == 1:
                return None
            signs.pop()
        elif (symbol := part["symbol"] or part["number"]) and symbol != "1":
            if part["number"] and not 0 < float(symbol) < 1e15:
                return None
            unit *= Unit(((_SAME_AS.get(symbol, symbol), Fraction(1)),)) ** (
                Fraction(part["power"] or 1) * sign
            )
        # In {1/100 m^2} the number belongs with the unit after it.
        dividing = part["sign"] == "/" or (dividing and bool(part["number"]))
    return unit if len(signs) == 1 and not text.endswith("/") else None
