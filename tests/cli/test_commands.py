import ast
import csv
import hashlib
import json
import subprocess
import sys

import pytest
from pytest import approx
from support import command, model

import lifestage

ONE_PLOT = [
    "phalaris",
    "avena_fatua",
    "couch",
    "barley_grass",
    "leslie",
    "lefkovitch",
    "ricker",
    "competition",
    "two_loci",
]


@pytest.mark.parametrize("name", ONE_PLOT)
def test_library_models_meet_their_expectations(name):
    verification = lifestage.load(name).verify()
    assert verification.outcomes and verification.passed, verification


@pytest.mark.parametrize("name", lifestage.models())
def test_library_models_have_no_faults_but_the_published_one(name):
    found = [item.message for item in lifestage.load(name).check().diagnostics if item.code != "W306"]
    assert found == ["The transitions out of 'buds' add up to 1.005, which is more than all of it."] * (
        name == "couch"
    )


def test_verify_shows_the_published_figure_and_fails_on_a_miss(tmp_path):
    assert any(
        "4096.881" in line and "21244" in line for line in command("verify", "phalaris").out.splitlines()
    )
    text = "stage n = 10\nn -> n : 0.333\n" + "".join(
        f"expect {line}\n"
        for line in (
            "n at step 1 = 3.3",
            "n at step 1 = 3.30",
            "n at step 1 = 3.3 within 1%",
            "n at step 1 = 3.3 within 0.01",
            "n at step 1 < 4",
            "n at step 1 > 4",
            "lambda = 33.3%",
            "n = 1.1 after 2 steps",
            "n at step 0 = 7 with n = 7",
            "first_step(n > 99) = 0",
        )
    )
    (file := tmp_path / "m.life").write_text(text)
    finished = command("verify", file, "--json")
    passed = [line["passed"] for line in finished.json["models"][0]["expectations"]]
    assert finished.status == 1 and passed == [True, False, True, False, True, False, True, True, True, False]


def test_run_prints_json_and_keeps_warnings_off_standard_output():
    finished = command("run", "couch", "--steps", 1, "--json")
    assert finished.json["step"] == [0, 1] and finished.json["series"]["buds"] == approx([0, 15510.72])
    assert "W301" in finished.err
    series = command(
        "run", "phalaris", "--steps", 1, "--scenario", "full_rate", "--set", "seeds=200", "--json"
    ).json["series"]
    assert series["emerged"] == [None, approx(3.6)]


def test_saved_results_hold_what_made_them(tmp_path):
    for name in ("out.csv", "out.json"):
        assert (
            command("run", "phalaris", "--steps", 1, "--set", "c=50%", "--out", tmp_path / name).status == 0
        )
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (rows[-1]["step"], rows[-1]["name"], float(rows[-1]["value"])) == ("1", "emerged", 9)
    for name in ("out.csv.record.json", "out.json"):
        record = json.loads((tmp_path / name).read_text(encoding="utf-8"))
        assert (record["format"], record["version"]) == (1, lifestage.__version__)
        assert (
            lifestage.parse(record["text"]).run(record["steps"], set=record["set"]).series["emerged"][1] == 9
        )


def test_new_starts_a_model_that_works_and_never_overwrites(tmp_path):
    file = tmp_path / "weed.life"
    assert command("new", file).status == 0
    assert command("check", file, "--json").json["diagnostics"] == []
    before = file.read_text()
    assert command("new", file, "--from", "couch").status == 1 and file.read_text() == before
    assert command("new", tmp_path / "copy", "--from", "couch").status == 0
    assert lifestage.load(tmp_path / "copy.life").title == lifestage.models()["couch"]


