"""Models with many classes, against matrices and loops written by hand."""

import csv

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from support import command, model

import lifestage

SIZES = """
    dimension size = 1..{sizes}
    parameter h = 10 / {sizes}
    parameter z[size] = (size - 0.5) * h
    parameter slope = 0.4
    parameter seeds = 0.2
    function dnorm(x, m, sd) = exp(-(x - m)^2 / (2 * sd^2)) / (sd * sqrt(2 * pi))
    stage n[size] = 1
    n[i] -> n[j] : 0.9 / (1 + exp(1 - slope * z[i])) * dnorm(z[j], 1.5 + 0.7 * z[i], 0.8) * h
    n[i] => n[j] : seeds * z[i] * dnorm(z[j], 2, 0.6) * h
"""
AGES_AND_SIZES = """
    dimension size = 1..{sizes}
    dimension age = 0..{oldest}
    parameter h = 10 / {sizes}
    parameter z[size] = (size - 0.5) * h
    parameter seeds = 0.2
    function dnorm(x, m, sd) = exp(-(x - m)^2 / (2 * sd^2)) / (sd * sqrt(2 * pi))
    stage n[size, age] = 1
    parameter s[age] = 0.8 * 0.99^age
    n[from size] -> n[to size, next age] : s * dnorm(z[to size], 1.5 + 0.7 * z[from size], 0.8) * h
    n[from size] => n[to size, age = 0] : seeds * z[from size] * dnorm(z[to size], 2, 0.6) * h
"""


def normal(x, mean, sd):
    return np.exp(-((x - mean) ** 2) / (2 * sd**2)) / (sd * np.sqrt(2 * np.pi))


def kernels(sizes, slope=0.4):
    """Growth, survival with growth, and offspring."""
    z = (np.arange(sizes) + 0.5) * 10 / sizes
    growth = normal(z[:, None], 1.5 + 0.7 * z, 0.8) * 10 / sizes
    return (
        growth,
        0.9 / (1 + np.exp(1 - slope * z)) * growth,
        0.2 * z * normal(z[:, None], 2, 0.6) * 10 / sizes,
    )


def by_powers(matrix):
    vector = np.ones(len(matrix))
    for _ in range(300):
        vector = matrix @ (vector / vector.sum())
    return vector.sum(), vector / vector.sum()


@pytest.mark.parametrize("sizes", [300, 1300])
def test_a_kernel_gives_what_its_matrix_does(sizes):
    _, survival, offspring = kernels(sizes)
    (growth, stable), (_, value) = by_powers(survival + offspring), by_powers((survival + offspring).T)
    written = model(SIZES.format(sizes=sizes))
    found = written.analyse(formulas=False)
    assert found.lambda_ == approx(growth, rel=1e-11)
    assert found.stable_stage == approx(stable, abs=1e-12)
    assert found.reproductive_value == approx(value / value[0], rel=1e-8)
    assert approx(by_powers(offspring @ np.linalg.inv(np.eye(sizes) - survival))[0], rel=1e-10) == found.R0
    below, above = (by_powers(sum(kernels(sizes, 0.4 * (1 + step))[1:]))[0] for step in (-1e-5, 1e-5))
    assert found.parameter_elasticity["slope"] == approx(np.log(above / below) / 2e-5, rel=1e-6)
    two_steps = (survival + offspring) @ (survival + offspring).sum(axis=1)
    assert written.run(2).to_dict()["series"]["n"][-1] == approx(two_steps.sum())


def test_a_kernel_within_ages_satisfies_the_renewal_equation():
    growth, _, offspring = kernels(40)

    def renewal(rate):
        total, living = np.zeros((40, 40)), np.eye(40) / rate
        for age in range(60):
            total, living = total + offspring @ living, 0.8 * 0.99**age * growth @ living / rate
        # The oldest stay in their class.
        return total + offspring @ np.linalg.solve(np.eye(40) - 0.8 * 0.99**60 * growth / rate, living)

    def radius(matrix):
        return np.abs(np.linalg.eigvals(matrix)).max()

    found = model(AGES_AND_SIZES.format(sizes=40, oldest=60)).analyse(formulas=False)
    assert found.lambda_ == approx(
        brentq(lambda rate: radius(renewal(rate)) - 1, 0.9, 3, xtol=1e-14), rel=1e-10
    )
    assert approx(radius(renewal(1.0)), rel=1e-10) == found.R0


def test_fifty_thousand_ages_satisfy_the_euler_lotka_equation():
    found = model("""
        dimension age = 1..50000
        parameter s = 0.9995
        parameter f = 0.002
        stage n[age] = 1
        n -> n[next age] : s * (age < 50000)
        n => n[1] : f * (age > 1000)
    """).analyse(formulas=False)
    ages = np.arange(1, 50_001)
    births = 0.9995 ** (ages - 1) * 0.002 * (ages > 1000)
    growth = brentq(lambda rate: (births * rate**-ages).sum() - 1, 1.0, 1.01, xtol=1e-15)
    stable = (0.9995 / growth) ** (ages - 1)
    assert found.lambda_ == approx(growth, rel=1e-12)
    assert approx(births.sum(), rel=1e-10) == found.R0
    assert found.stable_stage == approx(stable / stable.sum(), rel=1e-7)
    assert found.reproductive_value[1000] == approx((growth / 0.9995) ** 1000, rel=1e-8)
    assert found.parameter_elasticity["f"] == approx(1 / (ages * births * growth**-ages).sum(), rel=1e-8)
    assert len(repr(found).splitlines()) < 120


def test_a_full_matrix_from_a_file(tmp_path):
    matrix = np.random.default_rng(1).uniform(0, 1 / 200, (300, 300)).round(8)
    names = [f"c{at}" for at in range(300)]
    with open(tmp_path / "matrix.csv", "w", newline="") as file:
        csv.writer(file).writerows(
            [["", *names], *([name, *row] for name, row in zip(names, matrix, strict=True))]
        )
    assert command("import", tmp_path / "matrix.csv", "-o", tmp_path / "matrix.life").status == 0
    written = lifestage.load(tmp_path / "matrix.life")
    assert written.analyse(formulas=False).lambda_ == approx(by_powers(matrix)[0], rel=1e-11)


def test_even_the_smallest_shares_of_a_sparse_kernel_are_right_or_zero():
    written = model(AGES_AND_SIZES.format(sizes=100, oldest=19).replace("0.8) * h", "0.2) * h"))
    found = written.analyse(formulas=False)
    final = written.run(300).to_dict()["classes"]
    shares = np.array([final[label][-1] for label in found.stages])
    shares /= shares.sum()
    assert found.stable_stage.min() < 1e-30
    assert found.stable_stage == approx(np.where(found.stable_stage > 0, shares, 0), rel=1e-6, abs=0)
    assert shares[found.stable_stage == 0].max(initial=0) < 1e-13
