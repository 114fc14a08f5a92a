"""The page, in real Chromium."""

import os
import re
import shutil
from xml.etree import ElementTree

import pytest
from workbench_server import serving

# λ is the square root of f × s.
MODEL = """stage young = 10
stage adult
parameter s = 0.5 in 0..1
parameter f = 8
young -> adult : s
adult => young : f
adult -> dead
"""


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("chromium is not on PATH")
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        unavailable("Playwright is not installed; it comes with lifestage[test]")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def workbench(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    (folder / "bird.life").write_text(MODEL)
    with serving(folder, "bird.life") as served:
        yield served


@pytest.fixture
def page(browser, workbench):
    (workbench.folder / "bird.life").write_text(MODEL)
    with browser.new_context(viewport={"width": 1366, "height": 700}) as context:
        page, errors, requests = context.new_page(), [], []
        page.set_default_timeout(30_000)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(workbench.address)
        shows_growth(page, "2")
        yield page
        assert errors == []
        assert [url for url in requests if not url.startswith(f"http://127.0.0.1:{workbench.port}/")] == []


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def shows_growth(page, text):
    expect(page.locator("#growth[data-state=fresh] #lambda")).to_have_text(text)


def write(page, text):
    page.get_by_label("Model text").press("ControlOrMeta+a")
    page.keyboard.insert_text(text)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def download(page, name):
    press(page, "Download ▾")
    with page.expect_download() as started:
        press(page, name)
    return started.value


def test_typing_mending_sliding_and_downloading(page):
    press(page, "Open…")
    press(page, "An empty page")
    expect(page.locator("#file-name")).to_have_text("untitled.life")
    page.keyboard.type(MODEL.replace("8", "18").replace("=> young", "=> yuong"))
    expect(page.locator(".cm-lintRange-error")).to_have_text("yuong")
    expect(page.locator("#problems")).to_contain_text("Did you mean 'young'?")

    press(page, "Change to young")
    shows_growth(page, "3")
    expect(page.locator("#problems")).to_have_text("✓ No errors")
    expect(page.locator(".cm-lintRange-error")).to_have_count(0)

    slider = page.get_by_role("slider", name="s")
    box = slider.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] + 5, box["y"] + box["height"] / 2, steps=8)
    page.mouse.up()
    shows_growth(page, "4.2426")
    expect(page.locator("#run[data-state=fresh] .reading b").first).to_have_text("3.57×10¹³")

    file = download(page, "Diagram as SVG")
    assert file.suggested_filename == "untitled-diagram.svg"
    assert {"young", "adult"} <= set(" ".join(ElementTree.parse(file.path()).getroot().itertext()).split())


def test_highlighting_and_completion(page):
    write(page, MODEL + 'parameter größe = 2 "Body size"\nlet y = 2 * ')
    expect(page.locator(".cm-editor .life-entity")).to_have_text(["young", "adult", "s", "f", "größe", "y"])
    expect(page.locator(".cm-editor .life-arrow")).to_have_text(["->", "=>", "->"])
    page.keyboard.type("gr")
    expect(page.get_by_role("option", name=re.compile("größe.*Body size"))).to_be_visible()
    # The editor ignores keys just after the list opens.
    page.wait_for_timeout(150)
    page.keyboard.press("Tab")
    expect(page.locator(".cm-line").last).to_have_text("let y = 2 * größe")


def test_an_error_is_underlined_in_place_and_greys_the_results(page):
    write(page, MODEL + 'let 𝛽 = 2 * typo "<img src=x>"')
    expect(page.locator(".cm-lintRange-error")).to_have_text("typo")
    expect(page.locator("#growth")).to_have_attribute("data-state", "stale")


def test_sliders_become_scenarios_that_can_be_picked_and_compared(page):
    page.get_by_label("Value of f").fill("2")
    shows_growth(page, "1")
    press(page, "Keep as a scenario")
    expect(page.get_by_role("button", name="trial")).to_have_attribute("aria-pressed", "true")
    shows_growth(page, "1")
    press(page, "none")
    shows_growth(page, "2")
    page.get_by_role("tab", name="Compare").click()
    expect(page.get_by_role("row", name="trial")).to_contain_text("1−50%")


def test_an_edit_to_a_parameter_wins_over_its_slider(page):
    page.get_by_label("Value of f").fill("2")
    shows_growth(page, "1")
    write(page, MODEL.replace("8", "32"))
    shows_growth(page, "4")


def test_unsaved_text_survives_a_reload_and_a_closed_tab(page, workbench):
    write(page, MODEL.replace("8", "18"))
    page.reload()
    shows_growth(page, "3")
    other = page.context.new_page()
    page.close()
    other.goto(workbench.address)
    shows_growth(other, "3")
    press(other, "Discard them")
    shows_growth(other, "2")
    assert (workbench.folder / "bird.life").read_text() == MODEL