def test_check_says_what_becomes_of_each_stage():
    assert command("check", "phalaris").out.splitlines()[2:6] == [
        "seeds",
        "  emergence  18% become plants; 41% stay; 41% die",
        "plants",
        "  seeding  each makes [s * f0 / (1 + a * plants) * (1 - p)] seeds; all die",
    ]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("run phalari", 1, "Did you mean 'phalaris'?"),
        ("run phalaris --scenario full_rat", 1, "Did you mean 'full_rate'?"),
        ("run phalaris --set f00=3", 1, "Did you mean 'f0'?"),
        ("run phalaris --set c=0,9", 1, "Write 0.9."),
        ("run phalaris --set c=2", 1, "negative"),
        ("run phalaris --set c=nan", 1, "'nan' is not declared"),
        ("run phalaris --set c", 2, "name=value"),
        ("run phalaris --steps -1", 2, "--steps"),
        ("run phalaris --backend c", 2, "numpy or numba"),
        ("run phalaris --out nowhere/at/all.csv", 1, "nowhere"),
        ("run phalaris --map field.png", 1, "no space"),
        ("run", 2, "MODEL"),
        ("frobnicate", 2, "No such command"),
    ],
)
def test_faults_exit_with_1_and_wrong_usage_with_2(arguments, status, words):
    finished = command(*arguments.split())
    assert finished.status == status and words in finished.err


HOSTILE = '''
model "x""""""); import os; os.abort() # \\"
stage import = 3 "\'\'\' + os.abort() + \'\'\'"
stage np = 1
parameter __import__ = 0.5 {m} "\\N{oops} %s {0}"
parameter carry = 2
phase exec "a""b":
    import -> np : __import__ / 1 {m}
    np => import : carry * (2 - np / 9)
    np -> dead
'''


def test_the_compiled_module_needs_only_numpy_and_gives_the_same_numbers(tmp_path):
    for name, subject, options in [
        ("hostile", model(HOSTILE), {}),
        ("weather", lifestage.load("avena_fatua"), {"scenarios": ["random_day"]}),
        ("land", lifestage.load("lolium_resistance"), {}),
    ]:
        source = subject.compile(tmp_path / f"{name}.py", **options)
        imports = [
            node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)
        ]
        modules = {(getattr(node, "module", None) or node.names[0].name).split(".")[0] for node in imports}
        assert modules - set(sys.stdlib_module_names) == {"numpy"} and "os" not in modules
        stage = subject.stages[0]
        script = (
            f"import {name}; print(sum(v.mean() for k, v in {name}.run(3, seed=5)[2].items() if "
            f"k.split('[')[0] == {stage!r}))"
        )
        printed = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        assert float(printed.stdout) == approx(
            subject.run(3, seed=5, replicates=1, **options).series[stage][2], rel=1e-12
        )


def test_the_compiled_step_hoists_constants_and_shares_work():
    text = (
        "stage n = 1\nparameter p = 0.3\nparameter q = 2\nn => n : exp(q) / (1 + sqrt(n))\nn -> n : p / (1 "
        "+ sqrt(n))"
    )
    setup, step = model(text).compile().split("def run")[0].split("def step")
    assert "np.exp(q)" in setup and "exp" not in step and step.count("np.sqrt(n)") == 1


def test_results_show_themselves_in_a_notebook_with_text_kept_as_text():
    subject = model('model "<b>&"\nstage n = 1\nn -> n : 1\nexpect n = 1 "<i>"')
    for shown in (subject, subject.run(1), subject.verify(), subject.check()):
        assert "<b>" not in shown._repr_html_() and "<i>" not in shown._repr_html_()
    assert "&lt;b&gt;&amp;" in subject.run(1)._repr_html_()


def test_a_model_keeps_its_data_records_it_and_is_never_written_over(tmp_path):
    (data := tmp_path / "rain.csv").write_text("rain\n2\n3\n")
    (file := tmp_path / "m.life").write_text(
        'data rain from "rain.csv"\nstage n = 1\nn => n : rain\nn -> dead'
    )
    loaded, before = lifestage.load(file), data.read_bytes()
    assert command("run", file, "--steps", 2, "--out", data).status == 1 and data.read_bytes() == before
    assert command("compile", file, "-o", file).status == 1
    data.write_text("rain\n5\n7\n")
    result = loaded.run(2, set={"n": 10}).to_dict()
    assert result["series"]["n"] == [10, 20, 60] and result["data"] == {
        "rain.csv": hashlib.sha256(before).hexdigest()
    }


def test_a_fault_of_our_own_is_said_to_be_ours(monkeypatch):
    monkeypatch.delenv("LIFESTAGE_DEBUG")
    monkeypatch.setattr(lifestage.Model, "run", lambda *_, **__: 1 / 0)
    finished = command("run", "phalaris")
    assert finished.status == 1 and finished.err.startswith("Lifestage itself went wrong, and stopped: Zero")
