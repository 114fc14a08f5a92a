"""Warnings of likely slips: each kind in several spellings, and correct models that look much the same."""

import pytest
from pytest import approx
from support import codes, diagnostics, last, model

import lifestage

ONE = "stage n = 10\nparameter f = 2\n"
STILL = "stage n = 10\nn -> n : 1\n"
SIR = "stage S = 9\nstage I = 1\nS -> S : rest\nI -> I : 1\n"
SEXES = "stage females = 9\nstage males = 5\nfemales -> females : 0.5\nmales -> males : 0.5\n"
AGES = "dimension age = 1..3\nstage n[age] = 5\nn -> n[next age] : 0.5\n"
CROP = STILL + "parameter harvest = 5000 {kg/ha}\n"
SPECIES = """
dimension species = a, b
stage n[species] = [10, 20]
parameter alpha[species -> species]:
    |      | from a | from b |
    | to a | 1      | 2      |
    | to b | 3      | 4      |
"""
LOCUS = "locus L = a, A\ndimension age = 1..3\nstage n[age, L] = 10\nn -> dead\n"
LOCI = "locus L = a, A\nlocus K = b, B\nstage n[L, K] = 10\nn -> dead\n"
GROW = "stage n = 100\nphase grow:\n    n -> n : 1\n"
SPRAY = GROW + "phase spray when n > 500:\n    n -> n : 0.1\n"
CONTROL = "factor control = none, spray\nparameter price[control] = [0, 45]\n"
ANNUAL = """
stage seeds = 100
stage plants
phase spring:
    seeds -> plants : 0.5
phase summer:
    output standing = plants
    plants => seeds : 2
    plants -> dead
"""
GRID = "space squares 21 x 21 spacing 1 {m}\nstage n = 1\nn -> n : 1 via k\ncoupling k = "
LINE = GRID.replace("squares 21 x 21", "line 401")

