"""What `equations` prints is what the model computes."""

import json

import numpy as np
import pytest
from equation_models import MODELS
from outside_tools import ODD_MODEL
from printed_equations import claims, disagreements, one_step, system_of
from random_models import random_model

import lifestage
from lifestage.cli.main import main
from lifestage.dsl.resolve.scenarios import configure
from lifestage.figures.equations.write import fitted_system
from lifestage.notation import terms
from lifestage.notation.text import plain

KERNEL = """
dimension size = 1..1000
parameter z[size] = 1.6 + size / 500
parameter sd = 0.08
stage n[size] = 1
n[i] -> n[j] : 0.005 * exp(-(z[j] - 0.9 * z[i])^2 / (2 * sd^2))
"""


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
    system = system_of(spec_of(name), expanded)
    assert len(list(claims(system.program))) >= 2 * len(system.program.carried)
    for step in (1, 2, 3, 4, 8):
        assert disagreements(system, step) == []


@pytest.mark.parametrize("seed", [*range(40), 233])
def test_the_equations_of_random_models_compute_what_the_compiler_does(seed):
    model = lifestage.parse(random_model(seed))
    spec = configure(model._spec, model.scenarios[-1:])
    for expanded in (False, True):
        assert disagreements(system_of(spec, expanded), 1 + seed % 4) == []


@pytest.mark.parametrize("name", ["phalaris", "couch", "ageing", "inheritance", "dispersal", "removal"])
def test_the_check_notices_a_slip_in_any_equation_of_a_stage(name):
    system = system_of(spec_of(name))
    stages = {stock.name for stock in system.program.stocks}
    changed = [each for each in system.equations if each.left.data.name in stages]
    assert changed
    for equation in changed:
        right, equation.right = equation.right, terms.add(equation.right, terms.number(3))
        assert any(disagreements(system, step) for step in (1, 2, 3, 4))
        equation.right = right


@pytest.mark.parametrize("expanded", [False, True], ids=["with indices", "written out"])
def test_one_step_by_the_equations_is_one_step_of_a_run(expanded):
    model = lifestage.parse(
        "dimension age = 1..2\nstage n[age] = [10, 4]\nn -> n[next age] : 0.5\nn[2] => n[1] : 3\n"
        "output total = sum(n)"
    )
    found = one_step(model._spec, {"n[1]": 10, "n[2]": 4}, expanded=expanded)
    assert found == {"n[1]": 12, "n[2]": 7, "total": 19}
    assert model.run(1).series["total"][1] == 19


def test_a_kernel_of_any_size_is_one_equation():
    text = printed(KERNEL)
    assert r"z_{s}&=1.6+\frac{s}{500}" in text
    assert r"n_{s,t}&=\sum_{s'}0.005" in text
    assert "1,000values,$1.602$to$3.6$" in text
    assert "whichistoomanytoprint" in text
    assert len(text) < 1500


def test_a_large_table_says_where_its_values_come_from(tmp_path):
    sizes = range(1, 41)
    shares = np.arange(1, 1601).reshape(40, 40) / 1e5
    rows = [f"to {size}," + ",".join(map(str, row)) for size, row in zip(sizes, shares, strict=True)]
    (tmp_path / "moves.csv").write_text("\n".join(["," + ",".join(f"from {size}" for size in sizes), *rows]))
    model = lifestage.parse(
        'dimension size = 1..40\nparameter P[size -> size] from "moves.csv"\nstage n[size] = 1\n'
        "n[from size] -> n[to size] : P",
        folder=tmp_path,
    )
    text = model.equations().markdown()
    assert "read from moves.csv" in text
    assert "1,600 values" in text
    assert len(text) < 1500
    assert disagreements(system_of(model._spec), 1) == []


def test_a_model_that_is_too_large_to_write_out_is_refused():
    with pytest.raises(lifestage.ModelError, match=r"E602(?s:.*)Leave out --expanded"):
        lifestage.parse(KERNEL).equations(expanded=True)


def test_turns_that_are_alike_share_one_equation():
    model = lifestage.parse(
        "dimension day = 1..5\nstage n = 1\nlet w[day] = [1..3: 2, else: day]\n"
        "function up_to(last) = sum(w[1..last])\nphase a for each day:\n    n -> n : 1 / up_to(day)"
    )
    system = system_of(model._spec)
    names = [equation.left.data.name for equation in system.equations]
    assert (names.count("w"), names.count("n")) == (2, 4)
    assert disagreements(system, 1) == []


def test_a_long_list_of_levels_with_a_gap_is_shortened():
    text = printed("dimension age = 1..50\nstage n[age] = [2: 5, else: 0]\nn -> n : 0.5")
    assert r"a=1,3,4,\ldots,50" in text


def test_levels_that_run_downwards_are_not_compared_by_size():
    text = printed(MODELS["levels that run downwards"])
    assert r"\mathrm{first}\{d:" in text
    assert r"d'\text{asfaras}d" in text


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
    for expanded in (False, True):
        assert disagreements(system_of(model._spec, expanded), 2) == []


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


def test_a_formula_from_the_analysis_is_typeset_with_its_levels():
    model = lifestage.parse(
        "dimension depth = top, deep\nparameter s[depth] = [0.9, 0.5]\nstage n[depth] = 1\nn -> n : s"
    )
    formula, (_, notation) = model.analyse().lambda_formula, fitted_system(model._spec, {}, False)
    assert "s[top]" in formula
    assert "s_top" in plain(notation.of_algebra(formula.term))
