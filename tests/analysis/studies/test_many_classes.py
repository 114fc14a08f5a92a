"""Studies and plots of models with many classes, against the same matrices built by hand."""

import json
import pickle

import numpy as np
import pytest

import lifestage
from lifestage.analysis.core.undefined import NoteCode, code_of

KERNEL = """
dimension size = 1..{sizes}
dimension age = 1..{ages}
parameter s = 0.6
parameter f = 0.9
let z[size] = size / {sizes}
let near[size -> size] = 2 * exp(-30 * (z[to size] - 0.2 - 0.6 * z[from size])^2) / {sizes}
stage n[size, age] = 1
n[from size] -> n[to size, next age] : s * near
n[from size] => n[to size, age = 1] : f * near
scenario better:
    s = 0.61
"""


def kernel_model(sizes, ages):
    return lifestage.parse(KERNEL.format(sizes=sizes, ages=ages))


def growth_of_sizes(sizes):
    """The dominant eigenvalue of `near`. Age affects no rate, so λ is (s + f) times this."""
    z = np.arange(1, sizes + 1) / sizes
    return np.linalg.eigvals(2 * np.exp(-30 * (z[:, None] - 0.2 - 0.6 * z) ** 2) / sizes).real.max()


@pytest.fixture(scope="module")
def dense():
    return kernel_model(160, 2)


@pytest.fixture(scope="module")
def sparse():
    return kernel_model(30, 45)


def test_a_sweep_and_a_threshold_of_a_large_kernel(dense):
    unit = growth_of_sizes(160)
    swept = dense.sweep({"s": [0.2, 0.5]}, outputs=["lambda", "elasticity(f)"])
    assert swept.outputs["lambda"] == pytest.approx([1.1 * unit, 1.4 * unit], rel=1e-10)
    assert swept.outputs["elasticity(f)"] == pytest.approx([0.9 / 1.1, 0.9 / 1.4], rel=1e-8)
    assert dense.threshold("f", between=(0.1, 3)).value == pytest.approx(1 / unit - 0.6, rel=1e-10)


def test_a_sweep_shows_only_the_largest_of_many_elasticities(dense):
    swept = kernel_model(10, 2).sweep({"s": [0.2, 0.5]}, elasticities=True)
    assert "the 5 largest of 400 elasticities" in str(swept)
    assert len(swept.table()[1]) == 2 * 401
    with pytest.raises(lifestage.ModelError, match=r"elasticity\(survival\)"):
        dense.sweep({"s": [0.2]}, elasticities=True)


def test_a_response_experiment_too_large_to_list_is_split_by_parameter(sparse):
    compared = sparse.compare(outputs=["lambda"], ltre=True)
    (found,) = compared.ltre
    assert found.matrix is None and found.parameters == pytest.approx({"s": 0.01 * growth_of_sizes(30)})
    assert "not split by rate" in str(compared)
    assert json.loads(json.dumps(compared.to_dict()))["ltre"][0]["matrix"] is None


def test_every_level_of_a_large_parameter_moves_together():
    model = lifestage.parse(
        "dimension size = 1..70\nparameter m[size -> size] = 0.01\nstage n[size] = 1\n"
        "n[from size] -> n[to size] : m"
    )
    (row,) = model.sensitivity(outputs=["lambda"]).outputs["lambda"]
    assert (row.at_low, row.at_high) == pytest.approx((0.63, 0.77))


def test_the_structure_of_many_classes_is_drawn_along_each_dimension(sparse):
    panels = sparse.plot("structure").axes
    assert [axes.get_xlabel() for axes in panels] == ["Size", "Size", "Age", "Age"]
    by_size, _, by_age, value_by_age = (axes.lines[0].get_ydata() for axes in panels)
    assert by_size.sum() == pytest.approx(1)
    assert by_age[:5] == pytest.approx(0.6 * 0.4 ** np.arange(5))
    assert value_by_age[:5] == pytest.approx(value_by_age[0])


def test_a_matrix_too_large_to_list_is_drawn_by_its_largest_entries(sparse):
    assert len(sparse.plot("elasticity").axes[0].patches) == 10
    with pytest.raises(lifestage.ModelError, match="Plot the elasticity"):
        sparse.plot("sensitivity")


def test_coded_notes_are_plain_text_outside():
    analysis = lifestage.parse("stage n = 1\nn -> dead").analyse(formulas=False)
    assert NoteCode.UNDEFINED in map(code_of, pickle.loads(pickle.dumps(analysis.notes)))
    assert {type(note) for note in analysis.to_dict()["notes"]} == {str}