SLIPS = {
    "W312": [
        ONE + "n => n : f * n\nn -> dead",
        ONE + "let births = n * f\nn => n : births / 2\nn -> dead",
        ONE + "n => n : n * exp(f * (1 - n / 50))\nn -> dead",
        ONE + "n => n : f * n * (1 - n / 50)\nn -> dead",
        ONE + "n => n : f * n / (1 + 0.1 * n)\nn -> dead",
        ONE + "n => n : n * hassell(f, 0.1, 2, n)\nn -> dead",
        ONE + "function young(x) = f * x\nn => n : if step > 2 then young(n) else 0\nn -> dead",
        "stage n = 1\nn -> n : 0.8 * n",
        ONE + "n => n : n + f * n * (1 - n / 50)\nn -> dead",
        SIR + "S -> I : 0.001 * (S * I + S * I * step)",
        SIR + "S -> I : 0.001 * S * I",
        SIR + "let N = S + I\nS -> I : 0.3 * S * I / N",
        SEXES + "females => males : 2 * females * males / (females + males)",
        AGES + "let born = 2 * n[age]\nn => n[1] : born",
        AGES + "n[3] => n[1] : 2 * n[3]",
        AGES + "n[2..3] => n[1] : 2 * sum(n[2..3])",
        ANNUAL.replace("seeds : 2", "seeds : 2 * plants"),
    ],
    "W313": [
        CROP + "output tonnes {t/ha} = harvest / 1000",
        CROP + "output tonnes {t/ha} = 0.001 * harvest * n",
        CROP + "output grams {g/m^2} = harvest / 10",
        CROP + "parameter per_tonne = 1000\nlet t = harvest / per_tonne\noutput tonnes {t/ha} = t",
        CROP + "output tonnes {t/ha} = harvest / 1000 + 2 * harvest / 1000",
        CROP + "parameter price = 200 {EUR/t}\noutput income {EUR/ha} = price * harvest / 1000",
        CROP + "parameter goal = 4 {t/ha}\noutput met = harvest / 1000 > goal",
        CROP + "state store {t/ha} = harvest / 1000",
        CROP + "state store {t/ha}\nset store = store + harvest / 1000",
        STILL + "parameter life = 2 {year}\noutput days {day} = life * 365",
        "stage n = 3 {1/m^2}\nn -> n : 1\noutput dense {1/ha} = n * 10000",
        "stage a = 3 {1/m^2}\nstage b {1/ha}\na => b : 2 * 10000\na -> dead\nb -> dead",
    ],
    "W314": [
        "stage n = 10\nn -> n : if step == 2 or 3 then 0.1 else 0.9",
        STILL + "output x = step == 2 or 1",
        STILL + "output x = step == (2 or 3)",
        STILL + "output x = step != 2 and 3",
        STILL + "parameter late = 7\noutput x = step == 2 or late",
        STILL + "summary x = first_step(n == 2 or 3)",
        SIR + "output x = S or I > 5",
        GROW + "phase cut when step is 2 or 4 or 6:\n    n -> n : 0.5",
        AGES + "output old = sum(n where age == 2 or 3)",
    ],
    "W315": [
        SPECIES + "n -> n : 1 / (1 + 0.01 * sum(alpha * n))",
        SPECIES + "let crowding = sum(n * alpha)\nn -> n : 1 / (1 + crowding)",
        SPECIES + "n -> n : 1\noutput felt[species] = mean(alpha * n)",
    ],
    "W310": [
        LOCUS + "n[1] => n[1] : 1 inheriting L\nn[2..3] => n[1] : 1 inheriting L",
        LOCUS + "n[aa] => n[1] : 1 inheriting L\nn[aA, AA] => n[1] : 2 inheriting L",
        LOCI + "n => n : 1 inheriting L",
        LOCI + "n => n : 1 inheriting K(mutation = 0.1)",
    ],
    "W316": [
        SPRAY + "    output cost = 45",
        SPRAY + "    output killed = 0.9 * n",
        SPRAY + "    let cost = 45\noutput profit = 100 - cost",
        SPRAY + "    let cost = 45\nphase pay:\n    set money = money - cost\nstate money",
        CONTROL + GROW + "phase cut when control is spray:\n    output cost = 45",
    ],
    "W307": [
        ANNUAL + "summary peak = highest(plants)",
        ANNUAL + "let crop = 2 * plants\nsummary all = total(crop)",
        ANNUAL + "summary gone = first_step(plants < 1)",
        ANNUAL + "summary ratio = last(plants / (plants + seeds))",
        ANNUAL + "output ratio = seeds / (1 + plants)",
        ANNUAL.replace("stage plants", "stage plants = 1") + "summary peak = highest(plants)",
    ],
    "W317": [
        GRID + "exponential(3 {m}, reach = 6 {m})",
        GRID + "gaussian(300 {cm}, reach = 5 {m})",
        GRID + "fat_tailed(3, 1, reach = 4)",
        LINE + "exponential(3, reach = 9)",
    ],
    "W318": [
        ONE + "n -> n : 1\noutput x = f + 10%",
        STILL + "parameter cut = 5%\noutput x = n - cut",
        STILL + "parameter s = 0.5\noutput x = s\nscenario poor:\n    s = s - 10% from step 3",
    ],
}
SOUND = [
    SIR + "S -> I : 0.01 * I",
    SIR + "S -> I : 0.3 * I / (S + I)",
    SIR + "let cases = 0.01 * S * I\nS -> I : cases / S",
    SIR + "S -> I : 0.1 * S * I / (25 + S^2)",
    SEXES + "females => males : 0.1 * males",
    SEXES + "males => females : 2 * males / (females + males)",
    SEXES + "let pairs = 2 * females * males / (females + males)\nfemales => males : pairs / max(females, 1)",
    ONE + "n => n : f * n / (5 + n) * (1 - n / 100)\nn -> dead",
    ONE + "n => n : f * 0.1 * n / (1 + 0.1 * n)\nn -> dead",
    ONE + "n => n : f * (1 - exp(-0.1 * n))\nn -> dead",
    ONE + "n => n : f\nn -> dead : 0.001 * n\nn -> n : rest",
    AGES + "n[3] => n[1] : 0.1 * n[2]",
    CROP + "output tonnes {t/ha} = harvest",
    CROP + "output straw {g/m^2} = 0.1 * harvest",
    CROP + "output thousands = harvest / 1000",
    CROP + "parameter area = 1000 {ha}\noutput each {t/ha^2} = harvest / area",
    STILL + "parameter on = 1\noutput x = step == 2 or step == 3 or on",
    STILL + "parameter dose = 2.5\noutput x = dose and n > 5",
    SPECIES + "n -> n : 1 / (1 + sum(alpha[j -> species] * n[j]))\noutput all = sum(alpha * n)",
    LOCUS + "n[2..3] => n[1] : 1 inheriting L",
    LOCUS + "n[1] => n[1] : 1 inheriting L\nn[2] => n[2] : 1 inheriting L",
    LOCUS
    + "n[1] => n[1] : 1 inheriting L(fathers = n[1, 2])\nn[2] => n[1] : 1 inheriting L(fathers = n[1, 2])",
    LOCI + "n => n : 1 inheriting L and K",
    LOCI + "n => n[K] : 1 inheriting L",
    SPRAY + "    output cost = if n > 500 then 45 else 0\n    output present = n",
    SPRAY + "    let kill = 0.9\n    n => n : kill",
    CONTROL + GROW + "phase cut when control is spray:\n    output cost = price",
    ANNUAL + "summary peak = highest(standing)\nsummary all = highest(seeds + plants)",
    GRID + "gaussian(2, reach = 6)",
    GRID + "exponential(1, reach = 7)",
    STILL + "parameter s = 0.5\noutput x = (1 - 10%) * (s + 5%) * (100% - 3%)",
]


