"""Space through the language, against hand arithmetic."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifestage

LATTICE_COUPLINGS = [
    "neighbours",
    "rings(0.5, 0.3, 0.2)",
    "rings(1 / (1 + ring), up_to = 9)",
    "exponential(2)",
    "gaussian(1.5, shift_x = 0.5)",
    "fat_tailed(1, 0.5)",
    "kernel(exp(dx - distance), reach = 3)",
    "field_mean",
    "route(nearest)",
    "route(random)",
]
SHAPES = ["squares 9 x 8", "hexagons 9 x 8", "line 30"]
FIELDS = "fields 3 of 3 x 1, 4 of 2 x 1"
FERRY = """
space patches north, south, isle
coupling ferry[patch -> patch]:
    |          | from north | from south | from isle |
    | to north |            | 0.2        | 0         |
    | to south | 0.1        |            | 0         |
    | to isle  | 0.3        | 0          | 0.5       |
stage birds = if patch is isle then 40 else 100
birds -> birds : 1 via ferry
"""


def run(text, steps=1, **options):
    return lifestage.parse(text).run(steps, maps="all", **{"seed": 1, **options})


def moving(space, coupling, start="10 * column + row"):
    return f"space {space}\n{FIELDS}\ncoupling c = {coupling}\nstage n = {start}\nn -> n : 1 via c\n"


@pytest.mark.parametrize("coupling", LATTICE_COUPLINGS)
@settings(max_examples=8)
@given(shape=st.sampled_from(SHAPES), edges=st.sampled_from(["wrap", "redistribute"]), whole=st.booleans())
def test_dispersal_conserves_individuals(coupling, shape, edges, whole):
    result = run(moving(f"{shape} edges {edges}", coupling), 3, demographic=whole)
    assert result.map("n", 3).sum() == pytest.approx(result.map("n", 0).sum(), rel=1e-12)
    assert (result.map("n", 3) != result.map("n", 0)).any()
    assert not whole or not (result.map("n", 3) % 1).any()


@pytest.mark.parametrize("coupling", LATTICE_COUPLINGS[:-2])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_uniform_wrapped_field_is_the_one_cell_model(shape, coupling):
    cycle = "stage n = 3\nn => n : hyperbolic(9, 0.1, n) with 40% {}\nn -> n : 0.2\n"
    spatial = run(f"space {shape} edges wrap\n{FIELDS}\ncoupling c = {coupling}\n" + cycle.format("via c"), 6)
    n = 3.0
    for _ in range(6):
        n = 9 * n / (1 + 0.1 * n) + 0.2 * n
    np.testing.assert_allclose(spatial.map("n", 6), n, rtol=1e-12)


@pytest.mark.parametrize(
    "edges, first", [("absorb", [0, 4, 0]), ("redistribute", [0, 8, 0]), ("wrap", [0, 4, 4])]
)
def test_edges(edges, first):
    result = run(moving(f"line 3 edges {edges}", "neighbours", "if column == 1 then 8 else 0"))
    assert result.map("n", 1).tolist() == [first]


@pytest.mark.parametrize("edges", ["absorb", "redistribute", "wrap"])
@pytest.mark.parametrize(
    "coupling", ["kernel(exp(dx - dy - distance), 2)", "fat_tailed(1, 0.1)", "field_mean"]
)
def test_individuals_go_where_the_mean_goes(edges, coupling):
    text = moving(f"hexagons 5 x 4 edges {edges}", coupling, "1e9 * column * row")
    np.testing.assert_allclose(run(text, demographic=True).map("n", 1), run(text).map("n", 1), rtol=2e-3)


def test_a_lone_animal_stays_one_animal():
    text = moving("squares 5 x 5 edges wrap", "gaussian(1)", "if at_centre then 1 else 0")
    result = run(
        text + "output most = landscape_max(n)\noutput all = landscape_total(n)",
        9,
        demographic=True,
        replicates=5,
    )
    np.testing.assert_allclose([result.values("most"), result.values("all")], 1)


def test_patches_keep_what_a_blank_leaves_and_lose_what_a_number_does():
    assert run(FERRY).to_dict()["by"]["birds"] == {"north": [100, 80], "south": [100, 90], "isle": [40, 50]}


def test_moves_between_patches_are_multinomial():
    text = FERRY + "output on_isle = landscape_total(birds where patch is isle)"
    arrivals = run(text, demographic=True, replicates=3000).values("on_isle")[:, 1]
    assert arrivals.mean() == pytest.approx(50, abs=0.4)
    assert arrivals.var() == pytest.approx(100 * 0.3 * 0.7 + 40 * 0.25, rel=0.1)


CROPS = """
space line 4 edges wrap
coupling c = neighbours
factor crop = wheat, legume
schedule crop = if column == 2 then wheat else legume
stage n = 100
"""


def test_the_share_that_disperses_follows_the_source_crop():
    result = run(CROPS + "n -> n : 1 with (if crop is wheat then 20% else 0) via c")
    assert result.map("n", 1).tolist() == [[110, 80, 110, 100]]


@pytest.mark.parametrize("whole", [False, True])
def test_a_phase_sends_only_from_cells_where_it_happens_but_to_any(whole):
    text = (
        CROPS.replace("neighbours", "kernel(dx > 0, 1)")
        + "phase cut when crop is wheat:\n    n -> n : 1 via c"
    )
    assert run(text, demographic=whole).map("n", 1).tolist() == [[100, 0, 200, 100]]


def test_a_coupling_works_in_a_formula():
    result = run(CROPS.replace("100", "column^2") + "n -> n : 1\noutput around = c(n)")
    assert result.map("around", 1).tolist() == [[10, 5, 10, 5]]


def test_lengths_are_converted_to_the_unit_of_the_spacing():
    start = "if at_centre then 1 else 0"
    metres = run(moving("squares 9 x 9 spacing 100 {m}", "gaussian(0.15 {km}, reach = 300 {m})", start))
    cells = run(moving("squares 9 x 9", "gaussian(1.5, reach = 3)", start))
    np.testing.assert_allclose(metres.map("n", 1), cells.map("n", 1), rtol=1e-12)
    assert np.count_nonzero(cells.map("n", 1)) == 29


def test_landscape_outputs():
    result = run("""
