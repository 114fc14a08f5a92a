import math

import pytest
from pytest import approx
from study_models import LUCKY, TWO_STAGES, refusal, single
from support import command, model

import lifestage

# The reading of the paper's equations from which its sensitivity column does come out.
SECOND_READING = """
    run 15 steps
    stage seeds = 100
    stage plants
    parameter g = 0.18 in 0.11..0.25
    parameter m = 0.5 in 0.3..0.7
    parameter s = 0.3 in 0.18..0.42
    parameter p = 0.66 in 0.40..0.92
    parameter f0 = 1454 in 872..2036
    phase emergence:
        seeds -> plants : s * g
        seeds -> seeds : (1 - g) * (1 - m)
    phase seeding:
        plants => seeds : p * f0 / (1 + 0.06 * plants)
        plants -> dead
"""
ISHIGAMI = """
    stage n = 1
    n -> dead
    parameter a = 0 in -pi..pi
    parameter b = 0 in -pi..pi
    parameter c = 0 in -pi..pi
    summary y = sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)
"""


def column(result, key, digits=None):
    (rows,) = result.outputs.values()
    return {
        row.parameter: getattr(row, key) if digits is None else round(getattr(row, key), digits)
        for row in rows
    }


def test_phalaris_by_its_printed_equations():
    found = column(lifestage.load("phalaris").sensitivity(outputs=["seeds"]), "relative")
    assert {name: float(f"{value:.4g}") for name, value in found.items()} == {
        "p": 1.564,
        "f0": 0.8186,
        "s": 0.8181,
        "m": 0.6155,
        "g": 0.101,
    }
    assert list(found) == ["p", "f0", "s", "m", "g"]


def test_phalaris_by_the_reading_that_gives_the_published_column():
    found = model(SECOND_READING).sensitivity(outputs=["seeds"])
    assert column(found, "relative_to_larger", 3) == {
        "f0": 0.576,
        "p": 0.570,
        "m": 0.438,
        "g": 0.104,
        "s": 0.011,
    }


def ryegrass_seeds(s=(0.93, 0.26), g=0.64, v=0.76, f=935):
    young, older, oldest = 732, 0, 0
    for _ in range(15):
        plants = v * g * (s[0] * young + s[1] * older)
        young, older, oldest = (
            f * plants / (1 + 0.34 * plants),
            s[0] * (1 - g) * young,
            s[1] * (1 - g) * older + 0.12 * oldest,
        )
    return young + older + oldest


def test_ryegrass_with_the_ages_moved_together():
    found = column(
        lifestage.load("lolium_field").sensitivity(outputs=["seeds"], one_cell=True, chance=False),
        "difference",
    )
    ends = {"f": (7, 1250), "g": (0.34, 0.8), "s": ((0.92, 0.2), (0.94, 0.35)), "v": (0.17, 0.95)}
    for name, (low, high) in ends.items():
        assert found[name] == approx(ryegrass_seeds(**{name: high}) - ryegrass_seeds(**{name: low}))
    published = {"f": 5007, "g": -1458, "s": 78, "v": 30}
    assert {name: found[name] for name in published} == approx(published, rel=0.015)


def test_dispersal_hardly_matters_in_an_even_ryegrass_field():
    """The source gives 60 for d. That does not come out of its equations from an even start."""
    field = lifestage.load("lolium_field")
    found = field.sensitivity(outputs=["seeds"], parameters=["d"], replicates=1, seed=1)
    assert abs(column(found, "difference")["d"]) < 1


def test_a_percentage_either_way():
    (row,) = single("x^2", "x = 2").sensitivity(outputs=["lambda"], percent=50).outputs["lambda"]
    assert (row.at_low, row.at_high, row.difference) == approx((1, 9, 8))
    assert (row.relative, row.relative_to_larger, row.elasticity) == approx((2, 8 / 9, 2))


def test_with_no_ranges_a_share_stops_at_one_and_zero_is_left_out():
    found = model("""
        stage n = 1
        parameter survival = 0.95
        parameter births = 0.95
        parameter kill = 0
        n -> n : survival * (1 - kill)
        n => n : births
    """).sensitivity(outputs=["lambda"])
    assert {name: (own["low"], own["high"]) for name, own in found.parameters.items()} == {
        "survival": (0.855, 1),
        "births": (0.855, 1.045),
    }
    assert found.notes[1:] == (
        "'survival' is a share, so it goes no higher than 1.",
        "With no declared range, these move by ±10%: survival and births.",
        "Left out, each because a percentage does not move it: kill.",
    )


