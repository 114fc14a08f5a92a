"""Exact removals, couplings that change, and levels outside a dimension, each on both back ends."""

import importlib.util

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import codes, model

import lifestage

UNLIKELY = 1e-4


@pytest.fixture(params=["numpy", "numba"])
def backend(request):
    if not importlib.util.find_spec(request.param):
        pytest.skip("needs the extra 'fast'")
    return request.param


def in_each_cell(text, names, backend):
    """One demographic step in each of many cells, as that many independent draws."""
    result = model("space line 20000\n" + text).run(1, seed=1, demographic=True, backend=backend, maps=[1])
    return [result.map(name, 1).ravel() for name in names]


@pytest.mark.parametrize(
    ("herd", "quota"), [((1, 1, 1), 2), ((5, 0, 9), 6), ((400, 90, 700), 1000), ((3e9, 5e9, 2e9), 6e9)]
)
def test_remove_is_multivariate_hypergeometric(herd, quota, backend):
    text = f"dimension age = 1..3\nstage n[age] = {list(herd)}\nn -> n : 1\nremove {quota} from n as shot"
    shot, *left = in_each_cell(text, ["shot", "n[1]", "n[2]", "n[3]"], backend)
    taken, total = np.array(herd)[:, None] - left, sum(herd)
    assert (shot == quota).all() and (taken.sum(axis=0) == quota).all() and (taken % 1 == 0).all()
    shares = np.array(herd) / total
    covariance = quota * (total - quota) / (total - 1) * (np.diag(shares) - np.outer(shares, shares))
    assert (abs(taken.mean(axis=1) - quota * shares) <= 4.5 * np.sqrt(np.diag(covariance) / 20000)).all()
    assert np.cov(taken) == approx(covariance, abs=0.04 * covariance.max())
    if total < 100:
        counts = np.bincount(taken[0].astype(int), minlength=herd[0] + 1)
        expected = 20000 * stats.hypergeom(total, herd[0], quota).pmf(np.arange(herd[0] + 1))
        assert stats.chisquare(counts, expected).pvalue > UNLIKELY


def test_remove_from_some_classes_apart_and_by_a_fraction(backend):
    text = """
dimension age = 1..3
dimension sex = f, m
stage n[age, sex] = 2
n -> n : 1
remove (if sex is f then 1.25 else 9) from n[2..3, sex] as shot
output young = sum(n[1])
output hinds = sum(n[f])
output stags = sum(n[m])
"""
    young, hinds, stags = in_each_cell(text, ["young", "hinds", "stags"], backend)
    assert (set(young), set(hinds), set(stags)) == ({4}, {4, 5}, {2})
    assert hinds.mean() == approx(4.75, abs=0.015)
    plot = model(text).run(1, replicates=50, seed=1, demographic=True, backend=backend)
    assert plot.series["stags"][-1] == 2 and 4 < plot.series["hinds"][-1] < 5


CORRIDOR = """
space patches home, reserve, far
parameter m = 0
parameter k = 0
coupling corridor[patch -> patch]:
    |            | from home | from reserve | from far |
    | to reserve | m         |              |          |
    | to far     | k         |              |          |
stage n[patch] = [100, 0, 0]
n -> n : 1 via corridor
output settled = landscape_total(n where patch is reserve)
output all = landscape_total(n)
"""


@pytest.mark.parametrize(
    ("changes", "settled"),
    [
        ({"m": "0.5 from step 3"}, [0, 0, 0, 50, 75]),
        ({"m": "repeat(0.5, 0)"}, [0, 50, 50, 75, 75]),
        ({"m": "if landscape_max(n) > 60 then 0.2 else 0"}, [0, 20, 36, 48.8, 48.8]),
        # The two shares would add up to more than 1, but never apply together.
        ({"m": "0.6 until step 1", "k": "0.9 from step 2"}, [0, 60, 60, 60, 60]),
    ],
)
def test_a_table_of_moves_follows_its_changes(changes, settled, backend):
    assert model(CORRIDOR).run(4, set=changes, backend=backend).series["settled"] == approx(settled)


