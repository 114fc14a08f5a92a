"""The files that a diagram is saved as, the command, and the SVG in real Chromium."""

import io
import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import diagram_models
import numpy as np
import pytest
from outside_tools import tool
from PIL import Image

import lifestage
from lifestage.cli.main import main

ODD = r"""A <b> & "c" \N \ 50% _x_ {y} $z$ é [ñ]"""
LABEL = r"""<i>&amp;"\G%_{Ü}$"""
ODD_MODEL = f"""model {diagram_models.quoted(ODD)}
stage young = 1 {diagram_models.quoted(LABEL + "1")}
stage größe
parameter k = 0.5 {diagram_models.quoted(LABEL + "2")}
young -> größe : k {diagram_models.quoted(LABEL + "3")}
größe => young : 3
größe -> dead"""


def shown(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("view", ["cycle", "table"])
def test_odd_characters_appear_as_typed_in_svg_and_in_dot(view):
    pygraphviz = pytest.importorskip("pygraphviz", exc_type=ImportError)
    diagram = lifestage.parse(ODD_MODEL).diagram(view=view)
    assert {ODD, LABEL + "1", LABEL + "2", LABEL + "3", "größe"} <= set(shown(diagram.to_bytes("svg")))
    rendered = pygraphviz.AGraph(string=diagram.dot).draw(format="svg", prog="dot")
    assert {ODD, LABEL + "1", LABEL + "3", "größe"} <= set(shown(rendered))


def test_a_pdf_has_its_text_as_typed_and_its_fonts_inside(tmp_path):
    lifestage.parse(ODD_MODEL).diagram(tmp_path / "odd.pdf", width=85)

    def output(program, *more):
        return subprocess.run(
            [tool(program), tmp_path / "odd.pdf", *more], capture_output=True, check=True
        ).stdout.decode()

    text = output("pdftotext", "-")
    assert all(typed in text for typed in (ODD, LABEL + "1", LABEL + "2", LABEL + "3", "größe"))
    assert f"{85 / 25.4 * 72:.3f} x" in output("pdfinfo")
    fonts = output("pdffonts").splitlines()[2:]
    assert fonts and all("STIX" in line and "TrueType" in line and " yes yes " in line for line in fonts)


def test_control_characters_cannot_break_the_svg():
    assert "a b" in shown(lifestage.load("ricker").diagram(title="a\x00\x1bb").to_bytes("svg"))


def test_a_png_has_the_width_and_resolution_asked_for():
    diagram = lifestage.load("ricker").diagram(width=85)
    for dpi, image in ((600, diagram.to_bytes("png")), (300, diagram.to_bytes("png", 300))):
        opened = Image.open(io.BytesIO(image))
        assert opened.info["dpi"] == pytest.approx((dpi, dpi), abs=0.1)
        assert opened.width == pytest.approx(85 / 25.4 * dpi, abs=1)


@pytest.mark.parametrize(("style", "is_grey"), [("journal", True), ("colour", False)])
def test_the_journal_style_has_no_colour(style, is_grey):
    diagram = lifestage.load("lolium_field").diagram(view="table", style=style, scenarios=["FRH"])
    pixels = np.asarray(Image.open(io.BytesIO(diagram.to_bytes("png", 72))).convert("RGB"))
    assert (np.ptp(pixels, axis=2) == 0).all() == is_grey


def test_the_same_input_gives_the_same_bytes_in_another_process(tmp_path):
    names = [f"figure.{ending}" for ending in ("svg", "pdf", "png", "dot")]
    options = ["lolium_resistance", "--view", "table", "--scenario", "EST16", "--dpi", "60"]
    (tmp_path / "matplotlibrc").write_text("font.size: 20\nlines.scale_dashes: False\nsavefig.bbox: tight\n")
    command = [sys.executable, "-m", "lifestage", "diagram", *options, *(f"-o{name}" for name in names)]
    subprocess.run(
        command, cwd=tmp_path, env={**os.environ, "PYTHONHASHSEED": "7"}, check=True, capture_output=True
    )
    diagram = lifestage.load("lolium_resistance").diagram(view="table", scenarios=["EST16"])
    for name in names:
        assert (tmp_path / name).read_bytes() == diagram.to_bytes(name[-3:], 60), name


def test_an_svg_needs_no_heavy_library():
    code = "import sys, lifestage; lifestage.load('phalaris').diagram().svg; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    ).stdout.split()
    assert not {"matplotlib", "sympy", "scipy", "pygraphviz"} & set(loaded)


def test_a_diagram_shows_itself_in_a_notebook():
    diagram = lifestage.load("ricker").diagram(title="Moths", width=85)
    assert "Moths" in shown(diagram._repr_svg_())
    assert repr(diagram).startswith("<Diagram: life-cycle graph of 'Moths', 85 × ")


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["diagram", *map(str, arguments)])
    return stopped.value.code, *capsys.readouterr()


