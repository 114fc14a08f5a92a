import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifestage.compiler.runtime.couplings import (
    formula_kernel,
    matrix_coupling,
    neighbour_kernel,
    ring_kernel,
)
from lifestage.compiler.runtime.kernels import exponential_kernel, fat_tailed_kernel, gaussian_kernel
from lifestage.compiler.runtime.lattice import Lattice

EDGES = ["absorb", "redistribute", "wrap"]
KINDS = ["squares", "hexagons", "line"]


@st.composite
def lattices(draw, edges=EDGES):
    kind, edge = draw(st.sampled_from(KINDS)), draw(st.sampled_from(edges))
    side = st.integers(1, 6) | st.integers(21, 30)
    columns, rows = draw(side), 1 if kind == "line" else draw(side)
    if kind == "hexagons" and edge == "wrap":
        rows += rows % 2
    return Lattice(kind, columns, rows, 2.0, edge)


def lopsided(distance, dx, dy, ring):
    return np.exp(-distance / 2 + 0.2 * dx - 0.1 * dy)


kernels = st.sampled_from(
    [
        neighbour_kernel,
        lambda lattice: ring_kernel(lattice, [0.5, 0.3, 0.2]),
        lambda lattice: ring_kernel(lattice, [0] * 7 + [1]),
        lambda lattice: formula_kernel(lattice, lopsided, 15),
        lambda lattice: exponential_kernel(lattice, 0.4),
        lambda lattice: exponential_kernel(lattice, 9, shift=(3.3, 0)),
        lambda lattice: gaussian_kernel(lattice, 3, shift=(-50, 0)),
        lambda lattice: fat_tailed_kernel(lattice, 2, 0.5),
    ]
)


def patchy(lattice, seed, maps=()):
    random = np.random.default_rng(seed)
    shape = (*maps, lattice.cells)
    return 10 ** random.uniform(-9, 6, shape) * (random.random(shape) < random.choice([0.01, 0.3, 1]))


def point(lattice, column, row=1):
    return (lattice.distance_from(column, row) == 0) * 1.0


def by_plain_loop(lattice, weight, reach, amounts):
    """One source at a time, from the positions of cells on an endless lattice."""
    result, far = np.zeros(lattice.cells), int(1.2 * reach / lattice.spacing) + 2
    down, across = np.mgrid[-far : far + 1, -far : far + 1].reshape(2, -1)
    for source in np.flatnonzero(amounts):
        row, column = down + source // lattice.columns, across + source % lattice.columns
        dx = (column + 0.5 * (row % 2) * (lattice.kind == "hexagons")) * lattice.spacing - lattice.x[source]
        dy = row * lattice.row_spacing - lattice.y[source]
        distance = np.hypot(dx, dy)
        weights = weight(distance, dx, dy, None) * (distance <= reach + 1e-9)
        if lattice.kind == "line":
            weights = weights * (down == 0)
        if lattice.edges == "wrap":
            row, column = row % lattice.rows, column % lattice.columns
        inside = (row >= 0) & (row < lattice.rows) & (column >= 0) & (column < lattice.columns)
        total = weights[inside].sum() if lattice.edges == "redistribute" else weights.sum()
        np.add.at(result, (row * lattice.columns + column)[inside], amounts[source] * weights[inside] / total)
    return result


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("columns, rows", [(1, 2), (5, 4), (23, 26), (420, 2)])
@pytest.mark.parametrize("reach", [4, 17])
def test_every_method_agrees_with_a_plain_loop(kind, edges, columns, rows, reach):
    lattice = Lattice(kind, columns, 1 if kind == "line" else rows, 2.0, edges)
    reach *= 5 if kind == "line" and reach > 4 else 1
    weight = (lambda distance, dx, dy, ring: np.exp(0.02 * dx)) if kind == "line" else lopsided
    coupling = formula_kernel(lattice, weight, reach)
    smooth = np.random.default_rng(1).uniform(1, 2, lattice.cells)
    for amounts in (smooth, point(lattice, 1), patchy(lattice, 2) * (lattice.column % 50 < 4)):
        expected = by_plain_loop(lattice, weight, reach, amounts)
        np.testing.assert_allclose(coupling(amounts)[0, 0], expected, rtol=1e-9, atol=0)


@given(lattices(["redistribute", "wrap"]), kernels, st.integers(0, 99))
def test_couplings_conserve_individuals(lattice, kernel, seed):
    amounts = patchy(lattice, seed)
    moved = kernel(lattice)(amounts)
    assert moved.min() >= 0
    assert moved.sum() == pytest.approx(amounts.sum(), rel=1e-10, abs=0)


@given(lattices(["absorb"]), kernels)
def test_absorbing_edges_lose_individuals(lattice, kernel):
    moved = kernel(lattice)(1.0)
    assert 0 <= moved.min() <= moved.max() <= 1 + 1e-12
    assert moved.sum() < lattice.cells


