"""The words that are units. Any other word counts things, as 'seeds' does."""

from __future__ import annotations

import difflib
import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from ..spec import DAYS_IN

LENGTH, MASS, TIME = "[length]", "[mass]", "[time]"


@dataclass(frozen=True)
class Measure:
    """What one word stands for: its size in SI units, and the powers of its dimensions.

    `role` tells apart the words with no dimension. `substance` is what a mass is of. An `informal` word is a
    spelling from the field, such as 'wk' or 'kgDM', which a model may also use as a mere label.
    """

    size: float = 1.0
    dimensions: tuple[tuple[str, int], ...] = ()
    role: Literal["count", "ratio", "angle"] = "count"
    substance: str = ""
    informal: bool = False


def _of(length: int = 0, mass: int = 0, time: int = 0, **others: int) -> Measure:
    powers = {LENGTH: length, MASS: mass, TIME: time} | {f"[{name}]": own for name, own in others.items()}
    return Measure(dimensions=tuple((name, power) for name, power in powers.items() if power))


_DAY, _INCH, _POUND = 86400, 0.0254, 0.45359237
_FOOT, _SURVEY_FOOT, _YEAR = 12 * _INCH, 1200 / 3937, float(DAYS_IN["year"] * _DAY)
_ACRE, _GALLON, _BUSHEL = 43560 * _SURVEY_FOOT**2, 231 * _INCH**3, 2150.42 * _INCH**3

# Each entry is 'symbols | names | informal spellings'. Names may take a prefix and a plural.
_TABLE: dict[Measure, dict[str, float]] = {
    _of(length=1): {
        "m | metre meter |": 1,
        "μ | micron |": 1e-6,
        "Å | angstrom |": 1e-10,
        "| | Km KM kms": 1000,
        "in inches | inch |": _INCH,
        "ft feet | foot |": _FOOT,
        "yd | yard | yds": 3 * _FOOT,
        "mi | mile |": 5280 * _FOOT,
        "nmi | nautical_mile |": 1852,
        "| fathom |": 6 * _SURVEY_FOOT,
        "| league |": 15840 * _SURVEY_FOOT,
        "| furlong |": 660 * _SURVEY_FOOT,
    },
    _of(length=2): {
        "ha | hectare |": 1e4,
        "| are |": 100,
        "| acre |": _ACRE,
        "| decare | daa": 1000,
        "| | sqm": 1,
        "| | sqkm": 1e6,
        "sq_in | square_inch |": _INCH**2,
        "sq_ft square_feet | square_foot | sqft": _FOOT**2,
        "sq_yd | square_yard |": 9 * _FOOT**2,
        "sq_mi | square_mile |": (5280 * _FOOT) ** 2,
    },
    _of(length=3): {
        "l L ℓ | litre liter | ltr": 1e-3,
        "cc | |": 1e-6,
        "| stere |": 1,
        "gal | gallon |": _GALLON,
        "qt | quart |": _GALLON / 4,
        "pt | pint |": _GALLON / 8,
        "| imperial_pint |": 4.54609e-3 / 8,
        "floz | fluid_ounce |": _GALLON / 128,
        "tbsp | tablespoon |": _GALLON / 256,
        "tsp | teaspoon |": _GALLON / 768,
        "bbl | barrel |": 31.5 * _GALLON,
        "UK_gallon | imperial_gallon |": 4.54609e-3,
        "bu | bushel |": _BUSHEL,
        "cu_yd | cubic_yard |": 27 * _FOOT**3,
        "cu_ft cubic_feet | cubic_foot |": _FOOT**3,
        "board_feet | board_foot |": _FOOT**3 / 12,
        "acre_feet | acre_foot |": _ACRE * _SURVEY_FOOT,
    },
    _of(mass=1): {
        "g | gram gramme | gm gms": 1e-3,
        "| | mcg": 1e-9,
        "| | kilo kilos": 1,
        "| quintal | q qtl": 100,
        "t | tonne metric_ton | mt MT": 1000,
        "lb lbs | |": _POUND,
        "oz | ounce |": _POUND / 16,
        "| troy_ounce |": 0.0311034768,
        "| carat |": 2e-4,
        "cwt | hundredweight |": 100 * _POUND,
        "US_ton | short_ton |": 2000 * _POUND,
        "UK_ton | long_ton |": 2240 * _POUND,
    },
    _of(time=1): {
        **{f"| {word} |": float(days * _DAY) for word, days in DAYS_IN.items()},
        "s sec | second | secs": 1,
        "min | minute | mins": 60,
        "h hr | | hrs": 3600,
        "d | |": _DAY,
        "| | wk wks": 7 * _DAY,
        "| | mo mos mth mths": _YEAR / 12,
        "a | | yrs annum": _YEAR,
        "| common_year |": 365 * _DAY,
        "centuries | century |": 100 * _YEAR,
        "millennia | millennium | ka kyr": 1000 * _YEAR,
        "| | Ma Myr": 1e6 * _YEAR,
    },
    _of(time=-1): {"Hz Bq | hertz becquerel |": 1, "Ci | curie |": 3.7e10},
    _of(length=1, time=-1): {"kn | |": 1852 / 3600, "kph | |": 1 / 3.6, "mph | |": 0.44704},
    _of(length=1, mass=1, time=-2): {"| newton |": 1, "kgf | |": 9.80665, "lbf | |": _POUND * 9.80665},
    _of(length=2, mass=1, time=-2): {
        "J | joule |": 1,
        "cal | calorie |": 4.184,
        "| | Kcal": 4184,
        "Wh | watt_hour |": 3600,
        "Btu | |": 1055.056,
        "| erg |": 1e-7,
    },
    _of(length=2, mass=1, time=-3): {"W | watt |": 1, "hp | horsepower |": 745.69987158227},
    _of(mass=1, time=-2): {"Ly | langley |": 41840},
    _of(length=-1, mass=1, time=-2): {
        "Pa | pascal |": 1,
        "bar | bar |": 1e5,
        "atm | atmosphere |": 101325,
        "| torr | mmHg": 101325 / 760,
        "psi | |": _POUND * 9.80665 / _INCH**2,
    },
    _of(length=2, time=-2): {"Gy Sv | gray sievert |": 1},
    _of(substance=1): {"mol | |": 1},
    _of(length=-3, substance=1): {"M | molar |": 1000},
    _of(temperature=1): {"K degK °K | kelvin |": 1},
    _of(luminosity=1): {"cd lm | candela lumen |": 1},
    _of(length=-2, luminosity=1): {"lx | lux |": 1},
    _of(current=1): {"A | ampere amp |": 1},
    _of(length=2, mass=1, time=-3, current=-1): {"V | volt |": 1},
    _of(length=-2, mass=-1, time=3, current=2): {"S | siemens |": 1},
    # Degrees do not convert by a factor alone, so each scale stands apart.
    _of(celsius=1): {"degC | |": 1},
    _of(fahrenheit=1): {"degF | |": 1},
    _of(time=1, celsius=1): {"°Cd | | DD GDD degreeday degreedays": _DAY},
    Measure(role="ratio"): {"permille | |": 1e-3, "ppm | | ppmv": 1e-6, "| | ppb ppbv": 1e-9},
    Measure(role="angle"): {
        "rad | radian |": 1,
        "deg | degree |": math.pi / 180,
        "arcmin | arcminute |": math.pi / 10800,
        "arcsec | arcsecond |": math.pi / 648000,
    },
    Measure(): {
        "| dozen |": 12,
        "k | |": 1e3,
        "| lakh |": 1e5,
        "mio mln | |": 1e6,
        "| crore |": 1e7,
        "bn | |": 1e9,
    },
}
_SYMBOLS, _NAMES = dict[str, Measure](), dict[str, Measure]()
for _kind, _entries in _TABLE.items():
    for _entry, _size in _entries.items():
        _symbols, _names, _informal = (part.split() for part in _entry.split("|"))
        _measure = replace(_kind, size=_size)
        _SYMBOLS |= dict.fromkeys(_symbols, _measure) | dict.fromkeys(
            _informal, replace(_measure, informal=True)
        )
        _NAMES |= dict.fromkeys(_names, _measure)