space squares 3 x 2 spacing 10 {m}
factor crop = wheat, legume, fallow
schedule crop = if row == 1 then wheat else legume
stage n = column * row {1/m^2}
n -> n : 1
output mean = landscape_mean(n)
output all = landscape_total(n)
output in_legume = landscape_mean(n where crop is legume)
output in_fallow = landscape_mean(n where crop is fallow)
output all_wheat = landscape_total(n where crop is wheat)
output least = landscape_min(n where column > 1)
output dense = share_of_area(n > 2.5 {1/m^2})
output dense_wheat = share_of_area(n > 2.5 {1/m^2} where crop is wheat)
output dense_area {ha} = area_where(n > 2.5 {1/m^2})
output front = landscape_max(distance_from(1, 1) where n < 5 {1/m^2})
output each = n by crop
""").to_dict()
    last = {name: values[1] for name, values in result["series"].items()}
    assert last.pop("in_fallow") is None
    assert last == pytest.approx(
        {"n": 3, "mean": 3, "all": 1800, "in_legume": 4, "all_wheat": 600, "least": 2, "dense": 0.5}
        | {"dense_wheat": 1 / 3, "dense_area": 0.03, "front": 20, "each": 3}
    )
    assert [values[1] for values in result["by"]["each"].values()] == [2, 4, None]


FARMS = """
space squares 30 x 20 spacing 100 {m}
fields 6 of 5 x 5, 20 of 3 x 3, 270 of 1 x 1
factor crop = wheat, legume
factor first = wheat, legume
schedule first ~ shares(wheat: 30%, legume: rest) each field
schedule crop[first] = [wheat: repeat(wheat, legume), legume: repeat(legume, wheat)]
random soil ~ uniform(0, 1) each field
random n0 ~ uniform(0, 1) each cell
stage n = n0
n -> n : soil
output wheat_share = share_of_area(crop is wheat)
output quality = soil
output size {ha} = field_area
"""


def test_fields_share_their_draws_and_follow_their_own_rotation():
    result = run(FARMS, 2, replicates=3)
    assert result.values("wheat_share")[:, 1:].tolist() == [[0.3, 0.7]] * 3
    soils, counts = np.unique(result.map("quality", 1), return_counts=True)
    assert len(soils) == 296
    assert len(np.unique(result.map("n", 0))) == 600
    for soil, count in zip(soils, counts, strict=True):
        np.testing.assert_allclose(result.map("size", 1)[result.map("quality", 1) == soil], count)
    assert result.to_dict()["field_sizes"] == {"25": 6, "9": 20, "1": 270}
    assert len(set(result.values("quality")[:, 1])) == 3


def test_a_replicate_is_the_same_in_a_longer_run():
    few, many = (run(FARMS, 2, replicates=count).values("n") for count in (2, 40))
    np.testing.assert_array_equal(few, many[:2])


def test_fields_and_start_values_come_from_maps(tmp_path):
    (tmp_path / "farm.csv").write_text("7,7,9\n4,4,9\n")
    (tmp_path / "survey.csv").write_text("1,3,5\n0,8,7\n")
    (tmp_path / "m.life").write_text(
        'space squares 3 x 2\nfields from "farm.csv"\ncoupling c = field_mean\nstage n from "survey.csv"\n'
        "n -> n : 1 via c\n"
    )
    assert lifestage.load(tmp_path / "m.life").run(1, maps=[1]).map("n").tolist() == [[4, 4, 6], [2, 2, 6]]


MATING = """
space {shape} edges wrap
coupling wind = {wind}
locus gene = a, A
parameter selfing = {selfing}
let p = {frequency}
stage plants[gene] = 100 * hardy_weinberg(A: p)
plants => plants : 1 inheriting gene(selfing = selfing, pollen via wind)
plants -> dead
output A_share = landscape_mean(plants[AA] + plants[aA] / 2) / landscape_mean(sum(plants))
"""


@settings(max_examples=15)
@given(st.sampled_from(SHAPES), st.sampled_from(LATTICE_COUPLINGS[:-3]), st.floats(0, 1), st.integers(-9, -2))
def test_mating_alone_keeps_allele_frequencies(shape, wind, selfing, rarity):
    text = MATING.format(shape=shape, wind=wind, selfing=round(selfing, 3), frequency=f"1e{rarity} * column")
    shares = run(text, 5).series["A_share"]
    np.testing.assert_allclose(shares, shares[0], rtol=1e-10)


def test_pollen_from_thirty_rings_makes_no_phantom_allele():
    text = MATING.format(
        shape="squares 80 x 80", wind="rings(1, up_to = 30)", selfing=0, frequency="at_centre"
    )
    hybrids = run(text).map("plants[aA]", 1)
    assert np.count_nonzero(hybrids) == 61 * 61
    assert hybrids[40, 70] == pytest.approx(100 / 31 / 240, rel=1e-10)


def test_an_invasion_front_moves_at_the_analytic_speed():
    occupied = run(
        """