@given(lattices(["wrap"]), kernels)
def test_a_uniform_wrapped_map_stays_uniform(lattice, kernel):
    np.testing.assert_allclose(kernel(lattice)(7.0), np.full((1, 1, lattice.cells), 7.0), rtol=1e-12)


@given(lattices(), kernels, st.integers(0, 99))
def test_a_map_does_not_depend_on_its_batch_and_is_left_unchanged(lattice, kernel, seed):
    coupling, batch = kernel(lattice), patchy(lattice, seed, (2, 3))
    batch.flags.writeable = False
    together = coupling(batch)
    for index in np.ndindex(2, 3):
        np.testing.assert_array_equal(together[index], coupling(batch[index].copy())[0, 0])


@given(st.integers(1, 12), st.sampled_from([14, 15]), st.sampled_from([("hexagons", 6), ("squares", 8)]))
def test_ring_r_has_6r_hexagons_or_8r_squares_on_odd_and_even_rows(ring, row, shape):
    lattice = Lattice(shape[0], 29, 29, 1.0, "absorb")
    start, step = point(lattice, 15, row), ring_kernel(lattice, [1, 1])
    inner = start
    for _ in range(ring - 1):
        inner = step(inner)
    moved = ring_kernel(lattice, [0] * ring + [1])(start)
    np.testing.assert_array_equal(moved > 0, (step(inner) > 0) & (inner == 0))
    np.testing.assert_allclose(moved[moved > 0], np.full(shape[1] * ring, 1 / (shape[1] * ring)))


@pytest.mark.parametrize(
    "kind, count, found", [("squares", None, 4), ("squares", 8, 8), ("hexagons", None, 6), ("line", 2, 2)]
)
@pytest.mark.parametrize("row", [2, 3])
def test_neighbours_are_the_nearest_cells(kind, count, found, row):
    lattice = Lattice(kind, 5, 1 if kind == "line" else 5, 3.0, "absorb")
    row = min(row, lattice.rows)
    moved = neighbour_kernel(lattice, count)(point(lattice, 3, row))[0, 0]
    nearest = np.argsort(lattice.distance_from(3, row))[1 : found + 1]
    np.testing.assert_allclose(moved, np.isin(np.arange(lattice.cells), nearest) / found)


def test_thirty_rings_keep_rare_values_and_exact_zeros():
    lattice = Lattice("squares", 140, 100, 1.0, "absorb")
    coupling = ring_kernel(lattice, [1] * 31)
    common, rare = 1e7 * point(lattice, 20, 50), 1e-9 * point(lattice, 90, 50)
    moved = coupling(common + rare).reshape(100, 140)
    assert moved[49, 119] == pytest.approx(1e-9 / 31 / 240, rel=1e-12, abs=0)
    assert np.count_nonzero(moved) == 61 * (50 + 61)
    assert not coupling(0.0).any()
    np.testing.assert_allclose(coupling(1e-250 * rare), 1e-250 * coupling(rare), rtol=1e-12)


def spread_from_middle(kind, kernel):
    lattice = Lattice(kind, 161, 1 if kind == "line" else 161, 2.0, "absorb")
    start = point(lattice, 81, min(81, lattice.rows))
    return kernel(lattice)(start)[0, 0], lattice.x - lattice.x @ start, lattice.y - lattice.y @ start


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [0.02, 0.5, 2, 9])
def test_named_kernels_keep_their_stated_size_however_narrow(kind, size):
    moved, dx, dy = spread_from_middle(kind, lambda lattice: gaussian_kernel(lattice, size))
    assert math.sqrt(moved @ dx**2) == pytest.approx(size, rel=1e-6)
    moved, dx, dy = spread_from_middle(kind, lambda lattice: exponential_kernel(lattice, size))
    assert moved @ np.hypot(dx, dy) == pytest.approx(size, rel=0.002)


@pytest.mark.parametrize("kind", ["squares", "hexagons"])
@pytest.mark.parametrize("kernel", [gaussian_kernel, exponential_kernel])
@pytest.mark.parametrize("size", [0.1, 3])
def test_a_shift_is_the_mean_move(kind, kernel, size):
    moved, dx, dy = spread_from_middle(kind, lambda lattice: kernel(lattice, size, shift=(0.7, -5.1)))
    assert (moved @ dx, moved @ dy) == pytest.approx((0.7, -5.1), rel=1e-6)


@pytest.mark.parametrize("kind", ["squares", "hexagons"])
@pytest.mark.parametrize("scale, shape", [(0.1, 1), (2, 0.3), (15, 2)])
def test_the_fat_tail_holds_the_stated_share(kind, scale, shape):
    moved, dx, dy = spread_from_middle(kind, lambda lattice: fat_tailed_kernel(lattice, scale, shape))
    further = 1 - moved[np.hypot(dx, dy) <= 61].sum()
    assert further == pytest.approx((1 + (61 / scale) ** 2) ** -shape, rel=0.02)


