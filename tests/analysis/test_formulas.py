"""Formulas are read back by the language itself, at other parameter values than they were found for."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import last, model

from lifestage.analysis.analyse import analyse
from lifestage.analysis.core.dynamics import Dynamics
from lifestage.analysis.symbolic import formulas
from lifestage.dsl.resolve.declarations import resolve

TWO_STAGES = """
stage young = 10
stage adult = 5
parameter s = 0.5
parameter g = 0.3
parameter p = 0.6
parameter f = 6
parameter a = 0.01
parameter b = 1.5
young -> adult : s * g
young -> young : s * (1 - g)
adult -> adult : p
adult => young : RATE
"""


def value_of(formula, text, values):
    return last(f"{text}\noutput probe = {formula}", set=values)["probe"]


@pytest.mark.parametrize(
    "rate",
    [
        "f / (1 + a * adult)",
        "f * exp(-a * (young + adult))",
        "f * (1 + a * adult)^-b",
        "f * (1 - a * adult)",
        "f * adult / (b + adult) / (1 + a * adult)",
        "f / (1 + (a * adult)^2)",
    ],
)
def test_formulas_hold_for_other_values(rate):
    text = TWO_STAGES.replace("RATE", rate)
    found = model(text).analyse()
    other = {"s": 0.55, "g": 0.35, "p": 0.5, "f": 7, "a": 0.012, "b": 1.2}
    expected = model(text).analyse(set=other, formulas=False)
    assert found.equilibria_complete and len(found.equilibria) > 1
    assert value_of(found.lambda_formula, text, other) == pytest.approx(expected.lambda_)
    assert value_of(found.R0_formula, text, other) == pytest.approx(expected.R0)
    at_lambda = found.characteristic_polynomial.replace("λ", repr(expected.lambda_))
    assert value_of(at_lambda, text, other) == pytest.approx(0, abs=1e-12)
    for written, number in zip(found.equilibria, expected.equilibria, strict=True):
        values = {stage: value_of(formula, text, other) for stage, formula in written.formula.items()}
        assert values == pytest.approx(number.state)


def test_formulas_keep_the_users_brackets():
    found = model(TWO_STAGES.replace("RATE", "f")).analyse()
    assert found.lambda_formula == "(s*(1 - g) + p + sqrt((s*(1 - g) - p)^2 + 4*s*g*f))/2"
    assert found.persistence_condition == "s*g*f/((1 - s*(1 - g))*(1 - p)) > 1"


def test_names_that_mean_something_to_sympy_are_ordinary():
    declared = "".join(f"parameter {name} = 2\n" for name in ("E", "I", "lambda", "λ"))
    found = model(f"{declared}stage S = 1\nS => S : E * lambda * λ / (1 + I * S)\nS -> dead").analyse()
    assert (found.lambda_formula, found.characteristic_polynomial) == ("E*lambda*λ", "z - E*lambda*λ")
    assert found.equilibria[1].formula == {"S": "(E*lambda*λ - 1)/I"}


def test_with_no_time_for_algebra_the_numbers_remain():
    found = analyse(Dynamics(resolve(TWO_STAGES.replace("RATE", "f / (1 + a * adult)"))), seconds=0)
    assert (found.lambda_formula, found.equilibria[1].formula, found.equilibria_complete) == (
        None,
        None,
        False,
    )
    assert found.equilibria[1].state["adult"] == pytest.approx(100 * (0.9 / 0.26 - 1))
    assert found.notes[-1] == (
        "There is no formula for λ, the characteristic polynomial, R0 or the equilibrium with a total of "
        "902.56, because the algebra ran out of time."
    )


def test_a_formula_that_the_compiled_step_contradicts_is_not_shown(monkeypatch):
    monkeypatch.setattr(formulas, "compiled_cycle", lambda dynamics: lambda points: 0.5 * points)
    found = model(TWO_STAGES.replace("RATE", "f / (1 + a * adult)")).analyse()
    assert (found.lambda_formula, found.equilibria[1].formula) == (None, None)
    assert found.notes[-1].endswith("because the one that was found did not agree with the compiled step.")


def random_model(seed):
    """One or two stages with crowding, Allee effects, rules, inflow, removal and perhaps a rotation."""
    draw, values = random.Random(seed), {}
    stages = "xy"[: draw.randint(1, 2)]

    def parameter(low, high):
        values[name := f"p{len(values)}"] = round(draw.uniform(low, high), 3)
        return name

    def share():
        n = draw.choice([*stages, f"({' + '.join(stages)})"])
        return draw.choice(
            [
                lambda: "1",
                lambda: f"1 / (1 + {parameter(0.002, 0.05)} * {n})",
                lambda: f"exp(-{parameter(0.002, 0.05)} * {n})",
                lambda: f"{n} / ({parameter(1, 9)} + {n})",
                lambda: f"(if {n} > {parameter(5, 80)} then 0.4 else 1)",
                lambda: "(if crop is first then 1 else 0.5)",
            ]
        )()

    lines = ["factor crop = first, second", "schedule crop = first, second"]
    for stage in stages:
        lines += [
            f"stage {stage} = 20",
            f"{stage} -> {draw.choice(stages)} : {parameter(0.1, 0.9)} * {share()}",
        ]
        lines.append(f"{stage} => {draw.choice(stages)} : {parameter(0.5, 6)} * {share()}")
    lines += draw.choice([[], [], ["outside => x : 3"], ["remove 2 from x"]])
    return "\n".join([*lines, *(f"parameter {name} = {value}" for name, value in values.items())]), values


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_random_models_agree_with_their_own_runs(seed):
    text, values = random_model(seed)
    whole = model(text)
    found = analyse(Dynamics(resolve(text)), seconds=0.4)
    assert not any("did not agree" in note for note in found.notes)
    for each in found.equilibria:
        ends = last(text, found.cycle_length, set=each.state)
        assert {stage: ends[stage] for stage in each.state} == pytest.approx(each.state)
        for stage, formula in (each.formula or {}).items():
            assert value_of(formula, text, {}) == pytest.approx(each.state[stage])
    if "outside" not in text:
        few = np.array([1e-20, 2e-20])[: len(found.stages)]
        ends = last(text, found.cycle_length, set=dict(zip(found.stages, few, strict=True)))
        assert [ends[stage] for stage in found.stages] == pytest.approx(
            found.matrix @ few, rel=1e-9, abs=1e-32
        )
    if found.lambda_:
        nudged = whole.analyse(set={"p0": values["p0"] * (1 + 1e-7)}, formulas=False).lambda_
        assert found.parameter_elasticity["p0"] == pytest.approx((nudged / found.lambda_ - 1) * 1e7, abs=1e-4)
