import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from study_models import ALLEE, LUCKY, RICKER, TWO_STAGES, refusal, single
from support import command, model

import lifestage
from lifestage.analysis.studies.threshold import threshold_value
from lifestage.dsl.resolve.declarations import resolve


def value_of(formula, parameters):
    """Reads a formula back with the language itself."""
    lines = [f"parameter {name} = {value!r}" for name, value in parameters.items()]
    text = "\n".join(["stage n = 1", "n -> dead", *lines, f"summary answer = {formula}"])
    return lifestage.parse(text).run(0).summaries["answer"]


@pytest.mark.parametrize(
    ("name", "parameter", "published"), [("phalaris", "c", 0.977899), ("avena_fatua", "y", 0.911852)]
)
def test_the_kill_that_makes_a_weed_decline(name, parameter, published):
    weed = lifestage.load(name)
    found = weed.threshold(parameter)
    assert found.value == approx(published, abs=5e-7)
    assert value_of(found.formula, weed.parameters) == approx(found.value, rel=1e-12)


def test_the_whole_screen():
    assert command("threshold", "phalaris", "c").out == (
        "λ is 1 at c = 0.977899.\n\n"
        "    c = 1 - (g + m - g*m)/(g*s*f0*(1 - p))\n\n"
        "It is above 1 for lower c, and below it for higher. Now c = 0.\n"
    )


@settings(max_examples=15)
@given(st.floats(0.001, 1), st.floats(0.2, 50))
def test_it_agrees_with_hand_algebra(survival, target):
    found = model(TWO_STAGES).threshold("f", set={"s": survival}, target=target, formulas=False)
    assert found.value == approx(target**2 / survival, rel=1e-11)


def test_formulas_of_several_kinds():
    assert model(TWO_STAGES).threshold("s").formula == "1/f"
    assert model(RICKER).threshold("r", target=2).formula == "log(2)"
    cubed = single("f * s^3", "f = 20", "s = 0.5").threshold("s")
    assert value_of(cubed.formula, {"f": 20}) == approx(20 ** (-1 / 3))


def test_a_rotation_is_solved_over_its_whole_cycle():
    found = model("""
        factor crop = wheat, fallow
        schedule crop = wheat, wheat, fallow
        parameter r[crop] = [4, 0.5]
        stage n = 1
        n => n : r
        n -> dead
    """).threshold("r[fallow]")
    assert (found.value, found.formula) == (approx(1 / 16), "1/r[wheat]^2")


def test_an_equilibrium_meets_a_target():
    weed = lifestage.load("phalaris")
    found = weed.threshold("c", output="equilibrium(seeds)", target=1000)
    g, loss, seeds = 0.18, 1 - 0.82 * 0.5, 0.3 * 0.34 * 1454
    assert found.value == approx(1 - loss / (g * (seeds - 1000 * 0.06 * loss)), rel=1e-8)
    assert value_of(found.formula, weed.parameters) == approx(found.value, rel=1e-8)


def test_a_simulated_output_meets_a_target():
    found = single("r", "r = 1").threshold("r", output="n at step 10", target=1024)
    assert (found.value, found.formula) == (approx(2, rel=1e-10), None)


def test_two_answers_are_both_given_and_neither_is_the_value():
    found = single("8 * x * max(0, 1 - x)", "x = 0.5").threshold("x")
    roots = [(1 - math.sqrt(0.5)) / 2, (1 + math.sqrt(0.5)) / 2]
    assert [(own.value, own.direction) for own in found.crossings] == [
        (approx(roots[0]), "rises"),
        (approx(roots[1]), "falls"),
    ]
    assert [value_of(own.formula, {}) for own in found.crossings] == approx(roots)
    assert found.value is None


def test_two_answers_closer_than_the_first_grid():
    found = single("1.000001 / (1 + (x - 0.4537)^2)", "x = 0.1").threshold("x", formulas=False)
    assert [own.value for own in found.crossings] == approx([0.4527, 0.4547])