def test_saving_asks_before_it_replaces_a_change_on_disk(page, workbench):
    path = workbench.folder / "bird.life"
    write(page, "# mine\n" + MODEL)
    page.keyboard.press("ControlOrMeta+s")
    expect(page.locator("#file-state")).to_have_text("saved")
    assert path.read_text() == "# mine\n" + MODEL

    write(page, "# mine again\n" + MODEL)
    path.write_text("# theirs\n")
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_contain_text("'bird.life' has changed since you opened it")
    assert path.read_text() == "# theirs\n"
    press(page, "Replace the file")
    expect(page.locator("#file-state")).to_have_text("saved")
    assert path.read_text() == "# mine again\n" + MODEL


def test_a_late_answer_never_replaces_a_newer_one(page):
    # Holds back one whole answer, and hands it over even though the page has given up on it.
    page.evaluate("""() => {
        const original = fetch;
        window.fetch = async (address, options) => {
            if (!options?.body.includes("f = 18")) return original(address, options);
            const text = await (await original(address, { ...options, signal: null })).text();
            await new Promise((resolve) => (window.release = resolve));
            return new Response(text);
        };
    }""")
    write(page, MODEL.replace("8", "18"))
    page.wait_for_function("() => Boolean(window.release)")
    write(page, MODEL.replace("8", "32"))
    shows_growth(page, "4")
    page.evaluate("() => { release(); return new Promise((resolve) => setTimeout(resolve, 300)); }")
    assert page.locator("#growth[data-state=fresh] #lambda").text_content() == "4"


def test_a_slow_model_can_be_stopped(page):
    write(
        page,
        "run 100000 steps\nspace squares 400 x 400\nstage x = 1 + column\nx -> x : 0.5\nx => x : 1 / (1 + x)",
    )
    expect(page.locator("#status")).to_contain_text(re.compile(r"Running \d+%"))
    press(page, "Stop")
    expect(page.locator("#run")).to_have_attribute("data-state", "stale")
    expect(page.locator("#status")).to_be_empty()
    write(page, MODEL.replace("8", "18"))
    shows_growth(page, "3")


def test_a_spreadsheet_can_be_read_either_way_round(page):
    matrix = b",young,adult\nyoung,0,0.5\nadult,18,\n"
    page.locator("#chooser").set_input_files({"name": "moth.csv", "mimeType": "text/csv", "buffer": matrix})
    page.get_by_label("Rows are the stages").check()
    page.get_by_label("Empty cells mean 0").check()
    press(page, "Read it")
    shows_growth(page, "3")
    expect(page.get_by_label("Model text")).to_contain_text(re.compile(r"adult +=> young +: 18"))


def test_a_landscape_has_maps(page):
    page.get_by_role("tab", name="Guide").click()
    page.get_by_role("button", name="Open this example").last.click()
    page.get_by_role("tab", name="Maps").click()
    page.get_by_alt_text("Maps of plants").evaluate("(image) => image.decode()")
    expect(page.locator("#maps")).to_have_attribute("data-state", "fresh")


def test_formulas_and_numbers_keep_their_meaning(page, workbench):
    shown = page.evaluate(
        """async ([token, formulas, numbers]) => {
            const { formula } = await import(`/${token}/js/formula.js`);
            const { growthRate } = await import(`/${token}/js/numbers.js`);
            const read = (node) => {
                if (!node.tagName) return node.data.replace(/\\s/g, "");
                const parts = [...node.childNodes].map(read);
                if (node.className === "fraction") return `{${parts[0]} over ${parts[1]}}`;
                return ({ SUP: "^{…}", SUB: "_{…}" }[node.tagName] ?? "…").replace("…", parts.join(""));
            };
            return [formulas.map((text) => read(formula(text))), numbers.map(growthRate)];
        }""",
        [
            workbench.token,
            ["a/b*c/(d + 1)", "-x^2 + (a - b)^(1/3)", "2^-k^2*g[top]", "1/(a/b)^2", "if a > 1 then b else c"],
            [0.9999999, 1.0000000000000002, 123456.7, -0.00001234, 0, None],
        ],
    )
    assert shown == [
        [
            "{a·c over b·(d+1)}",
            "−x^{2}+(a−b)^{{1 over 3}}",
            "2^{−k^{2}}·g_{top}",
            "{1 over ({a over b})^{2}}",
            "ifa>1thenbelsec",
        ],
        ["0.9999999", "1", "123\u202f457", "−1.234×10⁻⁵", "0", "–"],
    ]
