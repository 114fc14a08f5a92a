"""Runs, analyses, sweeps, diagrams and printed equations give one answer on random linear models.

The models have dimensions, units, rotations and conditions at the edge of rounding.
"""

from functools import cache

import numpy as np
import pytest
from printed_equations import one_step
from pytest import approx
from random_models import ROUNDING_EDGES, random_model

import lifestage
from lifestage.dsl.elaborate.passes import elaborate
from lifestage.dsl.ir.evaluator import Evaluator, in_full

# Seed 16 draws a table with no values, which is refused.
SEEDS = [seed for seed in range(41) if seed != 16]


@cache
def case(seed):
    """A model, its analysis, and every class of every stage at each step of one rotation."""
    model = lifestage.parse(random_model(seed, linear=True))
    analysis = model.analyse(formulas=False)
    return model, analysis, history(model, analysis.cycle_length, "numpy")


def history(model, steps, backend):
    result = model.run(steps, backend=backend).to_dict()
    assert result["backend"] == backend
    series = {**result["series"], **result["classes"]}
    labels = [own.label for stock in elaborate(model._spec).stocks for own in stock.classes]
    return [{label: series[label][step] for label in labels} for step in range(steps + 1)]


def same(expected):
    return approx(expected, rel=1e-10, abs=1e-12)


def test_the_models_have_what_they_are_for():
    texts = [random_model(seed, linear=True) for seed in SEEDS]
    for features in (["dimension "], ["{1/"], ["schedule "], ROUNDING_EDGES):
        assert sum(any(feature in text for feature in features) for text in texts) >= 3, features


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_both_back_ends(seed):
    pytest.importorskip("numba", reason="needs the extra 'fast'")
    model, analysis, states = case(seed)
    assert history(model, analysis.cycle_length, "numba")[-1] == same(states[-1])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_matrix_projects_as_the_run_does(seed):
    _, analysis, states = case(seed)
    first, last = ([state[stage] for stage in analysis.stages] for state in (states[0], states[-1]))
    assert analysis.matrix @ first == same(last)


@pytest.mark.parametrize("seed", SEEDS)
def test_sweeps_of_one_set_and_of_many_give_the_analysed_growth(seed):
    model, analysis, _ = case(seed)
    # The first value is on the edge of the conditions, and the others are off it.
    values = [model.parameters["most"], 0.6, 0.65, 0.55]
    expected = [analysis.lambda_, model.analyse(formulas=False, set={"most": 0.6}).lambda_]
    one, many = (
        model.sweep({"most": own}, outputs=["lambda"]).outputs["lambda"] for own in (values[:1], values)
    )
    assert [one[0], many[0], many[1]] == approx([expected[0], *expected], rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_printed_equations_take_the_same_steps(seed):
    model, _, states = case(seed)
    for step in range(1, min(len(states), 3)):
        after = one_step(model._spec, states[step - 1], step)
        shared = after.keys() & states[step].keys()
        assert shared and {label: after[label] for label in shared} == same(
            {own: states[step][own] for own in shared}
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_values_on_the_diagram_take_the_same_steps(seed):
    model, _, states = case(seed)
    rates = model.diagram(labels="values", collapse="all")._labeller.rates
    program = rates.content.program
    links = [(link, rates.values.table(link)) for link in rates.content.links if link.source and link.target]
    for step in range(1, len(states)):
        state = {
            own.name: np.array([states[step - 1][one.label] for one in own.classes]) for own in program.stocks
        }
        for turn, phase in enumerate(program.phases):
            state = through_phase(program, phase, turn, step, links, state)
        after = {
            one.label: value
            for own in program.stocks
            for one, value in zip(own.classes, state[own.name], strict=True)
        }
        assert after == same(states[step])


def through_phase(program, phase, turn, step, links, before):
    """A plain loop over the pairs of classes that the diagram's links join."""
    if phase.when is not None and not in_full(Evaluator(program.values, step=step)(phase.when), (), ()):
        return before
    after = {name: values.copy() for name, values in before.items()}
    for classes in phase.with_fate:
        after[classes.name][classes.mask().ravel()] = 0
    for link, table in links:
        for own, source, target, by_step in zip(*table, strict=True):
            if own == turn:
                after[link.target.name][target] += (
                    by_step[(step - 1) % len(by_step)] * before[link.source.name][source]
                )
    return after
