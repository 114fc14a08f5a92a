"""Models at a bifurcation, with ties, trends, idle states or mixed units, against hand algebra."""

from math import log, pi, prod, sin

import pytest
from support import model

approx = pytest.approx

QUOTA = """
stage n = 80
parameter H = 25
n => n : max(0, 1 - n / 100)
n -> n : 1
remove H from n
"""
RIVALS = """
stage x = 5
stage y = 10
x => x : 3 / (1 + 0.01 * x + 0.005 * y)
y => y : 3 / (1 + 0.005 * x + 0.01 * y)
x -> dead
y -> dead
"""


def annual(rate, *more, start=10):
    return model("\n".join([f"stage n = {start}", f"n => n : {rate}", "n -> dead", *more]))


def rests(found):
    return [(approx(each.total, rel=1e-7), each.stability) for each in found.equilibria]


def test_a_tie_with_no_parameters():
    found = model("stage a = 1\nstage b\na -> a : 0.5\na -> b : 0.2\nb -> b : 0.5").analyse()
    assert (found.lambda_, found.parameter_elasticity, found.stable_stage) == (0.5, {}, None)


def test_like_competitors_coexist_and_the_notes_allow_for_their_link():
    found = model(RIVALS).analyse(formulas=False)
    assert rests(found) == [(0, "unstable"), (200, "unstable"), (200, "unstable"), (800 / 3, "stable")]
    assert found.notes[0] == (
        "Some stages affect each other only when they are common, as competitors or enemies do. λ and the "
        "groups of stages are for when all are rare. For one that is rare among the others, see the "
        "invasion rates of the equilibria."
    )


def test_a_state_that_is_never_set_acts_as_a_constant():
    found = annual("k / (1 + n)", "parameter first = 3", "state k = first").analyse()
    assert rests(found) == [(0, "unstable"), (2, "stable")]
    assert found.equilibria[1].slope == approx(1 / 3)
    assert found.equilibria[1].parameter_sensitivity["first"]["n"] == approx(1)
    assert found.parameter_elasticity == approx({"first": 1})


def test_a_state_that_only_piles_up_gives_no_false_equilibria():
    found = annual("3 / (1 + n + waste)", "state waste = 0", "set waste = waste + n").analyse()
    assert [each.total for each in found.equilibria] == [0]


@pytest.mark.parametrize("excess", [1e-5, 1e-6, 1e-7, 1e-8])
def test_an_equilibrium_just_past_its_birth_is_listed_once(excess):
    found = annual(f"(1 + {excess}) / (1 + n)").analyse(formulas=False)
    assert [each.total for each in found.equilibria] == approx([0, excess], rel=1e-6)


@pytest.mark.parametrize("formulas", [False, True])
def test_the_greatest_sustainable_quota_is_a_fold(formulas):
    found = model(QUOTA).analyse(formulas=formulas)
    assert rests(found) == [(0, "stable"), (50, "neutral")]
    assert found.equilibria[1].isolated and found.equilibria[1].parameter_sensitivity is None
    assert (found.long_run.kind, found.long_run.high) == ("equilibrium", approx(50))
    assert (
        "Two equilibria meet at a total of 50, as they do at the greatest harvest that can be sustained. A "
        "disturbance to one side grows, and a slight change in a parameter can remove the equilibrium, so it "
        "has no sensitivities."
    ) in found.notes


def test_a_fold_in_two_stages():
    # a = 0.5 j and j = 8 a^2 / (4 + a^2) give (a - 2)^2 = 0.
    text = "stage j = 9\nstage a = 5\nj -> a : 0.25\na -> a : 0.5\na => j : 8 * a / (4 + a^2)"
    assert rests(model(text).analyse()) == [(0, "stable"), (6, "neutral")]


def test_just_short_of_a_fold_there_are_two_equilibria():
    found = model(QUOTA).analyse(set={"H": 24.999999})
    assert rests(found) == [(0, "stable"), (49.99, "unstable"), (50.01, "stable")]


def test_equilibria_too_close_to_list_apart_are_not_called_complete():
    assert not annual("exp((1 - n / 100) * (n / 100.001 - 1))").analyse().equilibria_complete


