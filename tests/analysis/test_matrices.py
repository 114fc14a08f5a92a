"""Matrix demography on bare matrices, against published values, hand algebra and plain loops."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifestage.analysis.core.undefined import Notes, Undefined
from lifestage.analysis.growth import batched, periodic, transients
from lifestage.analysis.growth.life_history import LifeHistory
from lifestage.analysis.growth.spectrum import Spectrum


@pytest.fixture(scope="module")
def cases():
    folder = os.environ.get("LIFESTAGE_MATRICES")
    if not folder:
        pytest.skip("LIFESTAGE_MATRICES does not name the folder of published matrices")
    return json.loads((Path(folder) / "cases.json").read_text(encoding="utf-8"))


def history(survival, offspring):
    return LifeHistory(np.array(survival), np.array(offspring), "abcdefghijklmnop")


def reason(compute):
    with pytest.raises(Undefined) as caught:
        compute()
    return str(caught.value)


def leslie(survivals, fecundities):
    matrix = np.diag(np.array(survivals, dtype=float), -1)
    matrix[0] = fecundities
    return matrix


def random_matrix(seed, size=5, density=0.5):
    random = np.random.default_rng(seed)
    return random.lognormal(-1, 1.5, (size, size)) * (random.random((size, size)) < density)


def test_published_structure_and_batched_results(cases):
    assert len(cases) == 177
    for case in cases:
        matrix = np.array(case["A"], dtype=float)
        spectrum = Spectrum(matrix)
        assert spectrum.irreducible == case["irreducible"], case["name"]
        assert (spectrum.irreducible and spectrum.period == 1) == case["primitive"], case["name"]
        rate, shares = batched.elasticities(matrix)
        assert rate == pytest.approx(case["expected"]["lambda"], rel=1e-9), case["name"]
        expected = np.array(case["expected"]["elasticity"], dtype=float)
        np.testing.assert_allclose(shares, expected, atol=1e-8, err_msg=case["name"])


def test_seven_stage_cycle():
    spectrum = Spectrum(leslie([0.6218, 0.598, 0.5666, 0.488, 0.217, 0.725], [0] * 6 + [705.75]))
    assert spectrum.growth == pytest.approx(1.4160252, abs=5e-8)
    assert spectrum.elasticity[spectrum.matrix > 0] == pytest.approx([1 / 7] * 7)
    assert (spectrum.period, spectrum.damping_ratio) == (7, 1)
    assert reason(lambda: transients.inertia(spectrum)) == (
        "the life cycle is periodic, so its structure never settles"
    )


def test_two_kinds_of_newborn():
    life = history([[0.2, 0], [0.3, 0.5]], [[0, 2], [0, 1]])
    assert life.net_reproductive_rate == pytest.approx(3.5)
    assert (life.life_expectancy[0], life.lifespan_variance[0]) == pytest.approx((2, 2))
    assert life.age_at_first_reproduction(0) == pytest.approx(1 / 0.8 + 1)


def test_a_stage_that_never_dies():
    life = history([[0, 0, 0], [0.5, 1, 0], [0, 0, 0.5]], [[0, 2, 0], [0, 0, 0], [0, 1, 0]])
    assert reason(lambda: life.net_reproductive_rate) == (
        "individuals in 'b' never die out (their survival is 1 or more)"
    )
    np.testing.assert_allclose(life.life_expectancy, [np.nan, np.nan, 2])
    assert life.age_at_first_reproduction(0) == pytest.approx(2)


def test_a_breeding_stage_that_cannot_be_reached():
    life = history([[0.5, 0], [0, 0.8]], [[0, 2], [0, 0]])
    assert reason(lambda: life.age_at_first_reproduction(0)) == "no breeding stage can be reached from 'a'"
    assert life.net_reproductive_rate == 0


def test_generation_times_of_a_life_table():
    matrix = leslie([0.5, 0.8, 0.5], [0, 1, 3, 2])
    survival = np.tril(matrix, -1)
    life = history(survival, matrix - survival)
    ages, births = np.arange(1, 5), np.array([0, 0.5, 1.2, 0.4])
    rate = life.spectrum.growth
    assert (births / rate**ages).sum() == pytest.approx(1)
    assert life.generation_time == pytest.approx(np.log(2.1) / np.log(rate))
    assert life.cohort_generation_time == pytest.approx(ages @ births / 2.1)
    assert life.parent_age == pytest.approx(ages @ (births / rate**ages))


def test_generation_times_meet_where_lambda_is_one():
    survival, offspring = np.array([[0.2, 0], [0.3, 0.5]]), np.array([[0, 2], [0.1, 1]])
    life = history(survival, offspring / history(survival, offspring).net_reproductive_rate)
    assert life.cohort_generation_time == pytest.approx(life.parent_age)
    assert reason(lambda: life.generation_time) == "λ is 1, which makes log R0 / log λ equal to 0/0"


def test_repeated_eigenvalue():
    spectrum = Spectrum(np.array([[0.5, 0], [0.3, 0.5]]))
    notes = Notes()
    assert notes.attempt("the stable structure", lambda: spectrum.stable_stage) is None
    assert notes.attempt("elasticity", lambda: spectrum.elasticity) is None
    assert (spectrum.growth, spectrum.damping_ratio) == (0.5, 1)
    assert notes.sentences() == (
        "The stable structure and elasticity are undefined because separate parts of the life cycle grow at "
        "the same rate (λ is a repeated eigenvalue).",
    )


def test_rounding_does_not_invent_a_second_eigenvalue():
    spectrum = Spectrum(np.outer([0.3, 0.7, 0.11], [1.3, 0.9, 7]))
    assert reason(lambda: spectrum.damping_ratio) == "every eigenvalue but λ is 0"


@pytest.mark.parametrize(("survival", "fecundity"), [(0.5, 1e6), (0.9, 3.0)])
def test_long_cycle_that_defeats_a_general_eigenvalue_routine(survival, fecundity):
    survivals = [survival] * 150 + [0.99] * 149
    spectrum = Spectrum(leslie(survivals, [0] * 299 + [fecundity]))
    assert spectrum.growth == pytest.approx(np.exp(np.log([*survivals, fecundity]).mean()), rel=1e-11)
    assert spectrum.elasticity[spectrum.matrix > 0] == pytest.approx([1 / 300] * 300)


@given(st.integers(0, 10**6))
def test_sensitivity_is_the_slope_of_lambda(seed):
    matrix = random_matrix(seed) + np.diag([0.01, 0.02, 0.03, 0.04, 0.05])
    spectrum = Spectrum(matrix)
    nudge = random_matrix(seed + 1, density=1) * (matrix > 0) * 1e-7
    up, down = (np.abs(np.linalg.eigvals(matrix + sign * nudge)).max() for sign in (1, -1))
    assert (spectrum.sensitivity * nudge).sum() == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-13)
    assert spectrum.elasticity.sum() == pytest.approx(1)


@given(st.integers(0, 10**6))
def test_transient_bounds_match_a_plain_projection(seed):
    spectrum = Spectrum(random_matrix(seed, 4, density=1) + 0.05)
    standard = spectrum.matrix / spectrum.growth
    sizes = np.array([np.linalg.matrix_power(standard, step).sum(axis=0) for step in (*range(1, 200), 10**5)])
    assert transients.first_step(spectrum) == pytest.approx((sizes[0].min(), sizes[0].max()))
    assert transients.extremes(spectrum) == pytest.approx((sizes.min(), sizes.max()))
    assert transients.inertia(spectrum) == pytest.approx((sizes[-1].min(), sizes[-1].max()))


@given(st.integers(0, 10**6))
def test_seasons_agree_with_the_unrolled_cycle(seed):
    matrices = [random_matrix(seed + offset, 3, density=1) for offset in range(3)]
    cycle = Spectrum(matrices[2] @ matrices[1] @ matrices[0])
    np.testing.assert_allclose(periodic.product(matrices), cycle.matrix)
    unrolled = Spectrum(periodic.unrolled(matrices))
    assert unrolled.growth**3 == pytest.approx(cycle.growth)
    blocks = unrolled.elasticity.reshape(3, 3, 3, 3)
    for position, season in enumerate(periodic.seasons(matrices, cycle)):
        np.testing.assert_allclose(season.elasticity, 3 * blocks[(position + 1) % 3, :, position], rtol=1e-8)


def test_batches_match_one_at_a_time_and_mark_what_is_undefined():
    stack = np.array([random_matrix(seed, density=0.3) for seed in range(200)] + [np.full((5, 5), np.nan)])
    rates, shares = batched.elasticities(stack)
    np.testing.assert_array_equal(rates, batched.growth_rates(stack))
    assert np.isnan(rates[-1])
    for matrix, rate, share in zip(stack[:-1], rates, shares, strict=False):
        spectrum = Spectrum(matrix)
        assert rate == pytest.approx(spectrum.growth, rel=1e-10)
        np.testing.assert_allclose(share, spectrum.elasticity if rate else np.nan, atol=1e-8)
