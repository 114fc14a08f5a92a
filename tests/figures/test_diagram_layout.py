"""Nothing in a diagram lies over anything else, and it fits the page that it was asked to."""

import json
import os
from pathlib import Path

import diagram_models
import pytest
from diagram_geometry import faults_of
from hypothesis import given, settings
from hypothesis import strategies as st

import lifestage
from lifestage.figures.diagram.drawing.marks import Text

VIEWS = ["cycle", "table"]
MADE_UP = [name for name in dir(diagram_models) if name.isupper()]


def load(name):
    return lifestage.parse(getattr(diagram_models, name)) if name.isupper() else lifestage.load(name)


def texts(diagram, role):
    items = [item for item in diagram._page.scene.items if item.role == role]
    return [mark for item in items for mark in item.marks if isinstance(mark, Text)]


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", [*lifestage.models(), *MADE_UP])
def test_nothing_overlaps_and_no_line_crosses_a_label(name, view):
    model = load(name)
    plain = model.diagram(view=view)
    assert (faults_of(plain), plain.notes) == ([], [])
    assert faults_of(model.diagram(view=view, labels="values", scenarios=model.scenarios[-1:])) == []
    assert faults_of(model.diagram(view=view, width=85)) == []


def test_the_check_finds_a_label_on_a_node_and_a_line_through_one():
    from dataclasses import replace

    diagram = lifestage.load("phalaris").diagram()
    scene = diagram._page.scene
    seeds, plants, rate = scene.items[:3]
    scene.items[2] = replace(rate, rect=seeds.rect.grown(-12))
    assert faults_of(diagram) == [f"stage 'seeds' is over rate {rate.text!r}"]
    scene.items[2] = replace(
        rate, rect=rate.rect.around((seeds.rect.centre + plants.rect.centre) / 2, 4 + 4j)
    )
    assert faults_of(diagram) == [f"a line crosses rate {rate.text!r}"]


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", ["FOURTEEN", "lolium_resistance"])
def test_large_models_are_legible_at_170_mm(name, view):
    diagram = load(name).diagram(view=view, width=170)
    drawn = diagram.to_dict()
    assert (faults_of(diagram), diagram.notes, drawn["width_mm"]) == ([], [], 170)
    assert drawn["height_mm"] < 245
    for item in diagram._page.scene.items:
        sizes = [mark.size * diagram._page.scale for mark in item.marks if isinstance(mark, Text)]
        assert not sizes or max(sizes) >= 6.5


def test_every_rate_of_fourteen_stages_is_on_its_arrow():
    diagram = load("FOURTEEN").diagram(width=170)
    written = [line.split(" : ")[1] for line in diagram_models.FOURTEEN.splitlines() if " : " in line]
    assert sorted(text.text for text in texts(diagram, "rate")) == sorted(written)


@pytest.mark.skipif("LIFESTAGE_MATRICES" not in os.environ, reason="LIFESTAGE_MATRICES is not set")
def test_the_largest_published_matrices_show_every_entry_cleanly():
    cases = json.loads(Path(os.environ["LIFESTAGE_MATRICES"], "cases.json").read_text(encoding="utf-8"))
    cases.sort(key=lambda case: -sum(entry > 0 for row in case["A"] for entry in row))
    for case in [*cases[:12], max(cases, key=lambda case: len(case["A"]))]:
        text = diagram_models.matrix_model(case)
        for view in VIEWS:
            diagram = lifestage.parse(text).diagram(view=view, width=170)
            assert faults_of(diagram) == [], case["name"]
            assert len(texts(diagram, "rate")) == text.count(" : "), case["name"]


@st.composite
def models(draw):
    stages = [f"stage{at}" + "_long_name" * draw(st.booleans()) for at in range(draw(st.integers(1, 6)))]
    stage = st.sampled_from(stages)
    rate = st.sampled_from(
        ["0.05", "k", "k * (1 - k) / 2", "k / (1 + k * {})", "k * exp(-k * {} - k^2 * {})"]
    )
    lines = ["parameter k = 0.1", *(f"stage {name} = {draw(st.integers(0, 1))}" for name in stages)]
    for phase in range(draw(st.integers(1, 3))):
        lines.append(f"phase p{phase}:")
        for source, sign, target, formula in draw(
            st.lists(
                st.tuples(stage, st.sampled_from(["->", "->", "=>"]), stage, rate), min_size=1, max_size=8
            )
        ):
            lines.append(f"    {source} {sign} {target} : {formula.format(draw(stage), draw(stage))}")
        extra = ["outside => {} : 3", "remove 2 from {}", "{} -> outside : 0.1"]
        lines += [
            "    " + line.format(draw(stage)) for line in draw(st.lists(st.sampled_from(extra), max_size=2))
        ]
    return "\n".join(
        [
            *lines,
            "phase last:",
            *(
                f"    {name} -> {name} : 0.5" if draw(st.booleans()) else f"    {name} -> dead"
                for name in stages
            ),
        ]
    )


@settings(max_examples=25, deadline=None)
@given(models(), st.sampled_from(VIEWS), st.sampled_from([None, 85]))
def test_no_label_of_any_model_is_covered(text, view, width):
    assert faults_of(lifestage.parse(text).diagram(view=view, width=width)) == []


def test_stages_stand_in_life_order_however_they_were_declared():
    text = "stage adults = 1\nstage pupae\nstage eggs\nstage larvae\n"
    text += "eggs -> larvae : 0.5\nlarvae -> pupae : 0.5\npupae -> adults : 0.5\n"
    text += "adults => eggs : 9\nadults -> dead"
    nodes = [item for item in lifestage.parse(text).diagram()._page.scene.items if item.role == "stage"]
    assert [item.text for item in sorted(nodes, key=lambda item: item.rect.left)] == [
        "eggs",
        "larvae",
        "pupae",
        "adults",
    ]
    assert len({item.rect.top for item in nodes}) == 1


def test_the_two_sexes_get_a_row_each():
    nodes = [item for item in load("DEER").diagram()._page.scene.items if item.role == "stage"]
    rows = [
        [item.text for item in nodes if item.rect.top == top]
        for top in sorted({item.rect.top for item in nodes})
    ]
    assert rows == [["female_calves", "young_hinds", "hinds"], ["male_calves", "young_stags", "stags"]]


def test_a_width_too_narrow_to_read_is_said_to_be():
    (note,) = load("lolium_resistance").diagram(view="table", width=60).notes
    assert note.startswith("At this width the rates are in 3.")
    assert note.endswith("pt type; journals ask for 6 or more. Make it wider, or collapse a dimension.")