def test_individuals_follow_a_changing_coupling(backend):
    options = {"replicates": 200, "seed": 1, "demographic": True, "backend": backend}
    series = model(CORRIDOR).run(4, set={"m": "0.5 from step 3"}, **options).series
    assert series["settled"] == approx([0, 0, 0, 50, 75], rel=0.03) and series["all"] == approx([100] * 5)


SPREAD = """
space line 201
factor wind = calm, gale
schedule wind = calm, calm, gale
parameter sd[wind] = [1, 3]
stage n = at_centre
n -> n : 1 via k
output variance = landscape_total(n * distance_from_centre^2)
coupling k = """


@pytest.mark.parametrize(
    ("kernel", "variances"),
    [
        ("gaussian(sd)", [1, 1, 9, 1]),
        ("gaussian(if step > 1 then 2 else 1)", [1, 4, 4, 4]),
        ("rings(1, step > 2)", [0, 0, 0.5, 0.5]),
        ("kernel(if wind is gale then 1 else distance == 0, 1)", [0, 0, 2 / 3, 0]),
    ],
)
def test_a_kernel_follows_its_changes(kernel, variances, backend):
    found = model(SPREAD + kernel).run(4, backend=backend).series["variance"]
    assert np.diff(found) == approx(variances, abs=1e-6)


def test_a_sweep_may_move_the_step_of_a_change():
    text = CORRIDOR + "parameter opening = 1\nscenario late:\n    m = 0.5 from step opening"
    swept = model(text).sweep({"opening": [1, 3, 9]}, outputs=["settled"], steps=4, scenarios=["late"])
    assert swept.outputs["settled"] == approx([93.75, 75, 0])


def test_the_equations_give_a_changing_table_as_formulas():
    text = str(model(CORRIDOR).equations(set={"m": "0.5 from step 3"}))
    assert "Its shares change" in text and r"t \ge 3" in text


@pytest.mark.parametrize("setting", ["1 + step", "1 + n", "if n > 1 then 1 else 2", "column"])
def test_a_change_that_cannot_be_followed_is_refused(setting):
    assert "E407" in codes(SPREAD + f"gaussian({setting})")


@pytest.mark.parametrize(
    ("change", "code"),
    [({"size": "9 from step 3"}, "E204"), ({"gap": "1 + step"}, "E204"), ({"n": "5 from step 2"}, "E206")],
)
def test_what_is_read_once_cannot_change_later(change, code):
    text = "parameter size = 5\nparameter gap = 1\nspace line size spacing gap\nstage n = 1\nn -> n : 1"
    with pytest.raises(lifestage.ModelError, match=code):
        model(text).run(4, set=change)


LEVELS = "dimension k = 1..2\nparameter v[k] = [1, 2]\nstage x = 3\nlet i = 2 - step\n"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("outside => x : v[i]\nx -> x : 1", "'i' is 0, which is not a level of k. This is at step 2"),
        ("let w = 2 * v[1 + step / 2]\nx -> x : 1\noutput y = w", "'1 + step / 2' is 1.5,"),
        ("x -> x : 0.5\noutput y = v[x]", "'x' is 3, which is not a level of k. This is at step 0"),
        ("x -> x : 1\noutput y = sum(v[k + step] over k)", "'k + step' is 3,"),
        ("x -> x : 1\nstate z\nset z = v[i]", "'i' is 0,"),
        ("phase p when v[i] > 0:\n    x -> x : 0.5", "'i' is 0,"),
        ("x -> x : 1\noutput y = if i > 0 then v[i] else sqrt(i - 1)", "works out to no number"),
    ],
)
def test_a_level_outside_its_dimension_is_named(lines, words, backend):
    with pytest.raises(lifestage.ModelError) as raised:
        model(LEVELS + lines).run(3, backend=backend)
    assert words in str(raised.value)
