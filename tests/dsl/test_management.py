"""Factors and schedules, stocks and flows, named forms, and summaries over time."""

import math

import pytest
from pytest import approx
from support import codes, last, model, run

FARM = """
stage n = 1
n -> n : 1
factor crop = wheat, legume, fallow
parameter code[crop] = [1, 2, 3]
output grown = code
"""


@pytest.mark.parametrize(
    ("schedule", "grown"),
    [
        ("", [1, 1, 1, 1, 1]),
        ("schedule crop = wheat, wheat, legume", [1, 1, 2, 1, 1]),
        ("schedule crop = sequence(fallow, legume)", [3, 2, 2, 2, 2]),
        ("schedule crop = legume, fallow from step 2", [1, 2, 3, 2, 3]),
        ("schedule crop = fallow from step 2 to step 3", [1, 3, 3, 1, 1]),
        ("schedule crop = legume until step 2", [2, 2, 1, 1, 1]),
        ("schedule crop = if step > 3 then fallow else repeat(legume, wheat)", [2, 1, 2, 3, 3]),
    ],
)
def test_schedules(schedule, grown):
    assert run(FARM + schedule, 5)["series"]["grown"][1:] == grown


def test_a_scenario_changes_a_schedule_or_a_value_for_some_years():
    text = FARM + (
        "schedule crop = wheat, legume\nscenario pause:\n  crop = fallow from step 2 to step 3\n"
        "scenario rich:\n  code = code * 10 from step 4"
    )
    assert run(text, 5, scenarios=["pause", "rich"])["series"]["grown"][1:] == [1, 3, 3, 20, 10]
    assert run(text, 3, set={"crop": "fallow, wheat"})["series"]["grown"][1:] == [3, 1, 3]


def test_a_rule_is_decided_when_first_needed_and_holds_for_the_step():
    text = """
        stage seeds = 40
        stage seedlings
        factor control = none, spray
        schedule control = if seedlings > 5 then spray else none
        parameter kill[control] = [0, 0.9]
        state cost
        phase emergence:
            seeds -> seedlings : 0.5
            seeds -> seeds : 0.5
        phase spraying:
            seedlings -> seedlings : 1 - kill
        phase accounts when control is spray:
            set cost = cost + 10
        phase death:
            output left = seedlings
            seedlings -> dead
    """
    series = run(text, 4)["series"]
    assert series["left"][1:] == approx([2, 1, 5, 2.5])
    assert series["cost"] == [0, 10, 20, 20, 20]


def test_inflow_and_a_removal_that_never_goes_below_zero():
    series = run("stage fish = 50\nfish -> fish : 1\noutside => fish : 5\nremove 25 from fish as catch", 4)[
        "series"
    ]
    assert series == {"fish": [50, 30, 10, 0, 0], "catch": [None, 25, 25, 15, 5]}


def test_a_removal_is_shared_among_classes_in_proportion():
    text = "dimension age = 1..3\nstage fish[age] = [100, 30, 10]\nfish -> fish : 1\n"
    after = last(text + "remove 20 from fish[2..3]")
    assert [after[f"fish[{age}]"] for age in (1, 2, 3)] == approx([100, 15, 5])
    assert last(text + "remove 20 from fish[age]")["fish"] == approx(90)


def test_a_state_remembers_the_last_step():
    text = "stage n = 1\nstate before = 0.5\nn => n : 2 / before\nn -> dead\nset before = n"
    assert run(text, 3)["series"]["n"] == [1, 4, 8, 4]


@pytest.mark.parametrize(
    ("form", "value"),
    [
        ("hyperbolic(6, 0.5, n)", 2),
        ("hassell(18, 0.5, 2, n)", 2),
        ("watkinson(n = n, b = 1, a = 0.5, f = 6)", 2),
        ("beverton_holt(3, 4, n)", 1),
        ("ricker(2, 8, n)", math.e),
        ("logistic_growth(0.5, 8, n)", 1.25),
        ("logistic(10, 2, 3, n)", 10 / (1 + math.exp(-2))),
        ("gompertz(10, 2, 4, n)", 10 / math.e),
        ("cousens(0.1, 0.4, n)", 0.2),
        ("log_logistic(1, 11, 2, 2, n)", 3),
        ("clamp(n, 0, 3)", 3),
        ("twice(twice(n))", 24 / 6 * 4),
    ],
)
def test_named_forms(form, value):
    text = f"stage n = 4\nn -> n : 1\nparameter k = 2\nfunction twice(x) = k * x\noutput y = {form}"
    assert last(text)["y"] == approx(value)


def test_a_model_may_redefine_a_named_form():
    assert last("stage n = 4\nn -> n : 1\nfunction ricker(x) = x + 1\noutput y = ricker(n)")["y"] == 5


@pytest.mark.parametrize(
    ("summary", "value"),
    [
        ("n", 1),
        ("last(n) * 2", 2),
        ("n at step 1 / n at step 0", 0.5),
        ("mean_of_last(n, 2)", 1.5),
        ("total(n)", 7),
        ("highest(n)", 8),
        ("lowest(n + 1)", 2),
        ("first_step(n < 3 and n > 0)", 2),
        ("first_step(n < 0)", None),
        ("present_value(n, 10%)", 4 / 1.1 + 2 / 1.21 + 1 / 1.331),
        ("annualised(n, 10%)", 0.1 * (4 / 1.1 + 2 / 1.21 + 1 / 1.331) / (1 - 1.1**-3)),
        ("annualised(n, 0)", 7 / 3),
        ("annualised(5, 10%)", 5),
        ("n at step 9", None),
    ],
)
def test_summaries(summary, value):
    result = model(f"stage n = 8\nn -> n : 0.5\nsummary result = {summary}").run(3)
    assert result.summaries["result"] == approx(value)


def test_discounting_is_by_the_year_whatever_the_step():
    result = model("step 6 months\nstage n = 1\nn -> n : 1\nsummary worth = present_value(n, 21%)").run(2)
    assert result.summaries["worth"] == approx(1 / 1.1 + 1 / 1.21)


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ("schedule crop = wheat, barley", "E201"),
        ("schedule crop = 3", "E401"),
        ("schedule n = wheat", "E202"),
        ("output y = last(n)", "E204"),
        ("output y = hyperbolic(1, n)", "E205"),
        ("function f(x) = f(x)", "E203"),
        ("set n = 3", "E204"),
        ("parameter k = n * 2\noutput y = k", "E204"),
        ("parameter kill[crop] = [0, 2, 0]\nschedule crop = wheat, legume\nn => n : 1 - kill", "E302"),
        ("scenario a = b\nscenario b = a", "E203"),
    ],
)
def test_faults(lines, code):
    assert code in codes(FARM + lines)