space line 1000 spacing 0.5 {m}
coupling c = gaussian(2 {m})
stage n = if distance_from_centre < 2 {m} then 1 else 0
n => n : 3 / (1 + 2 * n) via c
n -> dead
output front = landscape_max(distance_from_centre where n > 0.1)
""",
        70,
    ).series["front"]
    assert (occupied[70] - occupied[40]) / 30 == pytest.approx(2 * math.sqrt(2 * math.log(3)), rel=0.03)


def test_one_cell_stands_for_them_all_in_a_total():
    model = lifestage.parse("space squares 4 x 5\nstage n = 2\nn -> n : 100 / (60 + landscape_total(n))")
    assert model.run(1, one_cell=True).series["n"][1] == model.run(1).series["n"][1] == 2


@pytest.mark.parametrize(
    "space, coupling, message",
    [
        ("squares 4 x 4", "neighbours(6)", "A cell of this space does not have 6 neighbours. Use 4 or 8."),
        ("line 4", "gaussian(-1)", "A kernel's sd cannot be -1. Give a distance of 0 or more."),
        ("line 4", "rings(0, 0)", "All these weights are 0. Give at least one a weight above 0."),
        (
            "line 4",
            "gaussian(2 {km})",
            "'2 {km}' is in {km}, and the cells have no size to match. "
            "Add to the 'space' line, say, spacing 1 {m}",
        ),
        (
            "line 4 spacing 100 {m}",
            "kernel(1, reach = 3)",
            "A reach of 3 stops short of the next cell, which is 100 away. "
            "Give it as a distance, not as a number of cells.",
        ),
        (
            "hexagons 4 x 3 edges wrap",
            "neighbours",
            "Hexagons can wrap only with an even number of rows, and there are 3. "
            "Add a row or take one away.",
        ),
    ],
)
def test_faults_are_found_before_the_run(space, coupling, message):
    with pytest.raises(lifestage.ModelError) as caught:
        lifestage.parse(moving(space, coupling)).compile()
    assert [f"{found.message} {found.mend}" for found in caught.value.diagnostics] == [message]
