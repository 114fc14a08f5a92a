"""What a diagram says: its arrows, their formulas, values and elasticities, and its legend."""

import math
import re

import diagram_models
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lifestage
from lifestage.notation import presentation as sc


def arrows(model, key="label", **options):
    model = lifestage.load(model) if isinstance(model, str) else model
    return {
        (arrow["from"], arrow["to"], arrow["kind"]): arrow[key]
        for arrow in model.diagram(**options).to_dict()["arrows"]
    }


def words_in(diagram):
    return " ".join(re.findall(r">([^<]+)</text>", diagram.svg))


def test_symbols_are_the_models_own():
    assert arrows("phalaris") == {
        ("seeds", "plants", "transition"): "g (1 − c)",
        ("seeds", "seeds", "transition"): "(1 − g)(1 − m)",
        ("plants", "seeds", "reproduction"): "(s f_0 (1 − p))/(1 + a · plants)",
    }


def test_values_follow_the_scenario_and_keep_density_dependence():
    assert arrows("phalaris", labels="values", scenarios=["full_rate"], view="table") == {
        ("seeds", "plants", "transition"): "0.018",
        ("seeds", "seeds", "transition"): "0.41",
        ("seeds", None, "loss"): "0.572",
        ("plants", "seeds", "reproduction"): "148.3/(1 + 0.06 plants)",
        ("plants", None, "loss"): None,
    }


def test_values_are_in_the_units_of_the_stocks():
    text = "stage n = 1 {1/ha}\nparameter a = 2 {m^2}\nn => n : 5 / (1 + a * n)\nn -> dead"
    assert arrows(lifestage.parse(text), labels="values") == {("n", "n", "reproduction"): "5/(1 + 0.0002 n)"}


def test_collapsed_values_are_listed_in_order_and_explained():
    diagram = lifestage.load("couch").diagram(labels="values")
    assert arrows("couch", labels="values")["mature", "buds", "reproduction"] == "10, 75, 225, 100, 50, 0"
    assert "A list of 6 runs over season (feb mar, apr may, jun jul, aug sep, oct nov, dec jan)." in words_in(
        diagram
    )


def test_rest_greek_and_named_forms_are_written_out():
    beetle = arrows(lifestage.parse(diagram_models.BEETLE))
    assert beetle["A", "A", "transition"] == "1 − μ_a"
    assert beetle["A", "L", "reproduction"] == "b · exp(−c_el L − c_ea A)"
    assert arrows("ricker") == {("adults", "adults", "reproduction"): "exp(r (1 − adults/K))"}


def test_expanded_classes_take_their_levels_as_indices():
    text = """dimension depth = top, deep
stage seeds[depth] = 1
parameter g[depth] = [0.5, 0.1]
parameter T[depth -> depth]:
    |         | from top | from deep |
    | to top  | 0.4      | 0         |
    | to deep | 0.6      | 1         |
seeds[d] -> seeds[e] : (1 - g) * T[d -> e]"""
    assert arrows(lifestage.parse(text), expand=["depth"]) == {
        ("seeds[top]", "seeds[top]", "transition"): "(1 − g_top) T_(top→top)",
        ("seeds[top]", "seeds[deep]", "transition"): "(1 − g_top) T_(top→deep)",
        ("seeds[deep]", "seeds[deep]", "transition"): "(1 − g_deep) T_(deep→deep)",
    }
    collapsed = lifestage.parse(text).diagram(collapse="all")
    assert [arrow["label"] for arrow in collapsed.to_dict()["arrows"]] == ["(1 − g_depth) T_(d→e)"]
    assert "to any depth" in words_in(collapsed)


def test_named_patches_are_neither_classes_nor_management():
    text = """space patches north, south
dimension age = 1..2
stage birds[patch, age] = 1
parameter f[patch] = [1, 2]
birds -> birds[next age] : 0.5
birds[2] => birds[1] : f"""
    diagram = lifestage.parse(text).diagram()
    assert diagram.to_dict()["stages"] == ["birds[1]", "birds[2]"]
    assert "management" not in words_in(diagram)