@pytest.mark.parametrize(
    ("rate", "first"), [("2 * 0.99^step", 1.98), ("2 + 1 / step", 3), ("2 + 0.5^step", 2.5)]
)
def test_a_trend_that_fades_is_still_a_trend(rate, first):
    found = annual(rate).analyse(formulas=False)
    assert found.lambda_ == approx(first)
    assert found.notes[0].startswith("The rates keep changing from step to step")


def test_a_ramp_that_ends_is_taken_at_its_end():
    assert annual("min(3, 1 + step / 50)").analyse(formulas=False).lambda_ == 3


def test_a_rate_that_is_no_number_out_of_an_empty_stage():
    text = "stage n\nstage m = 1\nparameter a = 0\nn -> m : a / a\nm => m : 2 / (1 + m)\nm -> dead"
    found = model(text).analyse().to_dict()
    assert found["lambda"] is None
    assert [each["state"] for each in found["equilibria"]] == [{"n": 0, "m": 0}, {"n": 0, "m": approx(1)}]
    assert any(
        note.startswith("λ, with all that follows from it, is undefined because") for note in found["notes"]
    )


@pytest.mark.parametrize(
    "rotation", ["", "factor year = a, b\nschedule year = a, b\nparameter f[year] = [4, 3]"]
)
def test_lifespans_do_not_depend_on_units(rotation):
    text = "stage s = 10 {1/m^2}\nstage p UNIT\ns -> p : 0.5\np -> p : 0.2\np => s : f\n"
    text += rotation or "parameter f = 4"
    mixed, same = (model(text.replace("UNIT", unit)).analyse() for unit in ("{1/ha}", "{1/m^2}"))
    assert mixed.life_expectancy == approx([1 + 0.5 / 0.8, 1 / 0.8])
    for key in ("lifespan_variance", "R0", "generation_time", "age_at_first_reproduction"):
        assert getattr(mixed, key) == approx(getattr(same, key))
    assert mixed.generation_times.parent_age.steps == approx(same.generation_times.parent_age.steps)
    assert set(mixed.notes) - set(same.notes) == {
        "The stages have different units. The matrix converts between them, but shares, totals and transient "
        "bounds add up each stage in its own."
    }


def test_a_closed_population_is_analysed_at_its_own_size():
    text = """
stage empty = 90
stage held = 10
empty -> held : 0.005 * held
empty -> empty : rest
held -> empty : 0.2
held -> held : rest
"""
    found = model(text).analyse(formulas=False)
    by_held = sorted(found.equilibria[1:], key=lambda each: each.state["held"])
    assert [list(each.state.values()) for each in by_held] == [approx([100, 0]), approx([40, 60])]
    assert by_held[0].invasion[0].lambda_ == approx(1.3)


def test_a_slow_takeover_is_not_a_swing():
    rival = ["stage m = 10", "m => m : 1.0100001 / (1 + n + m)", "m -> dead"]
    assert annual("1.01 / (1 + n + m)", *rival).analyse(formulas=False).long_run.kind == "drifting"


def test_an_equilibrium_at_which_a_limit_cuts_a_stage_off():
    # Above 50 nothing reaches m, and n alone rests at 900 with slope 1 - log(50).
    refuge = ["stage m = 10", "n => m : max(0, 1 - n / 50)", "m -> m : 0.5", "m -> n : 0.1"]
    found = annual("50 * exp(-log(50) * n / 900)", *refuge).analyse(formulas=False)
    assert [each.state for each in found.equilibria] == [{"n": 0, "m": 0}, {"n": approx(900), "m": 0}]
    assert found.equilibria[1].slope == approx(1 - log(50))


def test_a_sweep_says_when_the_run_crashes_short_of_its_equilibrium():
    found = annual("r * max(0, 1 - n / 100)", "parameter r = 2", start=150).sweep(
        {"r": [2]}, outputs=["equilibrium"]
    )
    assert found.outputs["equilibrium"] == approx([50])
    assert found.notes == (
        "Where a run from the model's start falls to 0 although a rare population can grow, the equilibrium "
        "given is one that this run does not reach.",
    )


