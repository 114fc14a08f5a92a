"""The report: what it holds, what it cuts short, and how it looks in a real browser."""

import json
import re

import pytest
from diagram_models import BROODS, QUOTA
from outside_tools import ODD, ODD_MODEL, tool

import lifestage
from lifestage.cli.main import main
from lifestage.figures.report import effort, simulations

LANDSCAPE = """run 4 steps, 50 replicates
space hexagons 12 x 12
parameter f = 2 in 1..3
coupling near = neighbours
stage n = 5
n => n : f / (1 + n / 50) via near
n -> dead
round n at random
scenario more:
    f = 3
expect n > 0
expect lambda = 2 on one cell over 1 replicates
"""


@pytest.fixture(scope="module")
def phalaris():
    return lifestage.load("phalaris").report()


@pytest.fixture(scope="module")
def browser():
    chromium = tool("chromium", "chromium-browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def opened(browser, path):
    page = browser.new_context(offline=True, viewport={"width": 900, "height": 900}).new_page()
    asked, faults = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: faults.append(message.text))
    page.goto(path.as_uri())
    assert [url for url in asked if not url.startswith("data:")] == [path.as_uri()]
    assert faults == []
    return page


def section(report, name):
    return re.sub("<[^>]*>", " ", re.search(f'<section id="{name}">(.*?)</section>', report.html, re.S)[1])


def test_it_holds_the_published_figures(phalaris):
    assert (phalaris.missing, phalaris.shortcuts, phalaris.warnings) == ((), (), ())
    assert "27.105" in section(phalaris, "growth")
    assert "4096.9" in section(phalaris, "equilibria")
    assert "3261.8 (−20.4%)" in section(phalaris, "scenarios")
    assert "1.56" in section(phalaris, "sensitivity")
    assert "FAILS" not in section(phalaris, "expectations")
    assert f"Lifestage {lifestage.__version__} with seed 1" in section(phalaris, "record")


def test_the_command_in_its_record_makes_the_same_page(phalaris, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = re.search("lifestage report[^<]*", phalaris.html)[0].split()
    with pytest.raises(SystemExit) as end:
        main([*command[1:], "--json"])
    assert (end.value.code, json.loads(capsys.readouterr().out)["file"]) == (0, "phalaris.html")
    assert (tmp_path / "phalaris.html").read_text(encoding="utf-8") == phalaris.html


def test_a_landscape_is_cut_short_and_says_so(monkeypatch):
    for module in (effort, simulations):
        monkeypatch.setattr(module, "COMFORTABLE", 40_000)
    quick = lifestage.parse(LANDSCAPE).report()
    assert quick.missing == ()
    assert [re.sub(r"used \d+ replicates?", "used few", text) for text in quick.shortcuts] == [
        "To keep the report quick, the simulation used few instead of 50.",
        "To keep the report quick, the comparison of scenarios used few instead of 50.",
        "To keep the report quick, the sensitivity analysis used few instead of 50.",
        "To keep the report quick, 1 of the 2 expectations was not checked.",
    ]
    assert all(text in quick.html for text in quick.shortcuts)
    assert "(on one cell, without chance)" in quick.html
    assert lifestage.parse(LANDSCAPE).report(full=True).shortcuts == ()


def test_a_part_that_fails_leaves_the_others():
    report = lifestage.parse(
        "stage n = 1\nn -> n : 1.1 - step / 5\nexpect n at step 1 = 7 after 1 steps"
    ).report()
    assert [text.split("\n")[0] for text in report.missing] == [
        "The part 'Simulation' could not be worked out."
    ]
    assert "E302" in section(report, "simulation")
    assert "FAILS" in section(report, "expectations")
    assert "<math" in report.html


def test_a_bad_request_is_refused_before_the_work():
    with pytest.raises(lifestage.ModelError) as caught:
        lifestage.load("phalaris").report("a.pdf")
    assert str(caught.value) == (
        "error E604: A report cannot be saved as 'a.pdf'.\n"
        "  End the name with .html. For a PDF, print the page from a browser."
    )


OUTSIDE_THEIR_FIGURE = """() => [...document.querySelectorAll("svg text")].filter(text => {
    const own = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
    return own.left < frame.left - 1 || own.right > frame.right + 1 || own.top < frame.top - 2
        || own.bottom > frame.bottom + 2;
}).map(text => text.textContent)"""
TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll(".wide")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.textContent.slice(0, 60))"""


def test_in_chromium_it_is_whole_offline_and_prints(phalaris, browser, tmp_path):
    phalaris.save(tmp_path / "report.html")
    page = opened(browser, tmp_path / "report.html")
    sizes = [figure.bounding_box() for figure in page.locator("figure > svg").all()]
    assert len(sizes) == 7 and all(size["width"] > 150 and size["height"] > 100 for size in sizes)
    assert page.evaluate(OUTSIDE_THEIR_FIGURE) == []
    above, below = (part.bounding_box() for part in page.locator("mfrac").first.locator("> *").all())
    assert above["y"] + above["height"] <= below["y"]
    ids = page.eval_on_selector_all("[id]", "all => all.map(element => element.id)")
    assert len(ids) == len(set(ids))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": round(174 / 25.4 * 96), "height": 900})
    assert page.evaluate(TOO_WIDE) == []
    assert 4 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 9


def test_in_chromium_odd_text_is_as_typed(browser, tmp_path):
    model = lifestage.parse(ODD_MODEL)
    assert model.report(tmp_path / "odd.html").missing == ()
    page = opened(browser, tmp_path / "odd.html")
    assert page.title() == page.locator("h1").text_content() == f"Title {ODD}"
    cells = page.locator("td").all_text_contents()
    assert {f"{owner} {ODD}" for owner in ("Stage", "Parameter", "Scenario", "Note")} <= set(cells)
    assert page.locator("pre.model").text_content() == ODD_MODEL
    model.plot("scenarios", tmp_path / "odd.svg", title=ODD, width=170)
    page = opened(browser, tmp_path / "odd.svg")
    assert ODD in page.locator("text").all_text_contents()
    assert page.evaluate(OUTSIDE_THEIR_FIGURE) == []


def test_a_scenario_that_fails_is_left_out_and_the_others_are_compared():
    text = "stage n = 10\nparameter a = 0\nparameter f = 2\nn => n : f - a * n\nn -> dead\nrun 5 steps\n"
    text += 'scenario sound "Fewer young":\n    f = 1.5\nscenario crash:\n    a = 0.2\n    f = 8\n'
    report = lifestage.parse(text).report()
    assert [line.partition("\n")[0] for line in report.missing] == [
        "The scenario 'crash' could not be worked out."
    ]
    assert "75.938" in report.html.partition('id="scenarios"')[2]


def test_a_report_shows_a_line_through_time_and_phases_that_alternate():
    page = lifestage.parse("space line 6\nrun 3 steps\n" + BROODS).report()
    assert page.missing == ()
    for words in ("The line through time", "take their turns together", "For each generation in turn"):
        assert words in page.html


def test_a_report_shows_a_removal_by_weight():
    page = lifestage.parse(QUOTA).report(steps=3)
    assert page.missing == ()
    assert "weighing" in page.html.partition("<svg")[2].partition("</svg>")[0]