# These count things, and are units only where the dimensions leave no other reading.
HOMONYMS = {
    "dam": replace(_SYMBOLS["m"], size=10),
    "N": _NAMES["newton"],
    **dict.fromkeys(("mole", "moles"), _SYMBOLS["mol"]),
    **dict.fromkeys(("knot", "knots"), _SYMBOLS["kn"]),
    **dict.fromkeys(("peck", "pecks"), replace(_SYMBOLS["l"], size=_BUSHEL / 4)),
    **dict.fromkeys(("cup", "cups"), replace(_SYMBOLS["l"], size=_GALLON / 16)),
    **dict.fromkeys(("chain", "chains"), replace(_SYMBOLS["m"], size=66 * _SURVEY_FOOT)),
}
# Counts that would otherwise look like units.
_COUNTS = re.compile("n|nos?|nr|pl|pls|plts?|spp?|pcs?|ct|cfu|hd|ox|bush(es)?")

_POWERS_OF_TEN = {"p": -12, "n": -9, "μ": -6, "u": -6, "m": -3, "c": -2, "d": -1, "da": 1, "h": 2, "k": 3}
_POWERS_OF_TEN |= {"M": 6, "G": 9, "T": 12, "P": 15}
_POWERS_OF_TEN |= {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2, "deci": -1, "deca": 1}
_POWERS_OF_TEN |= {"hecto": 2, "kilo": 3, "mega": 6, "giga": 9, "tera": 12, "peta": 15}
_LONG_PREFIX = "|".join(prefix for prefix in _POWERS_OF_TEN if len(prefix) > 2)
_PREFIXED = [
    re.compile(form)
    for form in (
        r"(da|[pnμumcdhkMGTP])(m|g|l|L|J|W|Wh|mol|Pa)",
        r"([nμumdkM])(s|M|S|V|A|N|Hz|Bq|Gy|Sv|lx|cal|bar)",
        r"([dkMG])(t|ha)",
        r"([kM])([A-Z]{3})",
        rf"({_LONG_PREFIX})(\w+)",
    )
]
_CURRENCY = re.compile("[A-Z]{3}")
_BASE_UNITS = {LENGTH: "m", MASS: "kg", TIME: "s", "[substance]": "mol", "[temperature]": "K"}
_BASE_UNITS |= {"[luminosity]": "cd", "[current]": "A", "[celsius]": "degC", "[fahrenheit]": "degF"}

