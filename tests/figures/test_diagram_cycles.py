"""Diagrams show what closes a life cycle, the order of turns, and what a removal takes."""

from diagram_models import BROODS, QUOTA, RECRUITS

import lifestage
from lifestage.figures.diagram.drawing.marks import Text


def drawn(text, **choices):
    return lifestage.parse(text).diagram(**choices)


def words(diagram, role):
    items = [item for item in diagram._page.scene.items if item.role == role]
    return ["".join(m.text for m in item.marks if isinstance(m, Text)).replace(" ", "") for item in items]


def feeding(text):
    links = drawn(text)._labeller.rates.content.links
    return [link.source.label for link in links if link.kind == "feeding"]


def test_the_classes_that_set_an_inflow_are_joined_to_it():
    assert feeding(RECRUITS) == [f"fish[{age}]" for age in range(3, 9)]
    cycle = drawn(RECRUITS)
    assert sum(wire.kind == "feeding" for wire in cycle._page.scene.wires) >= 6
    inflows = [(a["from"], a["to"]) for a in cycle.to_dict()["arrows"] if a["kind"] != "transition"]
    assert inflows == [(None, "fish[1]")]
    assert cycle.dot.count("style=dotted") == 6
    assert ",int" in "".join(words(cycle, "legend"))


def test_an_inflow_is_followed_through_an_earlier_phase_and_through_a_state():
    text = "stage young\nstage adults = 1\nstate brood\nphase a:\n    {}\n    adults -> dead\nphase b:\n"
    text += "    young -> adults : 0.5\n    outside => young : {}\n"
    assert feeding(text.format("let eggs = 3 * adults", "eggs")) == ["adults"]
    assert feeding(text.format("set brood = 3 * adults", "brood")) == ["adults"]
    assert feeding(text.format("set brood = 3", "brood")) == []


def test_in_the_table_an_inflow_stands_clear_and_its_links_join_one_line():
    scene = drawn(RECRUITS, view="table")._page.scene
    assert sorted(wire.head for wire in scene.wires if wire.kind == "density") == [""] * 5 + ["dot"]
    first = min((item for item in scene.items if item.role == "rate"), key=lambda item: item.rect.top)
    assert "spawners" in first.text


def test_a_cycle_starts_at_the_stage_that_lasts_and_gives_a_repeated_rate_once():
    cycle = drawn(BROODS, expand=["generation"])
    stages = [item for item in cycle._page.scene.items if item.role == "stage"]
    assert [item.text for item in sorted(stages, key=lambda item: item.rect.left)] == [
        "pupae",
        "adults",
        "larvae",
    ]
    assert "2590%" in words(cycle, "rate")


def test_equal_rates_within_one_phase_are_not_merged():
    text = "space line 5\ncoupling c = neighbours\nstage n = 1\n"
    text += "phase a:\n    n -> n : 0.2\n    n -> n : 0.3 via c\n"
    [label] = words(drawn(text + "phase b:\n    n -> n : 0.2\n"), "rate")
    assert label.startswith("120.210.3")


def test_phases_that_alternate_are_shown_in_the_order_of_time():
    phases = dict.fromkeys(arrow["phase"] for arrow in drawn(BROODS, view="table").to_dict()["arrows"])
    turns = [
        f"{phase}, {turn}" for turn in ("first", "second") for phase in ("emergence", "laying", "feeding")
    ]
    assert list(phases) == ["winter", *turns]
    for view in ("cycle", "table"):
        legend = words(drawn(BROODS, view=view, collapse=["generation"]), "legend")
        assert legend[-1] == "Foreachgenerationinturn:emergence,thenlaying,thenfeeding."


def test_a_collapsed_table_keeps_an_arrow_that_carries_something_only_in_an_early_turn():
    text = BROODS.replace("larvae : eggs", "larvae : if generation == first then eggs else 0")
    arrows = drawn(text, view="table", collapse=["all"])._page.scene.items
    assert any("larvae" in item.text for item in arrows if item.role == "rate")


def test_a_removal_says_what_it_weighs_and_whether_classes_share_it():
    for view in ("cycle", "table"):
        labels = [label for label in words(drawn(QUOTA, view=view), "rate") if "quota" in label]
        assert sorted(labels) == [f"quotainall,overageweighingweight{age}removed" for age in (1, 2, 3)]
    each = words(drawn(QUOTA.replace("from fish", "from fish[age]")), "rate")
    assert "quotaweighingweight2removed" in each
