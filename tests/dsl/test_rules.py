"""The eleven rules of the core language, against hand arithmetic."""

import keyword
import math

import pytest
from pytest import approx
from support import codes, last, model, run

from lifestage import ModelError
from lifestage.dsl.syntax.parser import keywords
from lifestage.dsl.syntax.tokens import RESERVED

LESLIE = "stage young = 10\nstage adult\nyoung -> adult : 0.5\nadult => young : 3\nadult -> dead\n"


def test_a_leslie_matrix_in_five_lines():
    assert run(LESLIE, 4)["series"] == {"young": [10, 0, 15, 0, 22.5], "adult": [0, 5, 0, 7.5, 0]}


def test_arrows_read_the_start_of_their_phase_and_add_up():
    text = "stage a = 100\nstage b = 10\nb -> a : 0.5\na -> b : 0.1\na -> b : 0.2\nb => b : a / 100"
    assert last(text) == approx({"a": 5, "b": 40})


def test_a_stage_without_a_transition_waits_and_reproduction_keeps_the_parent():
    text = """
        stage a = 10
        stage b
        phase one:
            a => b : 2
        phase two:
            output seen = a
            a -> a : 0.5
            b -> b : 1
    """
    assert last(text) == {"a": 5, "b": 20, "seen": 10}


def test_rest_is_what_the_other_transitions_leave():
    text = "stage a = 100\nstage b\na -> a : rest * 0.5\na -> b : 0.2\na -> b : 0.1\nb -> dead"
    assert last(text) == approx({"a": 35, "b": 30})


def test_deaths_with_a_rate_are_sound_when_the_fates_add_up():
    assert last("stage a = 100\na -> dead : 0.3\na -> a : rest") == approx({"a": 70})
    assert codes("stage a = 100\na -> dead : 0.9\na -> a : 0.1") == []


def test_a_sum_of_deaths_that_depends_on_the_state_is_checked_while_running():
    with pytest.raises(ModelError, match=r"E303.*add up to 0\.75.*step 2, where a = 25"):
        run("stage a = 50\na -> dead : a / 100\na -> a : 0.5", 3)


def test_rounding_alone_does_not_make_a_rate_negative():
    assert last("stage a = 1\nparameter p = 0.9\nparameter q = 0.1\na -> a : 1 - p - q") == {"a": 0}


def test_a_rate_that_turns_negative_stops_the_run_with_line_step_and_values():
    with pytest.raises(ModelError) as caught:
        run("stage n = 10\nparameter K = 100\nn => n : 4 - 3 * n / K\nn => n : 2\nn -> dead", 9)
    (found,) = caught.value.diagnostics
    assert (found.code, found.span.line) == ("E302", 3)
    assert (
        found.message
        == "The rate of n => n is negative: -3.3359. This is at step 3, where n = 244.53, K = 100."
    )


def test_a_negative_death_rate_stops_the_run():
    with pytest.raises(ModelError, match="negative: -1"):
        run("stage a = 2\na -> dead : 1 - a\na -> a : rest")


def test_fates_that_pass_one_while_running_warn_once():
    (warning,) = run("stage a = 1\noutside => a : 1\na -> a : a / 2  # allow W312", 4)["warnings"]
    assert warning["code"] == "W301"
    assert "add up to 1.0625" in warning["message"] and "step 3" in warning["message"]


def test_check_looks_at_every_scenario():
    text = "stage a = 1\nparameter s = 0.5\na -> a : 1 - s\nscenario fine:\n  s = 0\nscenario bad:\n  s = 2"
    (found,) = model(text).check().diagnostics
    assert found.code == "E302" and found.message.endswith("This is in the scenario 'bad'.")


def test_an_empty_stage_carries_nothing_even_at_zero_over_zero():
    text = "stage a\nstage b\na -> b : a / (a + b)\nb => a : log(b)\nb -> dead"
    assert last(text, 2) == {"a": 0, "b": 0}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "stage a = 1\nstage b\na -> a : 1\na => b : 1 / b\nb -> dead",
            "infinity. This is at step 1, where b = 0",
        ),
        ("stage a = 1\nlet r = sqrt(0.5 - a)\na -> a : r", "It starts in 'r', on line 2"),
        ("stage a = 1\na -> a : if sqrt(0.5 - a) > 0 then 1 else 0", "no number"),
        (
            "stage a = 1\na -> dead\noutput inverse = 1 / a",
            "output inverse works out to infinity. This is at step 1",
        ),
        ("stage a\na -> dead\noutput inverse = 1 / a", "infinity. This is at step 0, where a = 0"),
        (
            "stage a = 1\na => a : 1e100\na -> dead",
            "'a' grows to infinity, past 1e308, at step 4, where a = 1e+300",
        ),
        ("stage a = 1\nstate x\na -> a : 1\nset x = log(a - 2)", "new value of x works out to no number"),
    ],
)
def test_any_other_value_that_is_not_a_number_stops_the_run(text, words):
    with pytest.raises(ModelError) as caught:
        run(text, 5)
    assert caught.value.diagnostics[0].code == "E601"
    assert words in str(caught.value)