@pytest.mark.parametrize(("code", "text"), [(code, text) for code, texts in SLIPS.items() for text in texts])
def test_a_slip_is_warned_of(code, text):
    found = [own for own in diagnostics(text) if own.code == code]
    assert found and all(own.span and own.mend for own in found)


@pytest.mark.parametrize("text", SOUND)
def test_a_correct_model_is_not(text):
    assert [str(own) for own in diagnostics(text) if own.code in SLIPS or own.severity == "error"] == []


def test_the_numbers_stay_and_the_mend_gives_what_was_meant():
    text = SLIPS["W315"][0]
    (found,) = diagnostics(text)
    mended = text.replace(found.span.text, found.mend.partition("write ")[2].rstrip("."))
    assert last(text)["n"] == approx(30 / 2.6)
    assert last(mended)["n"] == approx(10 / 1.5 + 20 / 2.1)


def test_a_percentage_in_a_single_change():
    result = model(ONE + "n => n : f\nn -> dead").run(1, set={"f": "f - 10%"})
    (found,) = result.warnings
    assert (found.code, result.series["n"][-1]) == ("W318", approx(19))
    assert "f * (1 - 10%)" in found.mend


@pytest.mark.parametrize("space", [GRID, GRID.replace("squares", "hexagons"), LINE])
@pytest.mark.parametrize(
    ("name", "size", "reach"), [("exponential", 0.3, 1), ("exponential", 3, 6), ("gaussian", 5, 7.5)]
)
def test_the_size_left_of_a_kernel_is_that_of_a_run(space, name, size, reach):
    text = space.replace("n = 1", "n = at_centre") + f"{name}({size}, reach = {reach})\n"
    if name == "exponential":
        text += "output size = landscape_total(n * distance_from_centre)"
    else:
        text += "output size = sqrt(landscape_total(n * (cell_x - landscape_total(n * cell_x))^2))"
    found = next(own for own in diagnostics(text) if own.code == "W317")
    assert found.message.endswith(f"to about {last(text)['size']:.2g}.")


def test_a_comment_silences_the_warnings_that_it_names_on_its_own_line():
    text = ONE + "n => n : f * n {}\nn -> n : if step == 2 or 3 then 0.1 else 0.9 {}"
    assert codes(text.format("", "")) == ["W312", "W314"]
    assert codes(text.format("# allow W312: pairs meet", "# allow W312")) == ["W314"]
    assert codes(text.format("# pairs # allow W301, W312", "#allow W314")) == []
    assert codes(STILL + "parameter spare = 1 # allow W304") == []
    assert codes("stage n = 1\nn -> n : -1 # allow E302") == ["E302"]


def test_a_warning_from_a_run_is_silenced_too():
    text = "stage n = 1\nparameter s = 0.5\nn -> n : s * step"
    assert [own.code for own in model(text).run(4).warnings] == ["W301"]
    allowed = model(text + " # allow W301")
    assert allowed.run(4).warnings == allowed.sweep({"s": [0.4, 0.5]}, outputs=["n"], steps=4).warnings == ()


def test_silence_does_not_let_impossible_moves_be_drawn():
    text = """
        space patches a, b
        coupling k[patch -> patch]:  # allow W301
            |      | from a | from b |
            | to a | 0.9    | 0      |
            | to b | 0.9    | 1      |
        stage n = 10
        n -> n : 1 via k
    """
    assert codes(text) == []
    with pytest.raises(lifestage.ModelError, match="E308"):
        model(text).run(1, demographic=True)


def test_from_chooses_the_paired_dimension_of_a_table_that_also_has_a_factor():
    text = """
        factor crop = wheat, legume
        dimension species = a, b
        stage n[species] = [10, 20]
        parameter alpha[crop, species -> species]:
            |              | from a | from b |
            | wheat, to a  | 1      | 2      |
            | wheat, to b  | 3      | 4      |
            | legume, to a | 9      | 9      |
        n -> n : 1 / (1 + 0.01 * sum(alpha[j -> species] * n[j]))
    """
    assert last(text)["n"] == approx(10 / 1.5 + 20 / 2.1)
