"""Model files as people save them, and the limits on their size."""

import pytest
from support import codes, command, diagnostics, last

import lifestage

CLEAN = """model "Größe für Öl"
stage seeds = 100 {1/m^2} "Seeds"
parameter efficacy = 0.2 in 0.1..0.3
phase año:
    seeds => seeds : 2 * (1 - efficacy) / (1 + 1e-3 * seeds^2)  # crowding
    seeds -> seeds : if seeds >= 50 then 0.5 else 0.4
"""
PASTED = (
    CLEAN.replace("->", "→").replace("=>", "⇒").replace(">=", "≥").replace("-", "−").replace("*", "×")
    .replace(' "', " “").replace('"', "”").replace(" ", "\u00a0").replace("^2", "²").replace("..", "…")
    .replace("ffi", "ﬃ", 1)
)  # fmt: skip
SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16, big end, no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "windows-1252 from Word": CLEAN.replace(" - ", " – ")
    .replace(' "', " “")
    .replace('"', "”")
    .encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace("    ", "\t").encode(),
    "tabs and spaces": CLEAN.replace("    ", "\t", 1).encode(),
    "no last newline": CLEAN.rstrip().encode(),
    "all indented": "".join(f"  {line} \n" for line in CLEAN.splitlines()).encode(),
    "decomposed accents": CLEAN.replace("ö", "o\u0308").encode(),
    "pasted": PASTED.encode(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_gives_the_same_result_however_it_was_saved(content, tmp_path):
    (file := tmp_path / "mein Modell.life").write_bytes(content)
    model, clean = lifestage.load(file), lifestage.parse(CLEAN)
    assert model.title == "Größe für Öl" and model.check().diagnostics == ()
    assert model.run(5).to_dict()["series"] == clean.run(5).to_dict()["series"]


@pytest.mark.parametrize("content", [b"PK\x03\x04\x14\x00", b"{\\rtf1 stage}", bytes(range(256))])
def test_a_file_that_is_not_plain_text(content, tmp_path):
    (file := tmp_path / "model.life").write_bytes(content)
    finished = command("check", file)
    assert finished.status == 1 and "E101" in finished.err and "plain text" in finished.err


def test_an_empty_file():
    assert codes("# nothing yet") == codes("") == ["E207"]


STILL = "stage n = 1\nn -> n : 1\n"
DOUBLING = "".join(f"function f{at + 1}(x) = f{at}(x) + f{at}(x + 1)\n" for at in range(60))


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(STILL + "#" * 2_000_001, id="size"),
        pytest.param(STILL + "output y = 1" + "+n" * 300_000, id="signs"),
        pytest.param(STILL + "output y = " + "(" * 5000 + "1" + ")" * 5000, id="brackets"),
        pytest.param(STILL + "output y = " + "-" * 5000 + "n", id="minus signs"),
        pytest.param(STILL + "output y = n" + "^n" * 5000, id="powers"),
        pytest.param(STILL + "output y = " + "if n > 1 then 1 else " * 5000 + "0", id="conditions"),
        pytest.param(
            STILL
            + "output y = x3000\nlet x0 = n\n"
            + "".join(f"let x{at + 1} = x{at} + 1\n" for at in range(3000)),
            id="chain",
        ),
        pytest.param(STILL + "function f0(x) = x\n" + DOUBLING + "output y = f60(n)", id="functions"),
        pytest.param(STILL + "parameter k = 9^9^9^9\noutput y = k", id="tower"),
        pytest.param(STILL + "output y = 1e999999999", id="exponent"),
        pytest.param(STILL + "output y = " + "9" * 5000, id="digits"),
        pytest.param(STILL + "dimension age = 1..1e12", id="levels"),
        pytest.param("dimension a = 1..5000\ndimension b = 1..5000\nstage n[a, b]\nn -> dead", id="stages"),
        pytest.param("dimension a = 1..9000\nstage n[a] = 1\nn[i] -> n[j] : 1 / (i + j)^9", id="arrows"),
        pytest.param(
            STILL + "dimension a = 1..9000\nparameter w[a] = 1\noutput y[a] = sum(w[j] * a)", id="work"
        ),
        pytest.param(STILL + "space squares 1e6 x 1e6", id="cells"),
        pytest.param(STILL + "run 1e12 steps", id="steps"),
    ],
)
def test_past_a_limit_there_is_a_clear_refusal(text):
    assert any(
        found.code == "E602" and "limit" in found.message and found.mend for found in diagnostics(text)
    )


def test_a_run_that_would_not_fit_in_memory_is_refused():
    finished = command(
        "run", "avena_fatua", "--scenario", "random_day", "--steps", 10**6, "--replicates", 10**6
    )
    assert finished.status == 1 and "GB of memory" in finished.err


def test_long_chains_and_sums_within_the_limits_work():
    chain = "".join(f"let x{at + 1} = x{at} + 1\n" for at in range(400))
    assert last(f"{STILL}output y = x400\nlet x0 = n\n{chain}output z = 0{' + n' * 5000}") == {
        "n": 1,
        "y": 401,
        "z": 5000,
    }


def test_a_leslie_model_of_500_stages():
    lines = [
        f"stage s{age} = 1\ns{age} => s0 : 0.02\ns{age} -> {f's{age + 1} : 0.99' if age < 499 else 'dead'}"
        for age in range(500)
    ]
    model = lifestage.parse("\n".join(lines))
    assert model.check().diagnostics == () and model.run(3).series["s0"][1] == pytest.approx(10)
    growth = model.analyse().to_dict()["lambda"]
    assert sum(0.02 * 0.99**age / growth ** (age + 1) for age in range(500)) == pytest.approx(1)
