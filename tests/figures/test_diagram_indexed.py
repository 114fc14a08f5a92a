"""Diagrams read the indexed form: large models, lists, units, functions and what scenarios change."""

import numpy as np
import pytest

import lifestage
from lifestage.figures.diagram.content.glossary import Glossary
from lifestage.notation.text import plain

KERNEL = """dimension size = 1..{sizes}
dimension age = 0..{oldest}
function bell(x, m) = exp(-(x - m)^2 / 50) / 13
parameter s[age] = 0.9 - age / 1000
stage n[size, age] = 1
n[from size] -> n[to size, next age] : s * bell(z[to size], z[from size] + 2)
n[from size] => n[to size, age = 0] : (age > 1) * 0.4 * bell(z[to size], 10)
parameter z[size] = size / 2
"""
LAYERS = """dimension depth = top, middle, deep
parameter g[depth] = [0.5, 0.2, 0.1]
parameter f = 4
stage seeds[depth] = 1
seeds -> seeds : 1 - g
seeds[deep] => seeds[top] : f * sum(g)
"""


def rates_of(text, **options):
    return lifestage.parse(text).diagram(**options)._labeller.rates


def labels(text, **options):
    return [arrow["label"] for arrow in lifestage.parse(text).diagram(**options).to_dict()["arrows"]]


def glossary(text, **options):
    labeller = lifestage.parse(text).diagram(**options)._labeller
    return Glossary(labeller.rates, labeller.used, with_values=False)


def test_a_kernel_within_ages_is_drawn_as_a_short_ladder():
    diagram = lifestage.parse(KERNEL.format(sizes=80, oldest=39)).diagram()
    assert diagram.to_dict()["stages"] == [f"n[{age}]" for age in (0, 1, 2, 3, 38, 39)]
    assert diagram.to_dict()["arrows"][0]["label"] == "s_0 · bell(z_(size′), z_size + 2)"


def test_a_kernel_is_refused_class_by_class_before_its_links_are_made():
    with pytest.raises(lifestage.ModelError, match="3,200 stages and 499,200 arrows"):
        lifestage.parse(KERNEL.format(sizes=80, oldest=39)).diagram(expand="all")


def test_elasticities_are_refused_for_too_many_pairs_of_classes(monkeypatch):
    monkeypatch.setattr("lifestage.figures.diagram.content.elasticities._MOST_PAIRS", 50)
    with pytest.raises(lifestage.ModelError, match="join 96 pairs of classes"):
        lifestage.parse(KERNEL.format(sizes=4, oldest=2)).diagram(weighted=True)


def test_the_elasticities_of_a_sparse_matrix_are_those_of_the_kernel_built_by_hand():
    sizes, ages = 70, 18
    z, age = np.arange(1, sizes + 1) / 2, np.arange(ages)
    survival, births = np.zeros((2, ages, sizes, ages, sizes))
    for own in age:
        growth = np.exp(-((z[:, None] - z - 2) ** 2) / 50) / 13
        survival[min(own + 1, ages - 1), :, own] = (0.9 - own / 1000) * growth
        births[0, :, own] = (own > 1) * 0.4 * np.exp(-((z[:, None] - 10) ** 2) / 50) / 13
    survival, births = (part.reshape(ages * sizes, -1) for part in (survival, births))
    whole, right, left = survival + births, np.ones(ages * sizes), np.ones(ages * sizes)
    for _ in range(400):
        right, left = whole @ right / right.sum(), left @ whole / left.sum()
    expected = [left @ part @ right / (left @ whole @ right) for part in (survival, births)]
    diagram = lifestage.parse(KERNEL.format(sizes=sizes, oldest=ages - 1)).diagram(
        collapse="all", labels="elasticities"
    )
    assert [arrow["elasticity"] for arrow in diagram.to_dict()["arrows"]] == pytest.approx(expected)


