"""The Numba back end against the NumPy one: the same numbers, warnings and faults."""

import numpy as np
import pytest
from random_landscapes import random_landscape

import lifestage
from lifestage.dsl.elaborate.passes import elaborate
from lifestage.dsl.ir.program import Options
from lifestage.engine.job import plan
from lifestage.engine.simulate import simulate

pytest.importorskip("numba", reason="needs the extra 'fast'")


def outcome(model, backend, steps, options):
    try:
        return model.run(steps, backend=backend, seed=1, **options)
    except lifestage.ModelError as error:
        return str(error)


def assert_close(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-10, atol=1e-13, err_msg=name)


def assert_agree(model, steps=6, **options):
    model = lifestage.parse(model) if isinstance(model, str) else model
    slow, fast = (outcome(model, backend, steps, options) for backend in ("numpy", "numba"))
    if isinstance(slow, str) or isinstance(fast, str):
        assert fast == slow
        return fast
    assert_close(*({label: r.values(label) for label in r._recorded.labels} for r in (fast, slow)))
    assert_close(fast._recorded.groups, slow._recorded.groups)
    assert fast._recorded.maps.keys() == slow._recorded.maps.keys()
    for step, maps in slow._recorded.maps.items():
        assert_close(fast._recorded.maps[step], maps)
    assert sorted(map(str, fast.warnings)) == sorted(map(str, slow.warnings))
    return fast


@pytest.mark.parametrize("seed", range(36))
def test_random_deterministic_models(seed):
    text = random_landscape(seed, risky=seed % 2)
    assert_agree(text, maps=[0, 3] if "space" in text and seed % 3 == 0 else [])


@pytest.mark.parametrize("name", lifestage.models())
def test_every_library_model_without_chance(name):
    assert_agree(lifestage.load(name), 8, chance=False, one_cell=True)


STRIP = "space squares 11 x 3\nstage n = column + row\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("stage n = 1\nn => n : 3 - n\nn -> n : 1", None),
        ("stage n = 1\nn => n : 2.5 - step\nn -> n : 1", "is negative: -0.5. This is at step 3"),
        ("stage n = 1\nn => n : 1e100\nn -> dead", "grows to infinity"),
        (STRIP + "n => n : 1e100\nn -> dead", "step 4, column 1, row 1"),
        (STRIP + "n => n : 1 / (13 - n)\nn -> dead", "step 1, column 11, row 2"),
        (STRIP + "n -> n : 1\noutput y = log(16.5 - n - step)", "step 3, column 11, row 3"),
        (STRIP + "n -> n : 1\noutput y = log(12.5 - n)", "step 0, column 11, row 2"),
        (STRIP + "n -> n : 0.5\nn -> dead : min(0.5, 6 / n)", "Where deaths have a rate"),
        (STRIP + "state x = 0\nphase p:\n  n -> n : 1\n  set x = sqrt(13 - n)", "step 1, column 11, row 3"),
        (STRIP + "coupling c = kernel(1 - distance, 2)\nn -> n : 1 via c", "E407"),
    ],
)
def test_faults_are_put_in_the_same_words(text, words):
    found = assert_agree(text)
    assert words in found if words else not isinstance(found, str)


def test_the_gap_after_a_row_is_never_counted_or_blamed():
    result = assert_agree(STRIP + "n -> n : 0.5\noutput y = 1 / n\noutput top = landscape_max(-n)")
    assert result.series["top"][0] == -2


def test_a_warning_and_a_share_of_nothing():
    text = "space line 9\nstage a = max(0, column - 3)\na -> a : a / 4\noutput s = a / (a + a)"
    assert {warning.code for warning in assert_agree(text, 3).warnings} >= {"W301", "W309"}


def test_among_equal_cells_none_is_above_or_below_the_mean():
    text = """
space squares 37 x 29
stage n = 0.1 + 0 * column / (1 + row)
state place = column
phase p:
    n -> n : if n == landscape_mean(n) or place < 0 then 0.7 else 0
"""
    series = lifestage.parse(text).run(5, backend="numba").series["n"]
    np.testing.assert_allclose(series, 0.1 * 0.7 ** np.arange(6), rtol=1e-12)


def test_stocks_that_swap_are_all_read_before_any_is_replaced():
    text = (
        STRIP
        + "stage m = row\nstage k = 1\ncoupling c = neighbours\nn -> m : 1\nm -> k : 1 via c\nk -> n : 1"
    )
    assert_agree(text, maps="all")


