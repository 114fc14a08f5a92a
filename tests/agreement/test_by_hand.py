"""The landscape models against the benchmark's hand-written NumPy, which shares no code with them."""

import importlib
import importlib.util
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import lifestage

BACKENDS = ["numpy", "numba"] if importlib.util.find_spec("numba") else ["numpy"]


def by_hand(name):
    if "by_hand" not in sys.modules:
        package = Path(__file__).parents[2] / "benchmarks" / "by_hand" / "__init__.py"
        spec = importlib.util.spec_from_file_location("by_hand", package)
        sys.modules["by_hand"] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"by_hand.{name}")


def unrounded(name, side, extra):
    """The model on a smaller space and without rounding, with outputs that show the land that it drew."""
    text = lifestage.load(name).text.replace("100 x 100", f"{side} x {side}")
    return lifestage.parse(re.sub(r"(?m)^ *round .*$", "", text) + "\n" + extra)


def assert_same(result, expected):
    for name, values in expected.items():
        np.testing.assert_allclose(result.series[name], values, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("backend", BACKENDS)
def test_avena_landscape_is_the_same_on_the_same_land(backend):
    extra = "output drawn = if first_crop is wheat then 0 else if first_crop is sunflower then 1 else 2"
    model = unrounded("avena_landscape", 17, extra)
    result = model.run(30, scenarios=["WLS", "even_thirds"], seed=1, maps=[1], backend=backend)
    first = result.map("drawn").astype(int)
    assert_same(result, by_hand("avena_landscape").run(None, 30, 17, first, rounded=False))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("side", [12, 15])
def test_lolium_field_is_the_same_on_the_same_land(backend, side):
    model = unrounded("lolium_field", side, "output drawn_a = a\noutput drawn_yield = Y0")
    result = model.run(8, scenarios=["IMP3"], seed=1, maps=[1], backend=backend)
    drawn = result.map("drawn_a"), result.map("drawn_yield")
    assert_same(result, by_hand("lolium_field").run(None, 8, side, *drawn, rounded=False))


@pytest.mark.parametrize("backend", BACKENDS)
def test_lolium_resistance_is_the_same_on_the_same_land(backend):
    extra = (
        "random marker ~ uniform(0, 1) each field\noutput drawn_field = marker\n"
        "output drawn_system = if system is all_cereal then 0 else if system is cereal_first then 1 else 2"
    )
    result = unrounded("lolium_resistance", 40, extra).run(
        12, replicates=1, seed=1, maps=[1], backend=backend
    )
    ids = np.unique(result.map("drawn_field"), return_inverse=True)[1].reshape(40, 40)
    expected = by_hand("lolium_resistance").run(None, 12, 40, ids, result.map("drawn_system"), rounded=False)
    assert_same(result, expected)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("name", "scenarios", "steps"),
    [
        ("avena_landscape", ["WLS", "even_thirds"], 30),
        ("lolium_field", ["IMP3"], 8),
        ("lolium_resistance", [], 9),
    ],
)
def test_with_their_own_chance_they_agree_closely(backend, name, scenarios, steps):
    ours = lifestage.load(name).run(steps, scenarios=scenarios, replicates=3, seed=1, backend=backend)
    runs = [by_hand(name).run(np.random.default_rng(seed), steps)["seeds"] for seed in range(3)]
    np.testing.assert_allclose(ours.series["seeds"], np.mean(runs, axis=0), rtol=0.03)
