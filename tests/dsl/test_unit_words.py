"""The vocabulary of units, against pint and against sizes worked by hand."""

import pytest
from pytest import approx
from support import codes, diagnostics, last

STILL = "stage n = 1\nn -> n : 1\n"


def converting(source, target):
    return f"{STILL}parameter x = 1 {{{source}}}\noutput y {{{target}}} = x"


STANDARD = {
    "m": "km cm mm um µm nm dm hm dam micron metres kilometers inch inches in ft feet yd miles mi nmi fathom "
    "furlong league chain angstrom",
    "m^2": "ha hectares are acre acres sq_ft sq_mi",
    "m^3": "l L ml mL uL dl hl litres milliliter cc gal gallons quart pint floz "
    "bu bushels peck cup imperial_pint cu_yd barrel acre_foot",
    "kg": "g mg ug ng pg Mg Gg Tg grams kilogram t tonnes dt Mt lb lbs "
    "oz ounces cwt carat troy_ounce short_ton long_ton",
    "s": "ms sec seconds min minutes h hr hours d days weeks fortnight months a yr years century",
    "J": "kJ MJ GJ joules cal kcal kilocalorie Wh kWh Btu erg",
    "W": "mW kW MW watts hp",
    "Pa": "hPa kPa MPa bar mbar atm torr psi",
    "mol": "mmol umol micromole mole moles",
    "mol/l": "M mM molar",
    "m/s": "knot knots mph kph",
    "kg*m/s^2": "N newton kN kgf lbf",
    "rad": "degree degrees deg arcmin",
    "S/m": "dS/m mS/cm",
    "1": "ppm permille",
}


@pytest.mark.parametrize("target", STANDARD)
def test_standard_units_have_the_sizes_that_pint_gives(target):
    registry, words = pytest.importorskip("pint").UnitRegistry(), STANDARD[target].split()
    lines = [
        f"parameter x{at} = 1 {{{word}}}\noutput y{at} {{{target}}} = x{at}" for at, word in enumerate(words)
    ]
    found = last(STILL + "\n".join(lines))
    for at, word in enumerate(words):
        wanted = registry.Quantity(1, word).to("" if target == "1" else target).magnitude
        assert found[f"y{at}"] == approx(wanted, rel=1e-11, abs=0), word


@pytest.mark.parametrize(
    ("source", "target", "size"),
    [
        ("mt", "kg", 1000),
        ("kt", "t", 1000),
        ("metric tons", "kg", 1000),
        ("q/ha", "kg/ha", 100),
        ("Km", "m", 1000),
        ("Hectares", "m^2", 1e4),
        ("nautical miles", "m", 1852),
        ("wk", "days", 7),
        ("yrs", "months", 12),
        ("hrs", "mins", 60),
        ("ppm", "ppb", 1000),
        ("ppm", "mg/kg", 1),
        ("‰", "g/kg", 1),
        ("tDM/ha", "kgDM/ha", 1000),
        ("kg DM ha-1", "g dry matter/m2", 0.1),
        ("gC m⁻² yr⁻¹", "t C/ha/a", 0.01),
        ("kg N/ha", "gN/m^2", 0.1),
        ("t CO2e", "kgCO2e", 1000),
        ("g a.i./ha", "kg/ha", 1e-3),
        ("kg ai ha-1", "g a.i. ha-1", 1000),
        ("g/ha a.i.", "kg/ha", 1e-3),
        ("t/ha DM", "kgDM/ha", 1000),
        ("knots/ha", "birds/km^2", 100),
        ("g dm-3", "g/l", 1),
        ("degree days", "degC days", 1),
        ("1/degree-days", "1/GDD", 1),
        ("°C d", "degree hours", 24),
        ("°Cd", "day degrees", 1),
        ("degrees Celsius", "°C", 1),
        ("slugs/m^2", "1/ha", 1e4),
        ("perch/ha", "1/km^2", 100),
        ("moles/ha", "1/km^2", 100),
        ("N/ha", "ind./km^2", 100),
        ("pups/dam", "1", 1),
        ("eggs/bag", "No.", 1),
        ("millions of fish", "thousands", 1000),
        ("1e6", "1000s", 1000),
        ("10^6", "dozen", 1e6 / 12),
        ("kEUR", "€", 1000),
        ("M€", "k€", 1000),
    ],
)
def test_the_words_of_the_field(source, target, size):
    assert last(converting(source, target))["y"] == approx(size)
    assert not codes(converting(source, target))


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("ppt", "ppm"),
        ("kgX/ha", "tX/ha"),
        ("hectars", "plots"),
        ("kilopods_t", "1"),
        ("mu", "1"),
        ("kgDM", "kgC"),
    ],
)
def test_a_word_that_is_taken_one_for_one_is_named(source, target):
    assert codes(converting(source, target)) == ["W502"]


def test_an_unknown_word_is_quiet_while_nothing_converts_it():
    assert not codes(converting("AUe/ha", "AUe/km^2"))
    assert not codes(converting("seeds/plant", "seedlings/female"))


@pytest.mark.parametrize(
    "word", ["pups/litter", "moths", "bears", "hares", "finch", "bushes", "fry", "microbes"]
)
def test_the_names_of_living_things_are_quiet_counts(word):
    assert not codes(converting(word, "1"))


def test_a_mismatch_names_the_unknown_word():
    (found,) = diagnostics(converting("hectars", "m^2"))
    assert found.code == "E501" and "'hectars' is not a known unit" in found.mend


def test_a_field_spelling_used_as_a_label_still_loads():
    text = STILL + "parameter age = 3 {yrs}\noutput y = age + 1"
    assert last(text)["y"] == 4 and codes(text) == ["W501"]


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ("parameter a = 500 {g a.i./ha}\nparameter b = 20 {EUR/kg}\noutput y {EUR/ha} = a * b", 10),
        ("parameter a = 2 {tDM}\nparameter b = 450 {gC/kgDM}\noutput y {kgC} = a * b", 900),
        ("parameter a = 500 {ppb}\nparameter b = 1 {ppm}\noutput y = a / (a + b)", 1 / 3),
        ("parameter a = 1000 {kgDM/ha}\nparameter b = 2 {tDM/ha}\noutput y = a / b", 0.5),
    ],
)
def test_the_words_in_formulas(lines, wanted):
    assert last(STILL + lines)["y"] == approx(wanted) and not codes(STILL + lines)


@pytest.mark.parametrize(("step", "unit"), [("week", "1/wk"), ("day", "d-1"), ("7 days", "1/week")])
def test_a_rate_fits_its_step_however_it_is_spelt(step, unit):
    assert last(f"step {step}\nstage n = 10\nparameter s = 0.5 {{{unit}}}\nn -> n : s")["n"] == 5