@pytest.mark.parametrize(
    "space", ["squares 70 x 45", "hexagons 51 x 60 edges wrap", "line 5000 edges redistribute"]
)
@pytest.mark.parametrize("coupling", ["rings(3, 2, 1)", "exponential(4)"])
def test_spaces_of_several_bands(space, coupling):
    text = (
        f"space {space}\ncoupling c = {coupling}\nstage n = 2 + sin(column * row)\nn -> n : 1 / (1 + n) via c"
    )
    assert_agree(text, 3, maps="last")


def test_data_by_step_and_maps_from_files(tmp_path):
    (tmp_path / "rain.csv").write_text("rain\n0.5\n0.25\n0.75\n")
    (tmp_path / "start.csv").write_text("1,2,3\n4,5,6\n")
    (tmp_path / "farm.csv").write_text("1,1,2\n3,1,2\n")
    text = """
space squares 3 x 2
fields from "farm.csv"
coupling baler = field_mean
data rain from "rain.csv"
stage n from "start.csv"
n -> n : rain * field_area / 3 with 0.4 via baler
"""
    model = lifestage.parse(text, folder=tmp_path)
    assert assert_agree(model, 3, maps="all").series["n"][0] == 3.5
    assert "no value for this step" in assert_agree(model, 4)


@pytest.mark.parametrize("space", ["", "space hexagons 9 x 6 edges redistribute"])
def test_parameter_sets_agree_and_do_not_depend_on_their_company(space):
    via = (
        "coupling c = rings(1, d)\nn => n : 3 * (1 + n)^-b via c" if space else "n => n : 3 * (1 + n)^-b + d"
    )
    start = "column" if space else "2"
    model = lifestage.parse(
        f"{space}\nparameter b = 1\nparameter d = 0.1\nstage n = {start}\n{via}\nn -> n : 0.2"
    )
    values = {"b": [1, 0.5, -1, 1.3, 2, 3], "d": [0.2, 0.2, 0, 8, 0.2, 6]}
    slow, fast = (
        model.sweep(values, grid=False, outputs=["n"], steps=4, backend=backend).outputs["n"]
        for backend in ("numpy", "numba")
    )
    np.testing.assert_allclose(fast, slow, rtol=1e-12)
    assert fast[0] == model.run(4, set={"d": 0.2}, backend="numba").series["n"][-1]


def test_a_fault_in_a_batch_names_its_parameter_set():
    model = lifestage.parse("parameter k = 9\nstage n = 1\nn => n : k - step\nn -> n : 1")
    varied = {"k": np.array([*np.linspace(9, 3.5, 70), 2.5, 2.7])}
    program = elaborate(model._spec, Options(varied=frozenset(varied)))
    messages = set()
    for backend in ("numpy", "numba"):
        with pytest.raises(lifestage.ModelError) as raised:
            simulate(plan(program, 5, varied=varied, backend=backend))
        messages.add(raised.value.diagnostics[0].message)
    assert messages == {
        "The rate of n => n is negative: -0.5. This is at step 3, with k = 2.5, where k = 2.5."
    }


@pytest.mark.parametrize(
    ("formula", "exact", "digits"),
    [
        ("exp((column - 760) * 0.98 + row / 7)", lambda c, r: np.exp((c - 760) * 0.98 + r / 7), 5e-16),
        ("log(2^(column - 1060) * (1 + row / 7))", lambda c, r: np.log(2 ** (c - 1060) * (1 + r / 7)), 5e-16),
        (
            "log(1 + (column - 700) * 10^(-3 * row))",
            lambda c, r: np.log(1 + (c - 700) * 10 ** (-3 * r)),
            5e-16,
        ),
        ("((column - 1) / 9)^(row * 2.3)", lambda c, r: ((c - 1) / 9) ** (r * 2.3), 2e-14),
        ("floor((column^row)^(1 / row))", lambda c, r: np.floor((c**r) ** (1 / r)), 0),
        ("(3 - column)^row", lambda c, r: (3 - c) ** r, 0),
    ],
)
def test_vector_functions_keep_their_digits(formula, exact, digits):
    model = lifestage.parse(f"space squares 1470 x 4\nstage n = 1\nn -> n : 1\noutput y = {formula}")
    found = model.run(1, maps="last", backend="numba").map("y")
    rows, columns = np.mgrid[1:5, 1:1471].astype(float)
    if formula.startswith("floor"):
        found, rows, columns = found[[0, 1, 3]], rows[[0, 1, 3]], columns[[0, 1, 3]]
    np.testing.assert_allclose(found, exact(columns, rows), rtol=digits, atol=1e-323)