@pytest.mark.parametrize("kind, rows", [("line", 1), ("squares", 2), ("hexagons", 2)])
@pytest.mark.parametrize("sd", [1.0, 2.5])
def test_an_invasion_front_moves_at_the_analytic_speed(kind, rows, sd):
    lattice = Lattice(kind, int(220 * sd), rows, 1.0, "wrap")
    coupling, growth = gaussian_kernel(lattice, sd), 2.0
    density, occupied = (lattice.column <= 5) * 1.0, []
    for _ in range(80):
        density = coupling(growth * density / (1 + (growth - 1) * density))
        occupied.append(density.sum() / rows)
    speed = (occupied[-1] - occupied[-21]) / 20 / 2
    assert speed == pytest.approx(sd * math.sqrt(2 * math.log(growth)), rel=0.03)


def test_settings_may_differ_between_parameter_sets():
    lattice, amounts = Lattice("squares", 6, 5, 1.0, "wrap"), np.arange(60.0).reshape(1, 2, 30)
    values = np.array([0.4, 2, 0.4]).reshape(3, 1, 1)
    for kernel in (
        lambda value: gaussian_kernel(lattice, value),
        lambda value: ring_kernel(lattice, [1, value]),
        lambda value: formula_kernel(lattice, lambda d, *_: np.exp(-d / value), 1 + value),
    ):
        expected = np.concatenate([kernel(value)(amounts) for value in values.ravel()])
        np.testing.assert_allclose(kernel(values)(amounts), expected, rtol=1e-13)


def test_a_matrix_is_read_as_to_and_from():
    assert matrix_coupling([[0.5, 0.0], [0.25, 1.0]])([8.0, 1.0]).tolist() == [[[4.0, 3.0]]]


def test_distances_go_the_short_way_round():
    lattice = Lattice("hexagons", 4, 4, 2.0, "wrap")
    assert np.flatnonzero(lattice.distance_from(1, 1) == 2).tolist() == [1, 3, 4, 7, 12, 15]
    assert lattice.cell_area == pytest.approx(2 * math.sqrt(3))


SQUARES = Lattice("squares", 3, 3, 1.0, "absorb")


@pytest.mark.parametrize(
    "attempt, message",
    [
        (
            lambda: Lattice("hexagons", 4, 5, 1, "wrap"),
            "Hexagons can wrap only with an even number of rows, and there are 5. "
            "Add a row or take one away.",
        ),
        (lambda: neighbour_kernel(SQUARES, 6), "A square does not have 6 neighbours. Use 4 or 8."),
        (
            lambda: ring_kernel(SQUARES, [0, 0]),
            "All of this kernel's weights are 0. Give at least one cell a weight above 0.",
        ),
        (
            lambda: gaussian_kernel(SQUARES, -1),
            "A kernel's standard deviation cannot be -1. Give a number of 0 or more.",
        ),
        (
            lambda: formula_kernel(SQUARES, lambda d, *_: 1 / d, 2),
            "This kernel's weight is inf at distance 0. "
            "Make it a finite number of 0 or more at every distance within reach, including 0.",
        ),
        (
            lambda: gaussian_kernel(Lattice("patches", 3, 1, 1, "absorb"), 1),
            "Patches have no distances or neighbours. Join them with a table of shares.",
        ),
        (
            lambda: SQUARES.distance_from(4, 1),
            "That cell is outside the space. Give a column from 1 to 3 and a row from 1 to 3.",
        ),
    ],
)
def test_bad_input_is_explained(attempt, message):
    with pytest.raises(ValueError) as caught:
        attempt()
    assert str(caught.value) == message


@pytest.mark.parametrize("kernel", [gaussian_kernel, exponential_kernel])
def test_a_kernel_of_no_width_moves_nothing(kernel):
    assert kernel(SQUARES, 0)(np.arange(9.0)).ravel().tolist() == list(range(9))


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("kind", ["squares", "hexagons"])
def test_a_shifted_gaussian_agrees_with_a_plain_loop_across_tiles(kind, edges):
    lattice = Lattice(kind, 150, 140, 1.0, edges)
    amounts = point(lattice, 127, 130) + 1e-9 * point(lattice, 2, 60)

    def weight(distance, dx, dy, ring):
        return np.exp(-((dx - 1.25) ** 2 + (dy + 0.5) ** 2) / 8)

    expected = by_plain_loop(lattice, weight, 30, amounts)
    moved = gaussian_kernel(lattice, 2, shift=(1.25, -0.5))(amounts)[0, 0]
    np.testing.assert_allclose(moved[moved > 0], expected[moved > 0], rtol=1e-9)
    assert expected[moved == 0].sum() < 1e-12