def test_the_branch_that_is_not_taken_may_be_undefined():
    assert (
        last("stage a = 1\nstage b\na -> a : if b > 0 and log(b) > 1 then 1 / b else 0.5\nb -> dead")["a"]
        == 0.5
    )


def test_a_share_of_a_population_that_died_out_is_missing_not_a_fault():
    result = run("stage a = 1\nstage b = 1\na -> dead\nb -> dead\noutput share = a / (a + b)")
    assert result["series"]["share"] == [0.5, None]
    assert [warning["code"] for warning in result["warnings"]] == ["W309"]


def test_a_let_in_a_phase_keeps_its_value_and_one_outside_is_worked_out_where_used():
    text = """
        stage n = 8
        let now = n
        phase one:
            let then_ = n
            n -> n : 0.5
        phase two:
            output kept = then_
            output fresh = now
            n -> n : 0.5
        output at_end = now
        output mixed = then_ + n
    """
    assert run(text)["series"] == {
        "n": [8, 2],
        "kept": [None, 8],
        "fresh": [None, 4],
        "at_end": [8, 2],
        "mixed": [None, 10],
    }


NAMES = sorted(
    {
        *keyword.kwlist,
        *keywords(),
        *[
            "lambda",
            "gamma",
            "beta",
            "S",
            "E",
            "I",
            "N",
            "e",
            "f",
            "λ",
            "größe",
            "种子",
            "बीज",
            "np",
            "t",
            "pi",
            "min",
            "exp",
            "_x",
        ],
    }
    - RESERVED
)


@pytest.mark.parametrize("name", NAMES)
def test_any_word_that_is_not_reserved_is_an_ordinary_name(name):
    as_parameter = (
        f"stage n_ = 1\nparameter {name} = 0.25 in 0..1\nn_ -> n_ : {name} + min({name}, 1)\nscenario z:\n  "
        f"{name} = {name} / 2"
    )
    assert last(as_parameter, scenarios=["z"]) == {"n_": 0.25}
    as_stage = f"stage {name} = 4\n{name} -> {name} : 1 / {name}\noutput o_ = {name} * 2"
    assert last(as_stage) == {name: 1, "o_": 2}


def test_names_that_python_would_confuse_stay_apart():
    text = (
        "stage n = 1\nparameter x₁ = 2\nparameter x1 = 3\nparameter X1 = 5\nn => n : x₁ * 100 + x1 * 10 + "
        "X1\nn -> dead"
    )
    assert last(text) == {"n": 235}


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2^-1", 0.5),
        ("(-x)^2", 9),
        ("x - 2 - 1", 0),
        ("x / 3 / 2", 0.5),
        ("x - (2 - x)", 4),
        ("x / (x * 2)", 0.5),
        ("66%", 0.66),
        ("(x + 1)%", 0.04),
        ("1e-5", 1e-5),
        (".5", 0.5),
        ("log(x)", math.log(3)),
        ("log10(1000)", 3),
        ("sqrt(x * 3)", 3),
        ("abs(-x)", 3),
        ("exp(x)", math.exp(3)),
        ("min(x, 5, 2)", 2),
        ("max(x, 1)", 3),
        ("floor(-x / 2)", -2),
        ("(x > 1) + (x > 2)", 2),
        ("-(x > 1)", -1),
        ("if x >= 3 and not x > 3 then 1 else 2", 1),
        (("if x < 3 or x != 3 then 1 else if x == 3 then 7 else 2"), 7),
        ("(x +\n  # more\n  1)", 4),
        ("x²", 9),
        ("cos(pi)", -1),
        ("(x^2)^0.5", 3),
        ("1" + " - x + 2" * 300, -299),
    ],
)
def test_expressions(formula, value):
    assert last(f"stage x = 3\nx -> x : 1\noutput y = {formula}")["y"] == approx(value)


def test_scenarios_combine_scale_and_build_on_each_other():
    text = """
        stage n = 1
        parameter f = 8
        parameter g = 2 * f
        n => n : g
        n -> dead
        scenario half:
            f = f / 2
        scenario ten:
            f = 10
            n = 3
        scenario more = half:
            g = g + 1
        scenario both = half + more
    """
    values = [
        last(text, scenarios=names)["n"]
        for names in ([], ["half"], ["half", "ten"], ["ten", "half"], ["more"], ["both"])
    ]
    assert values == [16, 8, 60, 30, 9, 9]
    assert last(text, scenarios=["ten"], set={"f": "50%", "n": 2})["n"] == 2
