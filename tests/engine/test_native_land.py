"""Numba's fields, shares and routes against the NumPy run-time library, whose rules they follow."""

import numpy as np
import pytest
from scipy import stats

import lifestage
from lifestage.compiler.runtime.fields import Fields, exact_shares, mapped_fields
from lifestage.compiler.runtime.lattice import Lattice
from lifestage.compiler.runtime.routes import Route

pytest.importorskip("numba", reason="needs the extra 'fast'")

from lifestage.engine.native import fields, routes
from lifestage.engine.native.cache import library_function
from lifestage.engine.native.pointers import DONE, REFUSED
from lifestage.engine.native.workspace import STAGE


class Land:
    """Random fields, whose cells need not touch, in rows with gaps between them."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.rows, self.columns = (int(side) for side in random.integers(1, 40, 2))
        self.lattice = Lattice(["squares", "hexagons"][seed % 2], self.columns, self.rows, 1.0, "absorb")
        blocks = self.lattice.row // random.integers(1, 5) * 50 + self.lattice.column // random.integers(1, 6)
        self.fields = mapped_fields(self.lattice, blocks % random.choice([37, 10**6]))
        self.stride = self.columns // 8 * 8 + 8
        self.land = fields.land_of(self.rows, self.columns, self.stride, self.fields.ids[0])

    def padded(self, values=0.0):
        array = np.full((self.rows, self.stride), np.nan)
        self.cells(array)[...] = np.broadcast_to(values, self.lattice.cells).reshape(self.rows, -1)
        return array

    def cells(self, array):
        return array[:, : self.columns]

    def call(self, function, *arguments, step=1):
        own = [item.ctypes.data if isinstance(item, np.ndarray) else item for item in arguments]
        row = np.array(
            [self.rows, self.columns, self.stride, self.lattice.staggered, self.land.ctypes.data, *own, 0],
            dtype=np.int64,
        )
        return STAGE(library_function(function).address)(row.ctypes.data, step)

    def draws(self):
        return self.random.random(self.lattice.cells)

    def share_out(self, function, shares, u):
        result, addresses = self.padded(), shares.ctypes.data + 8 * np.arange(len(shares))
        return self.call(function, result, self.padded(u), addresses, len(shares)), self.cells(result).ravel()


@pytest.mark.parametrize("by_field", [False, True])
def test_shares(by_field):
    function = fields.share_fields if by_field else fields.share_cells
    for land in map(Land, range(150)):
        shares, u = land.random.integers(0, 4, 4) + np.array([0, 0.3, 0, 0]), land.draws()
        outcome, found = land.share_out(function, shares, u)
        assert outcome == DONE
        np.testing.assert_array_equal(
            found, exact_shares(shares, u, land.fields if by_field else None).ravel()
        )
    for shares in ([0.0, 0.0], [1.0, np.nan], [2.0, -1.0], [np.inf, 1.0]):
        assert land.share_out(function, np.array(shares), u)[0] == REFUSED


@pytest.mark.parametrize("order", ["nearest", "random"])
def test_routes_through_more_plans_than_are_remembered(order):
    for land in map(Land, range(24)):
        route, memory = Route(land.lattice, land.fields, order), routes.route_memory(land.rows * land.stride)
        choices = [land.fields.spread(land.draws()).ravel() < share for share in (0, 0.05, 0.5, 0.8, 1)]
        choices += [land.draws() < share for share in (0.003, 0.02, 0.5)]
        for step, choice in enumerate(land.random.integers(0, len(choices), 14), start=1):
            visited, amounts, u, result = choices[choice], land.draws(), land.draws(), land.padded()
            land.call(
                routes.plan_route,
                memory,
                land.padded(visited),
                land.padded(u) if order == "random" else 0,
                step=step,
            )
            land.call(routes.carry_along, result, land.padded(amounts), memory)
            np.testing.assert_array_equal(land.cells(result).ravel(), route(amounts, visited, u).ravel())


def test_field_means():
    for land in map(Land, range(20)):
        values, result = land.draws(), land.padded()
        land.call(fields.field_mean, result, land.padded(values))
        np.testing.assert_allclose(land.cells(result).ravel(), land.fields.mean(values).ravel(), rtol=1e-13)


FARM = """
space squares 31 x 22
fields 5 of 4 x 9, 12 of 3 x 3, 20 of 1 x 4, 4 of 1 x 1
random marker ~ uniform(0, 1) each field
stage n = 1
n -> n : 1
output field = marker
"""


def test_placed_fields_are_rectangles_of_the_sizes_reported():
    result = lifestage.parse(FARM).run(1, seed=4, maps=[1], backend="numba")
    ids = np.unique(result.map("field"), return_inverse=True)[1].reshape(22, 31)
    for number in range(ids.max() + 1):
        rows, columns = np.nonzero(ids == number)
        sides = sorted([np.ptp(rows) + 1, np.ptp(columns) + 1])
        assert sides in ([4, 9], [3, 3], [1, 4], [1, 1]) and len(rows) == sides[0] * sides[1]
    sizes = Fields(Lattice("squares", 31, 22, 1.0, "absorb"), ids.reshape(1, -1)).sizes()[0]
    assert {int(size): count for size, count in result.to_dict()["field_sizes"].items()} == sizes


def test_fields_are_placed_as_numpy_places_them():
    single = "output single = share_of_area(field_area == 1)\n"
    model = lifestage.parse(
        FARM + single + "output edge = if column == 31 or row == 1 then field_area else 0"
    )
    slow, fast = (model.run(0, replicates=300, seed=1, backend=backend) for backend in ("numpy", "numba"))
    for name in ("single", "edge"):
        assert stats.ttest_ind(slow.values(name)[:, 0], fast.values(name)[:, 0]).pvalue > 1e-4