def test_rounding_errors_do_not_multiply_an_answer():
    couch, name = lifestage.load("couch"), "buds_per_mature[jun_jul]"
    found = couch.threshold(name, scenarios=["systemic"], target=3, formulas=False)
    assert couch.analyse(scenarios=["systemic"], set={name: found.value}, formulas=False).lambda_ == approx(3)


def test_a_target_that_is_always_met():
    assert str(single("1", "x = 1").threshold("x")).startswith("λ is already 1, and x does not move it.")


def test_no_answer_says_what_was_searched():
    found = single("2 + x", "x = 1").threshold("x", between="0..3")
    assert (found.value, found.crossings) == (None, ())
    assert str(found) == (
        "No value of x from 0 to 3 was found to bring λ to 1.\n\n"
        "Notes\n- Over that range, 'lambda' was never below 2 or above 5."
    )


def test_a_survival_above_one_is_no_answer():
    found = model(TWO_STAGES).threshold("s", set={"f": 0.8})
    assert found.value is None
    assert found.notes[0] == (
        "The target is met at s = 1.25, but that cannot be: "
        "the transitions out of 'young' add up to more than 1."
    )


def test_an_answer_outside_the_declared_range_says_so():
    found = model(TWO_STAGES).threshold("f", set={"s": 0.1})
    assert found.notes == ("f = 10 is outside its declared range, 1..5.",)


def test_a_jump_is_not_passed_off_as_a_root():
    (found,) = single("if x < 0.3 then 2 else 0.5", "x = 0").threshold("x").crossings
    assert (found.value, found.jump, found.formula) == (approx(0.3), True, None)


def test_the_edge_of_an_allee_effect_is_a_jump():
    found = model(ALLEE).threshold("first", output="equilibrium", target=10, between="1..50")
    assert (found.value, found.crossings[0].jump) == (approx(5, rel=1e-6), True)


def test_a_day_moves_by_whole_numbers():
    found = model("""
        dimension day = 1..30
        let emerged[day] = day / 30
        parameter spray_day = 5
        stage n = 1
        n => n : 7 * (1 - emerged[spray_day])
        n -> dead
    """).threshold("spray_day")
    assert found.value == 26


def test_the_first_year_in_which_it_is_too_late_to_start_spraying():
    late = single("if step >= start then 0.4 else 2", "start = 5")
    # 2^(start − 1) × 0.4^(21 − start) passes 1 between 12 and 13.
    assert late.threshold("start", output="n", target=1).value == 13


def test_a_negative_answer_is_found_where_the_range_allows_it():
    assert single("exp(x + 2)", "x = 1 in -1..1").threshold("x").value == approx(-2)


def test_a_parameter_that_is_a_formula_can_be_solved_for():
    found = single("b / 4", "a = 3", "b = 2 * a").threshold("b")
    assert (found.value, found.current) == (approx(4), 6)
    assert found.notes == ("'b' is a formula here, and the values that are tried take its place.",)


def test_an_answer_from_chance_has_an_interval():
    found = model(LUCKY).threshold("g", output="n", target=100, replicates=4000, seed=1)
    low, high = found.crossings[0].interval
    assert low < math.exp(-(0.2**2) / 2) < high < low + 0.006


def test_the_number_alone_refuses_several_answers():
    spec = resolve("stage n = 1\nparameter x = 0.5\nn => n : 8 * x * (1 - x)\nn -> dead", "m", None)
    assert refusal(threshold_value, spec, "x").startswith(
        "E605: λ is 1 at several values of 'x': 0.146447 and 0.853553."
    )


@pytest.mark.parametrize(
    ("parameter", "options", "message"),
    [
        ("ss", {}, "'ss' is not a parameter, so it cannot be varied. Did you mean 's'?"),
        ("s", {"output": "young"}, "What value should 'young' reach? Give one, as in --target 100."),
        ("s", {"target": "many"}, "--target needs a number, not 'many'. Write it as 0.9, 90% or 1e-3."),
        ("s", {"between": "1..0"}, "The range 1..0 runs backwards or is empty. Put the lower end first."),
    ],
)
def test_refusals(parameter, options, message):
    assert refusal(model(TWO_STAGES).threshold, parameter, **options) == f"E605: {message}"
