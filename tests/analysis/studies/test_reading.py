"""Recruitment written as inflow, the chance of a condition, and the best row of a sweep."""

import pytest
from support import model

from lifestage import ModelError

approx = pytest.approx

STOCK = """
stage n = 10
random e ~ lognormal(mean = 1, sd = 0.6)
n -> n : 0.5
output weight = 2 * n
"""
LOTTERY = """
stage n = 1
parameter p = 0.5
random u ~ uniform(0, 1) each run
n -> n : 1
output wins = u < p
output nothing = 0 * u
summary won = last(wins) > 0
scenario never:
    p = 0
"""


@pytest.mark.parametrize(
    "immigrants", ["", "outside => n : 5", "stage other\noutside => other : 5\nother -> dead"]
)
def test_recruits_from_outside_count_in_stochastic_growth(immigrants):
    inflow = model(STOCK + "outside => n : e * n / (1 + 0.01 * n)\n" + immigrants)
    births = model(STOCK + "n => n : e / (1 + 0.01 * n)")
    found, expected = (own.stochastic_growth(seed=1, steps=120) for own in (inflow, births))
    assert found.log_lambda == approx(expected.log_lambda)
    assert inflow.analyse(formulas=False).lambda_ == approx(1.5)


def test_recruits_mixed_with_immigrants_are_left_out_with_a_note():
    mixed = model(STOCK + "outside => n : e * n + 5")
    found = mixed.analyse(formulas=False)
    assert found.lambda_ == approx(0.5) == mixed.stochastic_growth(seed=1, steps=60).lambda_
    assert (
        "Some of the inflow that λ leaves out depends on the stock. If that part is the stock's own "
        "offspring, write it as reproduction (a => b) for λ to count it."
    ) in found.notes


def test_the_risk_to_an_output_is_pointed_to():
    with pytest.raises(ModelError) as caught:
        model(STOCK + "n => n : e").extinction_risk(2, stages=["weight"])
    assert str(caught.value) == (
        "error E605: 'weight' is not a stage that lasts from one step to the next.\n"
        "  For the chance that it falls below a level, add 'summary low = lowest(weight) < LEVEL' to the "
        "model, and run it."
    )


@pytest.mark.parametrize("condition", ["wins", "won", "wins at step 1", "highest(wins) > 0"])
def test_a_chance_has_wilsons_interval(condition):
    options = {"outputs": [condition, "nothing"], "replicates": 200, "steps": 2, "seed": 1}
    swept = model(LOTTERY).sweep({"p": [0, 1]}, **options)
    edge = 1.959964**2 / (200 + 1.959964**2)
    assert swept.intervals[condition].ravel() == approx([0, edge, 1 - edge, 1])
    assert not swept.intervals["nothing"].any()
    assert "0 (0 to 0.019)" in str(swept)
    assert model(LOTTERY).compare(**options)["never"][condition].interval == approx((0, edge))


def test_a_chance_that_pauses_on_its_target_crosses_it_once():
    found = model(LOTTERY).threshold("p", output="won", target=0.25, replicates=20, steps=1, seed=1)
    (crossing,) = found.crossings
    assert (crossing.before, crossing.after) == ("below", "above")
    assert model(LOTTERY).run(set={"p": found.value}, replicates=20, steps=1, seed=1).to_dict()["series"][
        "wins"
    ][1] == approx(0.25)


def test_a_sweep_names_its_best_row():
    text = "stage n = 1\nparameter h = 0\nn -> n : 1\noutput catch = h * (0.7 - h)"
    found = model(text).sweep({"h": [0, 0.25, 0.5, 1]}, outputs=["catch"])
    assert [line.split() for line in str(found).splitlines()[-6:] if line] == [
        line.split()
        for line in (
            "Among the values tried",
            "lowest at highest at",
            "catch -0.3 h = 1 0.1125 h = 0.25",
            "A peak or trough may lie between the values tried. Sweep a narrower range around it.",
        )
    ]


def test_equilibria_follow_growth_on_the_screen():
    text = "stage n = 1\nparameter f = 3\nn => n : f / (1 + n)\nn -> dead"
    shown = repr(model(text).analyse(formulas=False))
    headings = [line for line in shown.splitlines() if line[:1].isalpha()]
    assert headings[:3] == ["Growth at low density", "Equilibria", "Timing at low density"]
    assert "total at equilibrium 2" in shown