def test_a_long_run_of_classes_is_cut_short_where_nothing_changes():
    diagram = lifestage.parse(diagram_models.LONG_LESLIE).diagram()
    assert diagram.to_dict()["stages"] == [f"n[{age}]" for age in (1, 2, 3, 19, 20, 21, 499, 500)]
    assert "The dots stand for age 4 to 18 and age 22 to 498" in words_in(diagram)


def test_a_long_formula_gets_a_letter_that_the_model_does_not_use():
    text = "stage n = 1\nparameter F = 2\nn -> dead\nn => n : " + " + ".join(
        f"F^{at} / (1 + {at} * n)" for at in range(2, 9)
    )
    diagram = lifestage.parse(text).diagram(legend=False)
    (rate,) = [item for item in diagram._page.scene.items if item.role == "rate"]
    assert [mark.text for mark in rate.marks] == ["R"]
    assert "R = F 2" in words_in(diagram)


def test_dispersal_pollen_and_management_are_tagged_and_explained():
    text = words_in(lifestage.load("lolium_resistance").diagram())
    for phrase in (
        "via harvester",
        "wind",
        "crop, herbicide",
        "dispersal",
        "pollen flow",
        "depends on management",
    ):
        assert phrase in text


def test_dotted_links_join_a_stock_to_the_rates_that_it_crowds():
    diagram = lifestage.parse(diagram_models.BEETLE).diagram(view="table")
    scene = diagram._page.scene

    def nearest(point, role):
        items = [item for item in scene.items if item.role == role]
        return min(items, key=lambda item: item.rect.distances(np.array([point]))[0]).text

    dotted = [wire.path for wire in scene.wires if wire.kind == "density"]
    assert sorted((nearest(path[0], "stage"), nearest(path[-1], "rate")) for path in dotted) == [
        ("A", "b · exp(−c_el L − c_ea A)"),
        ("A", "exp(−c_pa A)"),
        ("L", "b · exp(−c_el L − c_ea A)"),
    ]


def test_a_loss_is_drawn_only_where_something_can_be_lost():
    text = "stage a = 1\nstage b\nparameter k = 0.3\na -> b : k\na -> a : 1 - k\nb -> b : k"
    assert [key[0] for key in arrows(lifestage.parse(text), view="table") if key[2] == "loss"] == ["b"]


def test_a_scenario_highlights_only_what_it_changes():
    def changed(name, **options):
        drawn = lifestage.load(name).diagram(**options).to_dict()["arrows"]
        return [(arrow["from"], arrow["to"], arrow["phase"]) for arrow in drawn if arrow["changed"]]

    assert changed("phalaris", scenarios=["full_rate"]) == [("seeds", "plants", "emergence")]
    assert changed("phalaris", set={"a": 0.1}) == [("plants", "seeds", "seeding")]
    assert changed("phalaris", scenarios=["full_rate"], highlight=False) == []
    assert changed("couch", scenarios=["contact"], expand=["season"]) == [
        ("seedlings", "seedlings", "aug sep"),
        ("mature", "mature", "aug sep"),
        ("mature", "buds", "aug sep"),
    ]


def growth(matrices):
    return max(abs(np.linalg.eigvals(np.linalg.multi_dot([np.eye(2), *matrices[::-1]])))) ** (
        1 / len(matrices)
    )