def test_one_level_and_a_range_of_ones_own():
    field = lifestage.load("lolium_field")
    found = field.sensitivity(
        outputs=["seeds"], parameters=["s[2]", "f=500..1500"], one_cell=True, chance=False
    )
    assert column(found, "at_low") == approx(
        {"s[2]": ryegrass_seeds(s=(0.93, 0.2)), "f": ryegrass_seeds(f=500)}
    )


def test_an_end_that_cannot_be_run_is_named():
    found = single("1 - x", "x = 0.5 in 0..2").sensitivity(outputs=["lambda"])
    assert column(found, "difference") == {"x": None}
    assert found.notes[-1] == (
        "'lambda' is undefined at the high end of 'x' because the rate from 'n' to 'n' is negative."
    )


def test_chance_gives_a_difference_an_interval():
    (row,) = model(LUCKY).sensitivity(parameters=["g"], replicates=2000, seed=2).outputs["n"]
    low, high = row.difference_interval
    assert low < 100 * (1.2**10 - 0.8**10) * math.exp(10 * 0.2**2 / 2) < high


def test_sobol_indices_of_the_ishigami_function():
    found = model(ISHIGAMI).sensitivity(outputs=["y"], method="sobol", samples=4000, seed=0, steps=0)
    assert found.samples == 4096
    assert column(found, "first_order") == approx({"a": 0.3139, "b": 0.4424, "c": 0}, abs=0.02)
    assert column(found, "total") == approx({"a": 0.5576, "b": 0.4424, "c": 0.2437}, abs=0.02)


def test_morris_effects_of_a_straight_line():
    line = single("10 + 3 * a - b", "a = 1 in 0..2", "b = 1 in 1..5", "c = 1 in 0..1")
    found = line.sensitivity(outputs=["lambda"], method="morris", samples=10, seed=1)
    assert column(found, "mu") == approx({"a": 6, "b": -4, "c": 0})
    assert column(found, "mu_star") == approx({"a": 6, "b": 4, "c": 0})
    assert column(found, "sigma") == approx({"a": 0, "b": 0, "c": 0}, abs=1e-9)


@pytest.mark.parametrize("method", ["morris", "sobol"])
def test_the_printed_seed_gives_the_same_again(method):
    arguments = ["sensitivity", "phalaris", "--method", method, "--samples", 16, "--json"]
    first = command(*arguments)
    assert first.err.endswith(f"To get these random numbers again, add --seed {first.json['seed']}\n")
    assert command(*arguments, "--seed", first.json["seed"]).json == first.json


def test_no_indices_are_made_up():
    partly = single("1 - a * b", "a = 0.5 in 0..2", "b = 0.5 in 0..2")
    found = partly.sensitivity(outputs=["lambda"], method="sobol", samples=16, seed=1)
    assert column(found, "total") == {"a": None, "b": None}
    assert (
        "'lambda' has no indices, because they need its value in every set. Narrow the ranges." in found.notes
    )
    flat = single("2", "a = 0.5 in 0..2", "b = 0.5 in 0..2").sensitivity(
        outputs=["n"], method="sobol", samples=4
    )
    assert "'n' has no indices, because these parameters do not change it." in flat.notes


def test_the_tidy_table():
    columns, rows = model(TWO_STAGES).sensitivity(outputs=["young"], parameters=["f"], steps=2).table()
    assert dict(zip(columns, rows[0], strict=True)) == {
        **{
            "output": "young",
            "parameter": "f",
            "low": 1,
            "high": 5,
            "at_low": 5,
            "at_high": 25,
            "difference": 20,
        },
        **dict.fromkeys(["difference_low", "difference_high", "unit"]),
        **{"relative": approx(4 / 3), "relative_to_larger": 0.8, "elasticity": approx(1), "baseline": 15},
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "sobel"}, "There is no method 'sobel'. Did you mean 'sobol'?"),
        ({"percent": 0}, "The percentage must be above 0 and at most 100. For ±10%, give 10."),
        ({"samples": 64}, "Only morris and sobol take samples. Choose one of those methods."),
        (
            {"method": "sobol", "parameters": ["s"]},
            "The sobol method needs two parameters or more. For one, use sweep.",
        ),
        (
            {"parameters": ["s"], "percent": 5, "set": {"s": 0}},
            "'s' cannot be varied, because a percentage does not move it. Give it a range, as in s=0..1",
        ),
    ],
)
def test_refusals(options, message):
    assert refusal(model(TWO_STAGES).sensitivity, **options) == f"E605: {message}"
