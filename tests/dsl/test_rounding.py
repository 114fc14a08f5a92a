"""Rounding alone never tells apart two numbers that the parameters settle, by any route."""

import pytest
from pytest import approx
from support import model

TEXT = """
    dimension kind = one, two
    parameter most = 0.7
    parameter few = 0.3
    parameter each[kind] = [0.3, 0.3]
    stage n[kind] = 1
    n -> n : if {condition} then 0.9 else 0.5
"""
CONDITIONS = {
    "1 - 0.7 - 0.3 > 0": False,
    "1 - most - few > 0": False,
    "1 - most - each > 0": False,
    "1 - most - few == 0": True,
    "0.1 + 0.2 == few": True,
    "few * 3 < 0.9": False,
    "floor(few / 0.1) == 3": True,
    "floor(each / 0.1) == 3": True,
    "1 - most - few + 1e-12 > 0": True,
}


@pytest.mark.parametrize(("condition", "holds"), CONDITIONS.items())
def test_run_analyse_and_sweep_take_the_same_branch(condition, holds):
    written, growth = model(TEXT.format(condition=condition)), 0.9 if holds else 0.5
    assert written.run(1).to_dict()["series"]["n"][-1] == approx(2 * growth)
    assert written.analyse(formulas=False).lambda_ == approx(growth)
    for values in ([0.7], [0.7] * 40):
        assert written.sweep({"most": values}, outputs=["lambda"]).outputs["lambda"] == approx(
            [growth] * len(values)
        )


def test_a_condition_on_a_fixed_inflow_has_a_limit_at_low_density():
    written = model("""
        parameter arrivals = 0.1
        stage visitors
        stage n = 1
        phase spring:
            outside => visitors : 3 * arrivals
        phase summer:
            n -> n : if visitors > 0.3 then 0.9 else 0.5
            visitors -> dead
    """)
    assert written.run(1).to_dict()["series"]["n"][-1] == 0.5
    assert written.analyse(formulas=False).lambda_ == approx(0.5)
