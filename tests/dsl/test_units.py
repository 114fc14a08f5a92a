import subprocess
import sys

import pytest
from pytest import approx
from support import codes, diagnostics, last, run


def test_an_area_in_square_metres_meets_a_stock_per_hectare():
    text = (
        "stage n = 1e4 {1/ha}\nparameter a = 0.34 {m^2}\nparameter g = 0.5\nn => n : 1 / (1 + g * a * n)\n"
        "n -> dead"
    )
    assert last(text)["n"] == approx(1e4 / 1.17)


def test_arrows_convert_between_stages_even_through_one_with_no_unit():
    text = "stage a = 1e4 {1/ha}\nstage b\nstage c {seeds/m²}\na -> b : 1\nb => c : 3\nb -> dead\nc -> dead"
    assert last(text, 2)["c"] == approx(3)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("{m} = d + 50 {cm}", 2.5),
        ("{cm} = d", 200),
        ("= d * d {ha}", 4e-4),
        ("= d > 150 {cm}", 1),
        ("= min(d, 1)", 1),
        ("= exp(d / 100 {cm})", 7.389056),
        ("{EUR/ha} = 2 {t ha-1} * 0.16 {€/kg}", 320),
        ("{g/m^2} = 1 {kg/(100 m^2)}", 10),
        ("{day} = 2 {weeks}", 14),
        ("{1/m^2} = 5e4 {rats per hectare}", 5),
    ],
)
def test_conversions(formula, value):
    assert last(f"stage n = 1\nn -> n : 1\nparameter d = 2 {{m}}\noutput y {formula}")["y"] == approx(value)


def test_a_unit_after_a_fraction_belongs_to_the_whole():
    assert last("stage n = 1\nn -> n : 1\nparameter a = 1/4 {m^2}\noutput y {cm^2} = a")["y"] == approx(2500)


def test_a_change_with_a_unit_is_converted():
    text = "stage n = 1\nn -> n : 1\nparameter a = 1 {m^2}\noutput y = a"
    assert last(text, set={"a": "2 {ha}"})["y"] == approx(2e4)


def test_biomass_makes_seeds_and_a_yearly_rate_fits_a_yearly_step():
    text = (
        "step year\nstage w = 2 {kg/m^2}\nstage s {1/m^2}\nparameter f = 3 {1/g}\nparameter k = 0.5 "
        "{1/year}\nw => s : f\nw -> w : k\ns -> dead"
    )
    assert last(text) == approx({"w": 1, "s": 6000})


@pytest.mark.parametrize(
    "line",
    [
        "n -> n : a",
        "n -> n : 1 / (1 + d * n)",
        "n -> w : 0.5",
        "n -> n : exp(a)",
        "n -> n : 0.1 {1/day}",
        "n -> n : hyperbolic(1, d, n)",
    ],
)
def test_units_that_do_not_agree(line):
    text = (
        f"step year\nstage n = 1 {{1/m^2}}\nstage w = 1 {{kg}}\nparameter a = 1 {{m^2}}\nparameter d = 1 "
        f"{{m}}\nw -> dead\n{line}"
    )
    assert "E501" in codes(text)


def test_a_mismatch_shows_both_sides():
    (found,) = diagnostics("stage n = 1 {1/m^2}\nparameter w = 2 {kg}\nn -> n : 1\noutput y = n + w")
    assert found.message == "The units do not agree: 'w' is in {kg}, but 'n' is in {1/m^2}."


def test_running_a_model_whose_units_cancel_loads_no_heavy_library():
    script = (
        "import sys, lifestage; lifestage.load('phalaris').run(); print({'pint', 'sympy', 'scipy', "
        "'matplotlib'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True).stdout
        == "set()\n"
    )


def test_a_quota_is_taken_exactly_from_classes_that_are_counted_in_thousands():
    text = """
        dimension sex = female, male
        stage deer[sex] = 0.005 {thousands}
        deer -> deer : 1
        remove 0.002 from deer
    """
    result = run(text, demographic=True, replicates=50, seed=1)
    assert (result["series"]["deer"][-1], result["sd"]["deer"][-1]) == approx((0.008, 0), abs=1e-12)
