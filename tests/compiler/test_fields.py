import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifestage.compiler.runtime.fields import exact_shares, mapped_fields, place_fields
from lifestage.compiler.runtime.lattice import Lattice
from lifestage.compiler.runtime.routes import Route

SIZES = [(26, 1, 1), (74, 1, 2), (77, 2, 2), (108, 2, 3), (59, 2, 5), (57, 3, 5), (56, 3, 9), (73, 9, 9)]


def squares(columns, rows):
    return Lattice("squares", columns, rows, 1.0, "absorb")


def generators(*seeds):
    return [np.random.default_rng(seed) for seed in seeds]


@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 99))
def test_fields_are_rectangles_of_the_sizes_asked_for(columns, rows, seed):
    lattice = squares(columns, rows)
    ids = place_fields(lattice, SIZES, generators(seed)).ids[0]
    for field in range(ids.max() + 1):
        sides = sorted(np.ptp(axis[ids == field]) + 1 for axis in (lattice.column, lattice.row))
        assert tuple(sides) in [size[1:] for size in SIZES]
        assert sides[0] * sides[1] == np.count_nonzero(ids == field)


def test_counts_are_met_while_there_is_room_and_scale_with_the_area():
    sizes = [(10, 4, 5), (50, 2, 2), (2100, 1, 1)]
    assert place_fields(squares(50, 50), sizes, generators(1)).sizes() == [{20: 10, 4: 50, 1: 2100}]
    assert place_fields(squares(100, 50), sizes, generators(1)).sizes() == [{20: 20, 4: 100, 1: 4200}]


def test_equal_fields_tile_the_space_or_leave_gaps_for_smaller_ones():
    assert place_fields(squares(20, 30), [(6, 10, 10)], generators(1)).sizes() == [{100: 6}]
    (achieved,) = place_fields(squares(53, 53), [(1, 10, 10)], generators(1)).sizes()
    assert max(achieved) == 100
    assert achieved[1] < 0.05 * 53 * 53


def test_each_replicate_has_its_own_landscape_whatever_the_batch():
    both = place_fields(squares(30, 30), SIZES, generators(1, 2)).ids
    assert (both[0] != both[1]).any()
    np.testing.assert_array_equal(both[1], place_fields(squares(30, 30), SIZES, generators(2)).ids[0])


def test_means_and_draws_by_field():
    fields = mapped_fields(Lattice("squares", 3, 2, 2.0, "absorb"), [7, 7, 3, 9, 3, 3])
    assert fields.mean([1, 3, 3, 5, 6, 9]).tolist() == [[[2, 2, 6, 5, 6, 6]]]
    assert fields.spread([1, 3, 4, 5, 6, 9]).tolist() == [[[1, 1, 4, 5, 4, 4]]]
    assert fields.mean(2.5).tolist() == [[[2.5] * 6]]


@given(st.lists(st.integers(0, 9), min_size=1, max_size=5).filter(any), st.integers(0, 99), st.booleans())
def test_shares_of_the_area_are_exact(weights, seed, by_field):
    lattice, shares = squares(50, 40), np.array(weights) / sum(weights)
    fields = place_fields(lattice, SIZES, generators(seed, seed + 1)) if by_field else None
    levels = exact_shares(list(shares), np.random.default_rng(seed).random((1, 2, 2000)), fields)
    for replicate in levels[0]:
        counts = np.bincount(replicate.astype(int), minlength=len(shares))
        assert np.abs(counts - 2000 * shares).max() <= (3 if by_field else 1)
        assert not counts[shares == 0].any()
    if fields:
        np.testing.assert_array_equal(fields.spread(levels), levels)


def test_shares_follow_the_draws_and_may_differ_between_parameter_sets():
    share = np.array([0.25, 0.75]).reshape(2, 1, 1)
    assert exact_shares([share, 1 - share], [0.9, 0.1, 0.5, 0.3]).tolist() == [[[1, 0, 1, 1]], [[1, 0, 0, 0]]]


def test_a_route_goes_to_and_fro_and_skips_what_is_not_visited():
    lattice = squares(3, 2)
    route = Route(lattice, mapped_fields(lattice, [1] * 6), "nearest")
    amounts = [1, 2, 4, 8, 16, 32]
    assert route(amounts, 1.0, None).tolist() == [[[0, 1, 2, 24, 32, 4]]]
    assert route(amounts, [1, 0, 1, 0, 1, 0], None).tolist() == [[[0, 2, 1, 8, 20, 32]]]
    assert route(amounts, 0.0, None).tolist() == [[amounts]]


@given(st.sampled_from(["squares", "hexagons"]), st.sampled_from([0.03, 0.6, 1]), st.integers(0, 99))
def test_the_next_field_is_always_the_nearest_left(kind, share, seed):
    lattice, random = Lattice(kind, 45, 30, 1.0, "absorb"), np.random.default_rng(seed)
    fields = place_fields(lattice, SIZES, [random])
    visited = fields.spread(random.random(lattice.cells))[0, 0] < share
    path = Route(lattice, fields, "nearest").path(0, visited, np.zeros(lattice.cells))
    assert sorted(path) == np.flatnonzero(visited).tolist()
    ids = fields.ids[0, path]
    for place in np.flatnonzero(np.diff(ids)):
        distance = lattice.distance_from(lattice.column[path[place]], lattice.row[path[place]])
        assert ids[place] not in ids[place + 1 :]
        assert distance[fields.ids[0] == ids[place + 1]].min() == distance[path[place + 1 :]].min()


def test_a_random_route_takes_fields_in_the_order_of_the_draws():
    route = Route(squares(4, 1), None, "random")
    assert route([1, 2, 4, 8], 1.0, [0.5, 0.9, 0.1, 0.7]).tolist() == [[[4, 10, 0, 1]]]
    assert route([1, 2, 4, 8], 1.0, [0.1, 0.2, 0.3, 0.4]).tolist() == [[[0, 1, 2, 12]]]


@given(st.sampled_from(["nearest", "random"]), st.booleans(), st.integers(0, 99))
def test_routes_and_means_conserve_individuals_in_any_batch(order, by_field, seed):
    lattice, random = squares(17, 12), np.random.default_rng(seed)
    amounts, u = random.random((2, 3, lattice.cells)), random.random((1, 3, lattice.cells))
    visited = random.random((1, 3, lattice.cells)) < 0.7
    fields = place_fields(lattice, SIZES, generators(0, 1, 2))
    moved = Route(lattice, fields if by_field else None, order)(amounts, visited, u)
    for result in (moved, fields.mean(amounts)):
        np.testing.assert_allclose(result.sum(axis=-1), amounts.sum(axis=-1))
    alone = Route(lattice, place_fields(lattice, SIZES, generators(2)) if by_field else None, order)
    np.testing.assert_array_equal(moved[1, 2], alone(amounts[1, 2], visited[0, 2], u[0, 2])[0, 0])


def test_a_map_of_the_wrong_size_is_explained():
    with pytest.raises(ValueError) as caught:
        mapped_fields(squares(3, 2), [1, 2])
    assert str(caught.value) == "The map of fields has 2 cells and the space has 6. Give 2 rows of 3."
