"""Units with a size but no dimension, such as {mg/kg} and {millions}."""

from math import exp, log

import numpy as np
import pytest
from pytest import approx
from support import last, model, run, unit_codes

QUANTITIES = """
step day
stage fish = 100 {millions}
fish -> fish : 1
parameter dose = 20 {mg/kg}
parameter light = 14 {hours/day}
parameter basal = 30 {m^2/ha}
parameter K = 400000 {thousands}
parameter heads = 2e8 {1}
parameter angle = 15 {degrees}
parameter a = 0.01
parameter ld50 = 20
"""


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        ("= dose > 10", 1),
        ("= light > 12 and basal > 25 and fish < 150", 1),
        ("= dose >= ld50", 1),
        ("= max(light, 16)", 16),
        ("= clamp(dose, 0, 15)", 15),
        ("= if light > 15 then dose else 5", 5),
        ("= exp(-0.02 * basal)", exp(-0.6)),
        ("= exp(-a * light)", exp(-0.14)),
        ("= exp(-a * dose * light)", exp(-2.8)),
        ("= exp(-2 + 0.02 * basal + a * dose)", exp(-1.2)),
        ("= exp(-0.001 * dose^2)", exp(-0.4)),
        ("= logistic(1, 0.5, 12, light)", 1 / (1 + exp(-1))),
        ("= log_logistic(0, 1, 2, ld50, dose)", 0.5),
        ("= dose / (dose + ld50)", 0.5),
        ("= hyperbolic(4, a, fish)", 2),
        ("= 1 / (1 + 0.01 * fish)", 0.5),
        ("= log(dose)", log(20)),
        ("= log(fish + 1)", log(101)),
        ("= sqrt(fish)", 10),
        ("= floor(light / 4)", 3),
        # Where every unit is known, they convert.
        ("= basal > 5%", 0),
        ("= 1 - basal", 0.997),
        ("= exp(-basal)", exp(-0.003)),
        ("= 1 - fish / K", 0.75),
        ("= 1 + 50 {kg/g} * dose", 2),
        ("= fish / K", 0.25),
        ("= dose / 40000 {ppb}", 0.5),
        ("= (1 {ppm})^2 / (2000 {ppb})^2", 0.25),
        ("= 2 {1/ppm} * 500 {ppb}", 1),
        ("= fish / K > 0.2", 1),
        ("= fish / heads < 0.6", 1),
        ("= ricker(a, K, fish)", exp(0.0075)),
        ("= dose > 0.01 {g/kg}", 1),
        ("{thousands} = 0.5 * fish", 5e4),
        ("{1} = a * fish", 1e6),
        ("{mg} = dose * 500 {g}", 10),
        ("= sin(2 * angle)", 0.5),
    ],
)
def test_a_quantity_stays_in_the_unit_written(formula, wanted):
    assert last(f"{QUANTITIES}output y {formula}")["y"] == approx(wanted)


@pytest.mark.parametrize(
    ("formula", "wanted"), [("24 - light", 10), ("fish + 5", 105), ("1 - 0.02 * basal", 0.4)]
)
def test_a_sum_that_could_be_read_two_ways_is_flagged(formula, wanted):
    text = f"{QUANTITIES}output y = {formula}"
    assert last(text)["y"] == approx(wanted) and unit_codes(text) == ["W501"]


@pytest.mark.parametrize("formula", ["logistic(1, 0.5, 12, light)", "1 - dose / ld50", "exp(-a * basal)"])
def test_a_formula_with_one_reading_is_quiet(formula):
    assert not unit_codes(f"{QUANTITIES}output y = {formula}")


@pytest.mark.parametrize(
    ("arrow", "wanted"),
    [
        ("n -> n : basal", 0.3),
        ("n -> n : a * dose", 20),
        ("n -> n : 0.001 * fish", 10),
        ("n => n : a * fish\nn -> dead", 100),
        ("parameter brood = 2 {thousand eggs}\nn => n : a * brood\nn -> dead", 2000),
        ("n -> dead\nfish => n : a", 1e6),
    ],
)
def test_rates_of_arrows(arrow, wanted):
    assert last(f"{QUANTITIES}stage n = 100 {{1}}\n{arrow}")["n"] == approx(wanted)


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [("1 - n / K", 0.5), ("exp(-r * n / K)", exp(-1)), ("n > 6 {thousand}", 0), ("n + K", 15000)],
)
def test_a_stage_with_no_unit_counts_individuals(formula, wanted):
    text = "stage n = 5000\nn -> n : 1\nparameter K = 10 {thousand}\nparameter r = 2\noutput y = "
    assert last(text + formula)["y"] == approx(wanted)


def test_a_summary_compares_in_the_unit_written():
    assert run(QUANTITIES + "summary low = lowest(fish) < 150")["summaries"]["low"]["mean"] == 1


CYCLE = """
space squares 3 x 3 spacing 1 {{m}}
coupling near = gaussian(0.8 {{m}})
stage young = {young} {{{small}}}
stage adults = {adults} {{{large}}}
phase year:
    adults => young : 1.5
    young -> adults : 0.3
    adults -> adults : 0.5 with 40% via near
    outside => young : 2 {{ind}}
phase fishing:
    remove 3 {{ind}} from adults
"""


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_demographic_chance_draws_individuals_whatever_the_unit(backend):
    if backend == "numba":
        pytest.importorskip("numba")
    options = {"demographic": True, "seed": 1, "replicates": 3, "backend": backend}
    heads = last(CYCLE.format(young=40, small="ind", adults=25, large="ind"), 4, **options)
    scaled = last(CYCLE.format(young=0.04, small="thousands", adults=25e-6, large="millions"), 4, **options)
    assert (scaled["adults"] * 1e6, scaled["young"] * 1e3) == approx((heads["adults"], heads["young"]))


def test_the_spread_of_a_million_fates_is_binomial():
    herd = model("stage n = 2 {millions}\nn -> n : 0.5")
    left = [herd.run(1, demographic=True, seed=seed).to_dict()["series"]["n"][-1] for seed in range(100)]
    assert np.mean(left) == approx(1, abs=3e-4)
    assert np.std(left) == approx((2e6 * 0.25) ** 0.5 / 1e6, rel=0.25)