_SUBSTANCES = {
    "dry matter": r"DM|DW|dw|dwt|dry[ _](?:matter|weight|mass|wt)",
    "fresh weight": r"FM|FW|fw|WW|ww|(?:fresh|wet)[ _](?:matter|weight|mass|wt)",
    "active ingredient": r"a\.i\.?|a\.s\.?|ai|AI|active[ _](?:ingredient|substance)",
    "acid equivalent": r"a\.e\.?|ae",
    "CO2": r"CO2(?:-?eq?)?",
    **{name: name for name in ("C", "N", "P", "K", "S", "O2", "H2O", "OM", "AFDW")},
    **{name: name for name in ("P2O5", "K2O", "CH4", "N2O", "NO3", "NH4", "NH3")},
}
_AMOUNT = r"(?:[kKmμunMGTP]?g|kgs|[dkmMG]?t|lbs?|oz|[nμumk]?mol|tonnes?|(?:kilo)?grams?)"
# An amount of something, such as 'kgDM' or 'g a.i.', which is read as one word.
OF_SUBSTANCE = rf"{_AMOUNT}[ _-]?(?:{'|'.join(_SUBSTANCES.values())})(?![^\W\d])"


@lru_cache(maxsize=1024)
def measure(word: str) -> Measure | None:
    """What a word stands for; None if it is no unit."""
    if word[0].isdigit():
        return Measure(float(word))
    if word in HOMONYMS or _COUNTS.fullmatch(word):
        return None
    if found := _SYMBOLS.get(word) or _NAMES.get(word) or _NAMES.get(word.removesuffix("s")):
        return found
    if _CURRENCY.fullmatch(word):
        return Measure(dimensions=((word, 1),))
    for form in _PREFIXED:
        if (parts := form.fullmatch(word)) and (found := HOMONYMS.get(parts[2]) or measure(parts[2])):
            return replace(found, size=found.size * 10.0 ** _POWERS_OF_TEN[parts[1]])
    for substance, form_text in _SUBSTANCES.items():
        if re.fullmatch(form_text, word):
            return Measure(substance=substance)
        if parts := re.fullmatch(rf"({_AMOUNT})[ _-]?(?:{form_text})", word):
            amount = measure(parts[1].replace("K", "k").replace("kgs", "kg"))
            return amount and replace(amount, substance=substance, informal=" " not in word)
    if len(word) > 3 and word.lower() != word and (found := measure(word.lower())):
        return replace(found, informal=True)
    return None


@lru_cache(maxsize=1024)
def is_doubtful(word: str) -> bool:
    """Whether a word is no known unit, yet looks more like one than like the name of things counted."""
    if measure(word) or word in HOMONYMS or _COUNTS.fullmatch(word.lower()):
        return False
    is_abbreviation = len(word) < 3 or not re.search("[aeiouy]", word.lower()) or word[1:] != word[1:].lower()
    has_prefix = re.match(
        rf"(?:{_LONG_PREFIX})(?!ped|b|org|alg|site|plot|filar|pod|plank|faun)|[°μ]|k[bcdfgjmpst]", word
    )
    has_unit = any(measure(part) for part in word.split("_") if part)
    # Short names are a letter away from too many animals: 'bar' from 'bear', 'month' from 'moth'.
    long_names = [name for name in _NAMES if len(name) > 5 and name[0] == word[0]]
    is_misspelt = difflib.get_close_matches(word.removesuffix("s"), long_names, 1, 0.85)
    return bool(is_abbreviation or has_prefix or has_unit or is_misspelt)


def meaning(word: str) -> str:
    """How a word is read, in the units that everybody knows: '1000 kg' for 'mt', or 'a count'."""
    if (found := measure(word)) is None:
        return "not a known unit, so a count" if is_doubtful(word) else "a count"
    if found.dimensions and _CURRENCY.fullmatch(currency := found.dimensions[0][0]):
        return "a currency" if word == currency else f"{found.size:g} {currency}"
    size, powers = found.size, dict(found.dimensions)
    names = _BASE_UNITS
    if powers.get(TIME) == 1:
        size, names = size / _DAY, names | {TIME: "day"}
    parts = [names[name] if power == 1 else f"{names[name]}^{power}" for name, power in powers.items()]
    parts += ["rad"] if found.role == "angle" else []
    parts += [f"of {found.substance}"] if found.substance else []
    return " ".join([f"{size:g}", *parts])