@pytest.mark.parametrize("expand", [(), "all"])
def test_the_values_of_the_links_make_up_the_projection_matrix(expand):
    rates = rates_of(LAYERS, expand=expand, collapse=() if expand else "all", labels="values")
    matrix = np.zeros((3, 3))
    for link in rates.content.links:
        table = rates.values.table(link)
        matrix[table.targets, table.sources] += table.rates[:, 0]
    assert matrix == pytest.approx(np.array([[0.5, 0, 3.2], [0, 0.8, 0], [0, 0, 0.9]]))


def test_a_change_to_one_class_marks_every_rate_that_reads_that_class():
    drawn = lifestage.parse(LAYERS).diagram(set={"g[top]": 0}).to_dict()["arrows"]
    assert [(arrow["from"], arrow["to"]) for arrow in drawn if arrow["changed"]] == [
        ("seeds[top]", "seeds[top]"),
        ("seeds[deep]", "seeds[top]"),
    ]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"f": "f / 2"}, "f ← f/2"),
        ({"g[deep]": "g[top] / 2"}, "g_deep ← g_top/2"),
        ({"g": [0.1, 0.2, 0.3]}, "g_depth = [0.1, 0.2, 0.3]"),
        ({"g": {"deep": 0.3}}, "g_depth = [deep: 0.3]"),
        ({"f": "3 from step 5"}, "f = 3 from step 5"),
    ],
)
def test_the_legend_gives_a_change_as_it_was_typed(changes, expected):
    assert list(map(plain, glossary(LAYERS, set=changes).changes)) == [expected]


def test_a_function_keeps_its_arguments_apart_when_they_are_given_one_value():
    text = "stage n = 1\nparameter p = 0.5\nfunction mix(a, b) = a * (1 - b)\nn -> n : mix(p, p)"
    assert list(map(plain, glossary(text).formulas)) == ["mix(a, b) = a (1 − b)"]


def test_a_list_over_the_turns_of_a_phase_is_given_whole():
    text = """dimension season = spring, summer, winter
stage n = 1
let kept[season] = [winter: 0.5, else: 0.9]
phase each_season for each season:
    n -> n : kept"""
    assert list(map(plain, glossary(text).formulas)) == ["kept = {0.5 for winter; 0.9 otherwise}"]


def test_a_number_keeps_the_unit_that_it_was_typed_in():
    text = "stage n = 1 {1/m^2}\nn -> n : 0.5\noutside => n : 300 {1/ha}"
    assert labels(text) == ["0.5", "300 per ha"]
    assert labels(text, labels="values") == ["0.5", "0.03"]


def test_a_sum_keeps_its_own_index_where_the_same_dimension_is_expanded():
    text = "dimension age = 1..2\nstage n[age] = 1\nn -> n : 1 / (1 + sum(n where age > 1))"
    assert labels(text) == ["1/(1 + sum(n where age > 1))"] * 2


def test_a_range_of_targets_that_follows_the_source_is_a_tag_and_not_a_condition():
    text = "dimension size = 1..3\nstage n[size] = 1\nn -> n[1..size] : 0.2"
    rates = rates_of(text, collapse="all")
    assert [plain(tag.text) for tags in rates.tags.values() for tag in tags] == ["to size 1–size"]
    assert labels(text, collapse="all") == labels(text, collapse="all", labels="values") == ["0.2"]
    assert len(labels(text)) == 6


def test_a_branch_that_a_class_never_takes_is_no_density_dependence():
    text = "dimension age = 1..2\nstage n[age] = 1\nn -> n : if age is 1 then 1 / (1 + n[2]) else 0.5"
    links = [link for link in rates_of(text, view="table").content.links if link.kind == "transition"]
    assert [[stage.label for stage in link.reads] for link in links] == [["n[2]"], []]


@pytest.mark.parametrize(("typed", "shown"), [("each run", "each run"), ("", "each step")])
def test_a_draw_says_how_often_it_is_made(typed, shown):
    text = f"stage n = 1\nrandom s ~ beta(2, 3) {typed}\nn -> n : s"
    assert plain(glossary(text).formulas[0]).endswith(shown)
