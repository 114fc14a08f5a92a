"""The units of parameters that have none, and the slips that they would hide."""

from math import exp

import pytest
from pytest import approx
from support import last, model, unit_codes, unit_faults

MONTHLY = """
step month
stage n = 100
parameter F = 0.4 {1/year}
parameter K = 1000
parameter share = 0.5
parameter dt = 1/12
parameter age = 5
"""


@pytest.mark.parametrize(
    "rate",
    [
        "ricker(F, K, n)",
        "logistic_growth(F, K, n)",
        "exp(-share * F)",
        "exp(-F * (1 - share))",
        "1 - share * F",
    ],
)
def test_a_yearly_rate_in_a_monthly_step_is_refused(rate):
    (found,) = unit_faults(f"{MONTHLY}n => n : {rate}\nn -> dead")
    assert (found.code, found.message) == ("E501", "This is a rate per year, but a step is one month.")
    assert found.span.line == 8


@pytest.mark.parametrize(
    "rate", ["exp(-share * F * dt)", "exp(-share * F / 12)", "exp(-share * F * 1 {month})"]
)
def test_a_rate_that_is_converted_is_quiet(rate):
    text = f"{MONTHLY}n -> n : {rate}"
    assert last(text)["n"] == approx(100 * exp(-0.2 / 12)) and not unit_codes(text)


@pytest.mark.parametrize("lines", ["n -> n : exp(-F * age)", "n -> n : 1\noutput yearly = exp(-share * F)"])
def test_a_rate_that_may_be_meant_only_warns(lines):
    assert unit_codes(MONTHLY + lines) == ["W501"]


@pytest.mark.parametrize("step", ["step year", ""])
def test_a_yearly_rate_fits_a_step_that_may_be_a_year(step):
    assert not unit_codes(MONTHLY.replace("step month", step) + "n => n : ricker(F, K, n)\nn -> dead")


def test_a_coefficient_may_be_per_unit_of_a_yearly_amount():
    assert not unit_codes(MONTHLY + "parameter rain = 2 {mm/year}\nn -> n : exp(-share * rain)")


TWO_SCALES = "stage p = 1 {1/m^2}\nstage q = 1 {1/ha}\nparameter K = 10\n"


def test_one_parameter_in_two_units():
    (found,) = unit_faults(TWO_SCALES + "p -> p : 1 - p / K\nq -> q : 1 - q / K")
    assert (found.code, found.message) == (
        "W503",
        "'K' has no unit. It is in {1/m^2} on line 4, but not here.",
    )


def test_a_parameter_that_would_have_to_hold_a_conversion():
    text = "stage slugs = 10 {1/ha}\nstage crop = 500 {g/m^2}\nparameter bite = 2\nslugs -> slugs : 1\n"
    assert unit_codes(text + "crop -> crop : 1\nremove bite * slugs from crop") == ["W501"]


def test_check_shows_how_each_unit_was_read_or_inferred():
    checkup = model("""
        stage fish = 10 {mt/ha}
        parameter a = 0.1
        parameter s = 0.5
        parameter spare = 2
        fish -> fish : s / (1 + a * fish)
    """).check()
    assert [tuple(own.values())[:4] for own in checkup.to_dict()["units"]] == [
        ("fish", "mt/ha", "declared", 1),
        ("a", "ha/mt", "inferred", 5),
        ("s", "1", "inferred", 5),
        ("spare", None, "unknown", 4),
    ]
    assert "fish   {mt/ha}: ha is 10000 m^2; mt is 1000 kg" in repr(checkup)


def test_a_model_without_units_is_told_nothing_of_them():
    assert model("stage n = 1\nparameter s = 0.5\nn -> n : s").check().to_dict()["units"] == []
