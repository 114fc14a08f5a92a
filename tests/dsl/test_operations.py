"""Each operation has a rule for every consumer, and the rules agree with one another."""

import itertools

import numpy as np
import pytest
import sympy
from pytest import approx

from lifestage.dsl.ir import arrays
from lifestage.dsl.ir.nodes import Code, NoRule, Operation
from lifestage.dsl.ir.operations import OPERATIONS, arithmetic, inputs, layout

ELEMENTWISE = {operation.name: operation for operation in arithmetic.OPERATIONS}
ARGUMENTS = {"select": 3, "pick": 3, "snap": 2, "carry": 2, "tag": 1}
POINTS = (0.37, 1.62, 2.9)


def lacking(operation, rules):
    return [rule for rule in rules if getattr(type(operation), rule) is getattr(Operation, rule)]


def samples(name):
    count = ARGUMENTS.get(name) or ELEMENTWISE[name].function.nin
    if name in ("select", "pick"):
        return [(0.0, 0.37, 1.62), (1.0, 0.37, 1.62)]
    if name in ("and", "or", "not"):
        return list(itertools.product((0.0, 1.0), repeat=count))
    return list(itertools.permutations(POINTS, count))


@pytest.mark.parametrize("operation", [*arithmetic.OPERATIONS, *layout.OPERATIONS], ids=lambda own: own.name)
def test_an_operation_that_a_formula_can_hold_has_every_rule(operation):
    assert not lacking(operation, ["value", "interval", "tangent", "links", "code"])
    # An operation on whole arrays reaches sympy through its scalars.
    assert not lacking(operation, ["sympy" if operation.name in ELEMENTWISE else "scalars"])


@pytest.mark.parametrize("operation", inputs.OPERATIONS, ids=lambda own: own.name)
def test_an_input_has_an_interval_and_code(operation):
    assert not lacking(operation, ["interval", "code"])


def test_no_two_operations_share_a_name():
    assert len(OPERATIONS) == sum(len(part.OPERATIONS) for part in (arithmetic, layout, inputs))


def test_a_rule_that_is_lacking_is_noticed_and_fails_loudly():
    class Unfinished(Operation):
        name = "unfinished"

    assert lacking(Unfinished(), ["value", "tangent"]) == ["value", "tangent"]
    with pytest.raises(NoRule, match="'unfinished' has no slope"):
        Unfinished().tangent(None, 1.0, [1.0], [1.0])


@pytest.mark.parametrize("name", ELEMENTWISE)
def test_code_algebra_and_interval_give_the_value(name):
    operation = ELEMENTWISE[name]
    names = {"np": np, "carry": operation.function, **vars(arrays)}
    for point in samples(name):
        value = float(operation.function(*map(np.float64, point)))
        source = operation.source(*(Code(f"np.float64({number})") for number in point))
        assert float(eval(source.text, names)) == approx(value)
        assert float(operation.algebra(sympy, *map(sympy.Rational, point))) == approx(value)
        low, high = operation.bounds(*((number, number) for number in point))
        assert low - 1e-12 <= value <= high + 1e-12


@pytest.mark.parametrize("name", [name for name in ELEMENTWISE if name not in ("and", "or", "not")])
def test_slopes_match_differences(name):
    operation = ELEMENTWISE[name]
    for point in map(np.array, samples(name)):
        slopes = operation.slope(operation.function(*point), *point)
        for at in range(name in ("select", "pick"), len(point)):
            step = 1e-6 * (np.arange(len(point)) == at)
            above, below = (float(operation.function(*(point + sign * step))) for sign in (1, -1))
            slope = slopes[at]() if callable(slopes[at]) else slopes[at]
            assert slope == approx((above - below) / 2e-6, abs=1e-7)
