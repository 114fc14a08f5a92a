"""What `equations` prints is what the model computes."""

import json
from dataclasses import replace

import pytest
from equation_models import MODELS
from outside_tools import ODD_MODEL

import lifestage
from lifestage.cli.main import main
from lifestage.dsl.resolve.scenarios import configure
from lifestage.figures.equations import write
from lifestage.figures.equations.check import agrees, disagreements
from lifestage.figures.equations.write import fitted_system
from lifestage.notation import terms


def spec_of(name):
    if name not in MODELS:
        model = lifestage.load(name)
        return configure(model._spec, model.scenarios[-1:])
    model = lifestage.parse(MODELS[name])
    return configure(model._spec, model.scenarios)


def printed(text, **options):
    """The Markdown, without the spaces that LaTeX ignores."""
    model = lifestage.parse(text) if "\n" in text else lifestage.load(text)
    return model.equations(**options).markdown().replace("\\,", "").replace(" ", "").replace("\n", "")


@pytest.mark.parametrize("expanded", [False, True], ids=["with indices", "written out"])
@pytest.mark.parametrize("name", [*MODELS, *lifestage.models()])
def test_both_forms_compute_what_the_compiler_does(name, expanded):
    system, _ = fitted_system(spec_of(name), {}, expanded)
    assert len(system.claims) >= 2 * len(system.reading.program.carried)
    for step in (1, 2, 3, 4, 8):
        assert disagreements(system, step) == []


@pytest.mark.parametrize("name", ["phalaris", "couch", "ageing", "inheritance", "dispersal", "removal"])
def test_the_check_notices_a_slip_in_any_equation_of_a_stage(name):
    system, _ = fitted_system(spec_of(name), {}, False)
    stages = {stock.name for stock in system.reading.program.stocks}
    changed = [
        each
        for each in system.equations
        if each.left.data.name in stages and each in each.left.data.equations
    ]
    assert changed
    for equation in changed:
        right, equation.right = equation.right, terms.add(equation.right, terms.number(3))
        assert not agrees(system)
        equation.right = right


def test_a_form_that_fails_the_check_is_not_printed(monkeypatch):
    honest = write.indexed_system

    def mistaken(reading):
        system = honest(reading)
        first = system.sections[1].equations[0]
        first.right = replace(first.right, op="add")
        return system

    monkeypatch.setattr(write, "indexed_system", mistaken)
    model = lifestage.load("phalaris")
    found = model.equations()
    assert found.markdown() == model.equations(expanded=True).markdown()
    assert found.notes == (
        "Part of this model has no short form with indices, so every class is written out.",
    )


def test_phalaris_reads_as_it_does_in_the_paper():
    text = printed("phalaris", symbols={"seeds": "S", "plants": "P"})
    assert "P_{t}&=g(1-c)S_{t-1}" in text
    assert "S_{t}^{(\\text{1})}&=(1-g)(1-m)S_{t-1}" in text
    assert "S_{t}&=S_{t}^{(\\text{1})}+\\frac{sf_{0}}{1+aP_{t}}(1-p)P_{t}" in text
    assert "|$f_{0}$|Seedsofanisolatedplant|$1454$|$872$to$2036$||" in text
    assert "\\lambda=27.10544" in text


def test_a_matrix_has_its_sources_in_columns():
    text = printed(
        "stage x = 1\nstage y\nparameter s = 0.5\nparameter f = 3\nx -> y : s\ny => x : f\ny -> dead"
    )
    assert "\\begin{pmatrix}0&f\\\\{}s&0\\end{pmatrix}=\\begin{pmatrix}0&3\\\\{}0.5&0\\end{pmatrix}" in text


def test_a_large_matrix_is_a_list_of_its_entries():
    stages = "".join(f"stage s{at} = 1\ns{at} -> s{at % 14 + 1} : 0.{at + 10}\n" for at in range(1, 15))
    assert "|$s_{13}$|$s_{14}$|$0.23$||$s_{14}$|$s_{1}$|$0.24$|" in printed(stages)


def test_a_table_of_moves_says_which_way_it_is_read():
    text = printed(MODELS["tables"])
    assert "|from$\\mathrm{top}$|from$\\mathrm{middle}$|from$\\mathrm{deep}$|" in text
    assert "|to$\\mathrm{middle}$|$0.5$|$0.3$|$0.1$|" in text


def test_a_change_of_unit_is_a_factor_in_the_equation():
    text = printed("stage n = 5 {1/ha}\nparameter a = 0.3 {m^2}\nn -> n : 1 / (1 + a * n)")
    assert "n_{t}&=\\frac{n_{t-1}}{1+0.0001an_{t-1}}" in text


def test_scenarios_change_values_and_formulas():
    assert "|$c$|Herbicidekill|$0.9$|" in printed("phalaris", scenarios=["full_rate"])
    mown = printed("barley_grass", scenarios=["mowing"])
    assert "8.602\\cdot{\\mathrm{ln}(\\mathrm{plants}_{t})}+35.208" in mown
    assert "|seetheequations|" in mown


