"""The tuned step of a landscape against the plain one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_properties import life_cycles, text_of

import lifestage
from lifestage.compiler.numpy.tuning import years

LAND = """
space squares 40 x 25 edges absorb
coupling near = neighbours(4)
factor first = u, v
factor crop = wheat, oats, rye
schedule first ~ categorical(0.3, 0.7) each cell
schedule crop[first] = [u: repeat(wheat, oats), v: repeat(rye, oats, wheat)]
parameter keep[crop] = [0.9, 0, 1]
random luck ~ uniform(0.5, 1) each cell and step
phase moving when crop is not rye:
    s0 -> s0 : keep with 0.2 via near
    outside => s0 : if crop is wheat then luck * column else 0
output mixed = (s0 - 2) / (1 + s0) * keep + landscape_mean(s0) + repeat(s0, 3) by crop
output twin = s0
output double = 2 * s0
state copy
state flat
phase noting:
    set copy = s0
    set flat = 3
"""


def both_ways(monkeypatch, text, **options):
    tuned = lifestage.parse(text)
    assert "spare" in tuned.compile()
    first = tuned.run(seed=1, maps="last", **options)
    with monkeypatch.context() as patch:
        patch.setattr(years, "_FEWEST_CELLS", 10**9)
        plain = lifestage.parse(text)
        assert "spare.take" not in plain.compile()
        return first, plain.run(seed=1, maps="last", **options)


@given(life_cycles(), st.booleans())
def test_random_models_on_a_landscape(monkeypatch, cycle, rounded):
    text = text_of(cycle) + LAND + "phase rounding:\n    round s0 at random" * rounded
    tuned, plain = both_ways(monkeypatch, text, steps=7, replicates=2)
    for name in tuned.series:
        np.testing.assert_allclose(tuned.values(name), plain.values(name), rtol=1e-10, atol=1e-12)
        np.testing.assert_allclose(tuned.map(name), plain.map(name), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "scenarios"),
    [
        ("lolium_field", ["IMP4"]),
        ("avena_landscape", ["WWSLLS", "even_thirds"]),
        ("lolium_resistance", ["EST13"]),
    ],
)
def test_library_landscapes(monkeypatch, name, scenarios):
    tuned, plain = both_ways(
        monkeypatch, lifestage.load(name).text, steps=7, replicates=1, scenarios=scenarios
    )
    for reported in tuned.series:
        np.testing.assert_allclose(tuned.values(reported), plain.values(reported), rtol=1e-9)


def test_a_fault_in_a_tuned_step_still_has_its_cell_and_values():
    text = (
        "space squares 50 x 50\nstage n = if at_centre then 30 else 1\nn => n : 2 * (3 - n / 20)\nn -> dead"
    )
    with pytest.raises(
        lifestage.ModelError, match=r"negative: -3\. This is at step 2, column 26, row 26, where n = 90"
    ):
        lifestage.parse(text).run(3)