def test_a_crash_too_deep_for_a_computer_is_explained():
    assert (
        "A run from the model's start dies out although a rare population can grow. It may lack a stage that "
        "it needs, change a state for good, or crash below the smallest number that a computer holds."
    ) in annual("ricker(8, 100, n)").analyse(formulas=False).notes


def test_a_sweep_gives_the_state_that_is_reached_on_a_line_or_at_a_fold():
    found = model(QUOTA).sweep({"H": [0, 25]}, outputs=["equilibrium(n)", "slope"])
    assert found.outputs["equilibrium(n)"] == approx([100, 50])


def test_a_sweep_gives_the_winner_at_the_edge_of_coexistence():
    text = RIVALS.replace("0.005 * y", "c * y") + "parameter c = 0.005"
    found = model(text).sweep({"c": [0.01]}, outputs=["equilibrium(x)", "equilibrium(y)"])
    assert [own[0] for own in found.outputs.values()] == approx([0, 200])


def test_any_quota_at_all_removes_a_rare_population():
    (crossing,) = model(QUOTA).threshold("H", formulas=False).crossings
    assert (crossing.value, crossing.jump) == (0, True)


def test_jumping_over_a_target_and_straight_back_is_no_answer():
    rate = "if x < 1 or (x > 1 + 1e-10 and x < 1 + 4e-10) then 0.5 else 2"
    found = annual(rate, "parameter x = 3").threshold("x", between="0.999999999..1.000000001", formulas=False)
    assert [(own.direction, own.jump) for own in found.crossings] == [("rises", True)]


def test_a_threshold_below_zero_is_pointed_to():
    growing = annual("0.5 + exp(r)", "parameter r = 0.5")
    assert "It comes closest at 0. If a value below 0 makes sense, search there with --between." in (
        growing.threshold("r").notes
    )
    assert growing.threshold("r", between="-2..0", formulas=False).value == approx(log(0.5))


def test_the_length_of_a_wave_has_no_slope_but_its_height_has():
    rate = "3 * (1 + h * cos(2 * pi * step / w)) / (1 + n)"
    found = annual(rate, "parameter w = 2", "parameter h = 0.5").analyse()
    assert found.lambda_ == approx(3 * 0.75**0.5)
    assert found.parameter_elasticity == {"w": None, "h": approx(-1 / 3)}
    assert found.equilibria[1].parameter_elasticity["w"] is None
    assert found.lambda_formula is None
    assert (
        annual(f"f * {rate}", "parameter w = 2", "parameter h = 0.5", "parameter f = 1")
        .threshold("f")
        .formula
        is None
    )


def test_a_wave_gives_a_short_formula():
    seasonal = annual("f * (1 + 0.5 * sin(2 * pi * step / 12))", "parameter f = 3")
    found = seasonal.analyse()
    assert len(found.lambda_formula) < 40
    assert found.lambda_ == approx(3 * prod(1 + 0.5 * sin(pi * step / 6) for step in range(12)) ** (1 / 12))


def test_a_sweep_gives_the_equilibrium_that_a_predator_and_its_prey_circle():
    text = """
stage N = 50
stage P = 5
parameter r = 1.5
N => N : exp(r * (1 - N / 100) - 0.1 * P / (1 + 0.02 * N))
P => P : 0.03 * N / (1 + 0.02 * N)
N -> dead
P -> P : 0.3
"""
    found = model(text).sweep({"r": [1.5]}, outputs=["equilibrium(N)", "equilibrium(P)"])
    assert [own[0] for own in found.outputs.values()] == approx([43.75, 15 * 0.5625 * 1.875])


@pytest.mark.parametrize("growth", [3, 30, 300, 3000])
def test_the_threshold_of_a_quota_is_found_however_fast_the_growth(growth):
    # R n / (1 + n) - 0.03 = n is a quadratic.
    found = annual(f"{growth} / (1 + n)", "remove 0.03 from n").analyse(formulas=False)
    middle = (growth - 1.03) / 2
    upper = middle + (middle**2 - 0.03) ** 0.5
    assert rests(found) == [(0, "stable"), (0.03 / upper, "unstable"), (upper, "stable")]