def test_elasticities_split_an_entry_between_survival_and_birth():
    rates = {("a", "a", "transition"): 0.2, ("a", "a", "reproduction"): 0.3, ("a", "b", "transition"): 0.5}
    rates |= {("b", "a", "reproduction"): 2, ("b", "b", "transition"): 0.4}
    lines = [
        f"{a} {'->' if kind == 'transition' else '=>'} {b} : {rate}" for (a, b, kind), rate in rates.items()
    ]
    found = arrows(
        lifestage.parse("\n".join(["stage a = 1", "stage b", *lines])), "elasticity", weighted=True
    )

    def log_growth(nudged):
        matrix = np.zeros((2, 2))
        for key, rate in rates.items():
            matrix["ab".index(key[1]), "ab".index(key[0])] += rate * math.exp(1e-7 * (key == nudged))
        return math.log(growth([matrix]))

    assert found == pytest.approx(
        {key: (log_growth(key) - log_growth(None)) / 1e-7 for key in rates}, abs=1e-6
    )


def test_elasticities_through_phases_match_hand_algebra():
    stays, returns = 0.82 * 0.5, 0.18 * 0.3 * 1454 * 0.34
    assert arrows("phalaris", "elasticity", labels="elasticities") == pytest.approx(
        {
            ("seeds", "seeds", "transition"): stays / (stays + returns),
            ("seeds", "plants", "transition"): returns / (stays + returns),
            ("plants", "seeds", "reproduction"): returns / (stays + returns),
        }
    )


def test_a_phase_that_acts_one_year_in_two_has_half_the_elasticity():
    text = """stage n = 1
factor crop = wheat, fallow
schedule crop = wheat, fallow
phase every:
    n -> n : 0.9
phase hoeing when crop is fallow:
    n -> n : 0.5"""
    drawn = lifestage.parse(text).diagram(labels="elasticities").to_dict()["arrows"]
    assert [(arrow["phase"], arrow["label"]) for arrow in drawn] == [("every", "1.000"), ("hoeing", "0.500")]


@pytest.mark.parametrize(
    ("space", "expected"),
    [
        ("space squares 5 x 5\ncoupling away = neighbours(4)", [0.75, 0.25]),
        (
            "space patches a, b\ncoupling away[patch -> patch]:\n"
            "  | | from a | from b |\n  | to a | 0 | 1 |\n  | to b | 1 | 0 |",
            [1, None],
        ),
    ],
)
def test_two_arrows_in_one_entry_of_the_matrix_are_not_counted_twice(space, expected):
    diagram = lifestage.parse(f"{space}\nstage n = 1\nn -> n : 0.6\nn -> n : 0.2 via away").diagram(
        weighted=True
    )
    assert [arrow["elasticity"] for arrow in diagram.to_dict()["arrows"]] == pytest.approx(expected)
    assert ("share one elasticity" in words_in(diagram)) == (expected[1] is None)


def test_a_phase_that_acts_whenever_there_are_any_has_its_elasticity():
    model = lifestage.parse("stage n = 1\nphase a:\n    n -> n : 0.9\nphase b when n > 0:\n    n -> n : 0.5")
    assert [arrow["label"] for arrow in model.diagram(labels="elasticities").to_dict()["arrows"]] == [
        "1.000"
    ] * 2


def test_weighted_arrows_are_wider_as_their_elasticity_is_greater():
    diagram = lifestage.load("lefkovitch").diagram(weighted=True)
    elasticities = [arrow["elasticity"] for arrow in diagram.to_dict()["arrows"]]
    widths = [wire.thickness for wire in diagram._page.scene.wires]
    assert np.corrcoef(elasticities, widths)[0, 1] == pytest.approx(1)


def test_offspring_of_expanded_genotypes_pass_through_one_mating():
    found = [key for key in arrows("lolium_resistance", expand=["resistance"]) if key[2] == "reproduction"]
    assert sorted(key[:2] for key in found) == sorted(
        pair
        for kind in ("aa", "aA", "AA")
        for pair in ((f"adults[{kind}]", "mating"), ("mating", f"rain[{kind}]"))
    )


VALUES = {"x": 1.3, "y": 0.7, "word": 2.1, "n": 1.9}