def test_rotations_draws_and_summaries():
    assert "\\mathrm{wheat}&\\text{if}t=1,5,9,\\ldots\\text{or}t=2,6,10,\\ldots" in printed(
        MODELS["rotation"]
    )
    chance = printed(MODELS["chance"])
    assert "a&\\sim{\\text{Normal}(\\text{mean}=1,\\text{SD}=0.1)}\\quad\\text{(eachrun)}" in chance
    summaries = printed(MODELS["summaries"])
    assert "a&=n_{3}+n_{T}+\\frac{1}{4}\\sum_{t=T-3}^{T}n_{t}" in summaries
    assert "d&=\\sum_{t=1}^{T}(1+0.05)^{-0.5t}\\cdot\\mathrm{profit}_{t}" in summaries


def test_the_setting_of_a_draw_is_in_the_unit_of_its_name():
    text = printed("stage n = 1\nrandom x {m} ~ normal(30 {cm}, 0.1 {m})\nn -> n : 0.5\noutput y = x")
    assert "\\text{mean}=0.3,\\text{SD}=0.1" in text


def test_couplings_are_described_with_their_shares():
    text = lifestage.load("lolium_field").equations().markdown()
    assert "keeps a share of 0.540341, ring 1 gets 0.375805, ring 2 gets 0.08385" in text
    assert "|to south|$0.2$|$0.8$|$0.3$|".replace(" ", "") in printed(MODELS["patches"])


def test_data_from_files(tmp_path):
    (tmp_path / "rain.csv").write_text("rain\n1\n2\n3\n")
    model = lifestage.parse('stage n = 1\ndata rain from "rain.csv"\nn -> n : rain / 4', folder=tmp_path)
    assert "read from rain.csv" in model.equations().markdown()
    assert agrees(fitted_system(model._spec, {}, True)[0])


def test_names_that_would_look_alike_stay_apart():
    text = printed(
        "stage n = 1\nparameter f0 = 0.1\nparameter f_0 = 0.2\nparameter t = 0.3\nn -> n : f0 + f_0 + t"
    )
    assert "n_{\\tau}&=(\\mathrm{f0}+\\mathrm{f\\_0}+t)n_{\\tau-1}" in text


def test_markdown_shows_odd_text_as_typed():
    from html import escape

    from markdown_it import MarkdownIt
    from outside_tools import ODD

    page = MarkdownIt().enable("table").render(lifestage.parse(ODD_MODEL).equations().markdown())
    assert f"<h1>Title {escape(ODD)}</h1>" in page
    assert f"<td>Parameter {escape(ODD)}</td>" in page


@pytest.mark.parametrize(
    ("symbols", "message"),
    [
        ({"seed": "S"}, "This model has nothing called 'seed'.\n  Did you mean 'seeds'?"),
        ({"seeds": "g"}, "'g' would stand for two things.\n  Choose another symbol."),
        ({"seeds": "\\x"}, "'\\x' cannot be a symbol.\n  Write it as a name, such as S, N_0 or alpha."),
    ],
)
def test_bad_symbols(symbols, message):
    with pytest.raises(lifestage.ModelError) as caught:
        lifestage.load("phalaris").equations(symbols=symbols)
    assert str(caught.value) == f"error E605: {message}"


def test_the_command(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main(["equations", "leslie", *arguments])
        return end.value.code, capsys.readouterr().out

    found = lifestage.load("leslie").equations()
    assert run() == (0, found.markdown())
    assert run("--format", "latex") == (0, found.latex())
    assert json.loads(run("--json")[1])["latex"] == found.latex()
    assert run("--fragment", "-o", str(tmp_path / "a.tex")) == (0, "")
    assert (tmp_path / "a.tex").read_text(encoding="utf-8") == found.latex(fragment=True)
    assert run("-o", str(tmp_path / "a.doc"))[0] == 1
    assert run("--symbol", "S")[0] == 2


def test_phases_that_alternate_hand_on_from_the_last_to_the_first():
    text = printed(MODELS["phases that alternate"])
    assert text.count("Phases2to4taketheirturnstogether") == 1
    assert r"\mathrm{adults}_{t}^{(g)}&=0.9\cdot\mathrm{pupae}_{t}^{(\text{4},g-1)}" in text
    assert r"\mathrm{pupae}_{t}&=\mathrm{pupae}_{t}^{(\text{4},\mathrm{second})}" in text


def test_a_quota_is_set_against_the_weight_of_the_stock_in_one_unit():
    wanted = r"0.001\cdot{\mathrm{min}\left(1000\cdot\mathrm{quota},\sum_{a'}\mathrm{weight}_{a'}\cdot"
    assert wanted in printed(MODELS["a quota by weight"])


def test_only_what_differs_between_cells_is_averaged_over_them():
    text = "space line 9\nstage n = column\nn -> n : 0.9\noutput top = landscape_max(n)\nsummary s = last({})"
    whole, local = (printed(text.format(name)).partition("Summaries")[2] for name in ("2 * top", "n * top"))
    assert ("mean" in whole, "mean" in local) == (False, True)