def test_the_command_writes_each_file_and_prints_json(tmp_path, capsys):
    paths = [tmp_path / "a.svg", tmp_path / "a.DOT"]
    status, out, err = run(capsys, "phalaris", "-o", paths[0], "-o", paths[1], "--no-title", "--json")
    assert (status, err) == (0, f"Wrote {paths[0]}\nWrote {paths[1]}\n")
    assert json.loads(out)["stages"] == ["seeds", "plants"]
    assert not any("Phalaris" in text for text in shown(paths[0].read_bytes()))
    assert paths[1].read_text(encoding="utf-8").startswith("digraph")


def test_the_command_refuses_what_it_cannot_write(tmp_path, capsys):
    status, _, err = run(capsys, "phalaris", "-o", tmp_path / "a.docx")
    assert status == 1
    assert (
        "does not say what kind of figure to write" in err and "End it with .svg, .pdf, .png or .dot." in err
    )
    status, _, err = run(capsys, "phalaris", "-o", tmp_path / "none" / "a.svg")
    assert status == 1 and "E604" in err and "its folder does not exist" in err
    assert run(capsys, "phalaris")[0] == run(capsys, "phalaris", "--json", "--view", "side")[0] == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("view", ["cycle", "table"])
def test_graphviz_draws_every_library_model_on_request(view):
    pytest.importorskip("pygraphviz", exc_type=ImportError)
    for name in lifestage.models():
        model = lifestage.load(name)
        diagram = model.diagram(view=view, layout="graphviz", scenarios=model.scenarios[-1:])
        assert model.title in shown(diagram.svg)
    diagram = model.diagram(view=view, layout="graphviz", width=85)
    assert diagram.to_bytes("pdf").startswith(b"%PDF")
    assert Image.open(io.BytesIO(diagram.to_bytes("png", 300))).width == pytest.approx(
        85 / 25.4 * 300, rel=0.01
    )


def test_the_command_passes_on_the_models_warnings(tmp_path, capsys):
    (tmp_path / "over.life").write_text("stage a = 1\na -> a : 1.2\n")
    status, out, err = run(capsys, tmp_path / "over.life", "--json")
    (warning,) = json.loads(out)["warnings"]
    assert status == 0 and warning["message"] in err


@pytest.mark.skipif(os.name == "nt", reason="the stand-in for dot is a shell script")
def test_without_pygraphviz_the_dot_program_draws(tmp_path, monkeypatch):
    (tmp_path / "dot").write_text('#!/bin/sh\nread first\necho "$1 $first"\nwhile read line; do :; done\n')
    (tmp_path / "dot").chmod(0o755)
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (
        lifestage.load("ricker").diagram(layout="graphviz").to_bytes("pdf") == b"-Tpdf digraph life_cycle {\n"
    )


def test_without_any_graphviz_the_dot_file_is_written_and_our_own_layout_still_works(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    model = lifestage.load("ricker")
    with pytest.raises(lifestage.ModelError) as caught:
        model.diagram(tmp_path / "a.pdf", layout="graphviz")
    (found,) = caught.value.diagnostics
    assert found.code == "E606" and found.mend.startswith("Run 'pip install pygraphviz'")
    assert found.message.endswith(
        f"there is no dot program. The diagram was saved as '{tmp_path / 'a.dot'}' instead."
    )
    assert [path.name for path in tmp_path.iterdir()] == ["a.dot"]
    assert model.diagram().to_bytes("pdf").startswith(b"%PDF")


# Each piece of text where the browser really put it, in the units of the drawing.
MEASURE = """() => [...document.querySelectorAll('svg > g:not(.arrows)')].map(group =>
    [...group.querySelectorAll('text')].map(text => {
        const box = text.getBBox();
        return [text.textContent, box.x, box.x + box.width, parseFloat(getComputedStyle(text).fontSize)];
    }))"""


def test_chromium_draws_the_svg_as_it_was_laid_out(tmp_path):
    chromium = tool("chromium", "chromium-browser")
    from playwright.sync_api import sync_playwright

    from lifestage.figures.diagram.drawing.marks import Text

    diagrams = [
        lifestage.parse(ODD_MODEL).diagram(),
        lifestage.load("avena_landscape").diagram(style="colour"),
    ]
    diagrams += [lifestage.load("lolium_resistance").diagram(view=view) for view in ("cycle", "table")]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 700, "height": 1000}
        )
        for diagram in diagrams:
            diagram.save(tmp_path / "figure.svg")
            page.goto((tmp_path / "figure.svg").as_uri())
            for item, measured in zip(diagram._page.scene.items, page.evaluate(MEASURE), strict=True):
                texts = [mark for mark in item.marks if isinstance(mark, Text)]
                for text, (content, left, right, size) in zip(texts, measured, strict=True):
                    assert (content, size) == (text.text, pytest.approx(text.size, abs=0.01))
                    assert item.rect.left - 1.5 < left and right < item.rect.right + 1.5, content
            # The browser and matplotlib put their ink in the same places.
            seen = Image.open(io.BytesIO(page.screenshot())).convert("L")
            printed = Image.open(io.BytesIO(diagram.to_bytes("png", 3 * 96))).convert("L").reduce(3)
            blocks = [
                np.asarray(image.crop((0, 0, *printed.size)).reduce(6)).ravel() for image in (seen, printed)
            ]
            assert np.corrcoef(*blocks)[0, 1] > 0.93