def as_python(script):
    """Reads the typeset formula as a mathematician would: side by side means times."""
    match script:
        case sc.Run(text=text):
            return {"−": "-", "×": "*", "·": "*"}.get(text, text.replace("−", "-"))
        case sc.Indexed(base, None, above):
            return f"{as_python(base)}**({as_python(above)})"
        case sc.Frac(top, bottom):
            return f"(({as_python(top)})/({as_python(bottom)}))"
        case sc.Root(inner):
            return f"(sqrt({as_python(inner)}))"
        case sc.Fenced(inner, fences):
            return {"()": "({})", "||": "(abs({}))"}[fences].format(as_python(inner))
    text = ""
    for part in (as_python(item) for item in sc.spelled_out(script) if not isinstance(item, sc.Gap)):
        is_product = re.search(r"[\w)]$", text) and re.match(r"[\w(]", part) and not text.endswith("exp")
        text += "*" * bool(is_product) + part
    return text


FORMULAS = st.recursive(
    st.sampled_from([*VALUES, "2", "0.5", "3e-2"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^**//"), inner),
        st.builds(
            lambda form, a: form.format(a),
            st.sampled_from(["(-{})", "exp({})", "sqrt({})", "abs({})"]),
            inner,
        ),
    ),
    max_leaves=8,
)


@settings(max_examples=120, deadline=None)
@given(FORMULAS, st.sampled_from(["symbols", "values"]))
def test_a_typeset_formula_means_what_was_typed(formula, labels):
    names = {**VALUES, "exp": math.exp, "sqrt": math.sqrt}
    declared = "".join(f"parameter {name} = {value}\n" for name, value in VALUES.items() if name != "n")
    try:
        expected = eval(
            f"abs({formula.replace('^', '**')}) + 0 * sqrt(abs(float({formula.replace('^', '**')})))",
            dict(names),
        )
        model = lifestage.parse(f"stage n = 1\n{declared}n -> dead\nn => n : abs({formula})")
    except (ArithmeticError, ValueError, TypeError, lifestage.ModelError):
        assume(False)
    assume(1e-3 < expected < 1e3)
    (parts,) = [own for own in model.diagram(labels=labels)._labeller.rates.parts.values() if own]
    assert eval(as_python(parts[0].script), names) == pytest.approx(
        expected, rel=1e-9 if labels == "symbols" else 0.02
    )


@pytest.mark.parametrize(
    ("name", "options", "message", "mend"),
    [
        ("phalaris", {"view": "tabel"}, "A diagram has no view 'tabel'.", "Did you mean 'table'?"),
        (
            "phalaris",
            {"expand": ["age"]},
            "No stage or phase of this model has a dimension 'age'.",
            "Its stages have none.",
        ),
        (
            "leslie",
            {"expand": "age", "collapse": "age"},
            "'age' cannot be both expanded and collapsed.",
            "Choose one.",
        ),
        (
            "phalaris",
            {"width": 3},
            "A diagram cannot be 3 mm wide.",
            "Give a width in mm from 30 to 1200, such as 85 for one column or 170 for two.",
        ),
        (
            "two_loci",
            {"weighted": True},
            "This model has no elasticities to draw, because its rates depend on the mix of stages, "
            "and it has several phases or a rotation.",
            "Draw it with symbols or values, and without weighted arrows.",
        ),
    ],
)
def test_a_request_that_cannot_be_met_says_how_to_mend_it(name, options, message, mend):
    with pytest.raises(lifestage.ModelError) as caught:
        lifestage.load(name).diagram(**options)
    (found,) = caught.value.diagnostics
    assert (found.code, found.message, found.mend) == ("E605", message, mend)


def test_too_much_to_draw_is_refused():
    model = lifestage.parse("dimension size = 1..30\nstage n[size] = 1\nn[i] -> n[j] : 0.001 * (i + j) / 2")
    with pytest.raises(lifestage.ModelError) as caught:
        model.diagram(expand="all")
    assert caught.value.diagnostics[0].message == (
        "This diagram would have 30 stages and 900 arrows; the most that can be drawn are 60 and 400."
    )
    assert model.diagram().to_dict()["stages"] == ["n"]
