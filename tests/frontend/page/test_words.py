"""Plain words and their corrections, snippets, labels of text, and found concepts."""

import re

import pytest
from browsing import PHONE, fill_garden, visit, watched
from playwright.sync_api import expect
from processes import serve

import keynet

NOTE = "🥔 Boiled spuds <img src=x onerror='window.hacked=1'> soothe a bunion, as sage does."
#: Each correction of a text: the name of its meaning, its own name, and the text that it gives.
CORRECTED = """async (text) => {
  const { partsOf, meaningsOf } = await import("./static/language/readings.js");
  const { correctionsOf } = await import("./static/language/corrections.js");
  const { post } = await import("./static/shell/api.js");
  const parsed = await post("parse", { text });
  const parts = partsOf(text, parsed);
  return Promise.all(meaningsOf(parts, parsed.graph).flatMap((meaning) =>
    correctionsOf(meaning, text, parts).map(async (each) =>
      [meaning.parts[0].name, each.name, await each.text()])));
}"""


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    directory = fill_garden(tmp_path_factory.mktemp("words") / "data")
    corns = [
        {"type": "Plant", "instance": "C:1", "name": "corn"},
        {"type": "Ailment", "instance": "C:2", "name": "corn"},
    ]
    with keynet.open(directory) as engine:
        engine.add({"id": "corns", "vertices": corns})
        engine.add({"id": "note", "title": "A note", "abstract": NOTE}, tag=True)
    with serve(directory, 1, "--http", "0") as served:
        yield served


@pytest.fixture
def engine(server):
    with keynet.connect(server.address) as connected:
        yield connected


def box(page):
    return page.get_by_role("combobox", name="Query")


def meanings(page):
    return page.locator(".meaning > span")


def correct(page, meaning, correction, outcome):
    meanings(page).filter(has_text=meaning).click()
    page.get_by_role("menuitem", name=correction).click()
    expect(box(page)).to_have_value(outcome)
    expect(page.locator("[aria-busy]")).to_have_count(0)


def test_a_reading_is_shown_and_corrected(page):
    visit(page, "search", q="🥔 bunoin treated by spuds, corn, no warts or sage")
    expect(meanings(page)).to_have_text(
        ["bunion", "potato → treats → bunion", "potato", "corn", "not wart", "not sage"]
    )
    correct(page, "corn", "Read as", "🥔 bunoin treated by spuds, C:2, no warts or sage")
    correct(page, "wart", "Do not deny", "🥔 bunoin treated by spuds, C:2, warts, -(sage)")
    correct(page, "treats", "Reverse", "🥔 spuds treated by bunoin, C:2, warts, -(sage)")
    correct(page, "treats", "Just the words", "🥔 spuds {treated} by bunoin, C:2, warts, -(sage)")
    correct(page, "bunion", "Keep my", "🥔 spuds {treated} by {bunoin}, C:2, warts, -(sage)")
    page.go_back()
    expect(meanings(page).filter(has_text="bunion")).to_be_visible()


def test_the_keyboard_corrects(page):
    visit(page, "search", q="sage, wart")
    expect(meanings(page)).to_have_count(2)
    box(page).focus()
    for key in ("Tab", "Tab", "Enter", "Escape", "Tab", "Enter", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".meaning:focus")).to_contain_text("not wart")
    expect(page.locator(".result").filter(has_text="Sage tea")).to_contain_text("denied: wart")
    for key in ("Enter", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(box(page)).to_have_value("sage")
    expect(page.locator(".meaning:focus")).to_contain_text("sage")


def test_a_correction_leaves_the_other_readings(page, engine):
    def read(words):
        return {each.name.lower(): each.absent for each in engine.read_words(words).readings}

    visit(page, "search")
    for text in (
        "Sage, but no warts, bunions or rust. Tomatoes (ripe)",
        "Warts and bunions were ruled out; sage without mildew",
        '{rust, tomato} sage "boiled spuds" -wart',
        "tomato\n\nThere is no sign of rust.\nSage",
    ):
        before, corrections = read(text), page.evaluate(CORRECTED, text)
        assert {name.lower() for name, _, _ in corrections} == before.keys()
        for name, correction, corrected in corrections:
            others = {key: each for key, each in before.items() if key != name.lower()}
            if correction in ("Deny", "Do not deny"):
                assert read(corrected) == others | {name.lower(): correction == "Deny"}, corrected
            elif correction == "Remove":
                assert read(corrected) == others, corrected


def test_a_pasted_page_on_a_phone(page):
    page.set_viewport_size(PHONE)
    text = "".join(f"Sage, no warts, ref{n}x. " for n in range(300)).ljust(20_000, "薯")
    visit(page, "search")
    box(page).fill(text)
    box(page).press("Enter")
    expect(page.locator(".result").first).to_be_visible()
    page.reload()
    expect(meanings(page)).to_have_count(6)
    page.get_by_role("list", name="Words").get_by_role("button", name="more").click()
    expect(meanings(page)).to_have_count(303)
    meanings(page).nth(4).click()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.keyboard.press("Escape")
    correct(page, "sage", "Remove", re.compile(r"^no warts, ref0x\. no warts"))


def test_denials_and_terms_survive_the_builder(page):
    visit(page, "search", q='{boiled}, not "cold tea", not (wart), (sage)')
    drawing = page.get_by_role("group", name="The query")
    expect(drawing.locator(".kn-absent .kn-name")).to_have_text(["not wart", "not “cold tea”"])
    drawing.get_by_role("button", name="sage").click()
    page.get_by_role("switch", name="Denied").check()
    expect(box(page)).to_have_value(
        'not (Ailment: wart), not (Herb: sage), {boiled}, not "cold tea"'
    )
    drawing.get_by_role("button", name="cold tea").click()
    page.get_by_role("button", name="Remove these words").click()
    expect(box(page)).to_have_value("not (Ailment: wart), not (Herb: sage), {boiled}")


def test_a_snippet_leads_to_a_label_whose_finds_are_reviewed(page, engine):
    def press(name):
        page.get_by_role("button", name=name).click()
        expect(page.get_by_role("button", name=name)).to_have_count(0)

    visit(page, "search", q="boiling soothes")
    expect(page.locator(".snippet")).to_have_text(NOTE)
    expect(page.locator(".snippet mark")).to_have_text(["Boiled", "soothe"])
    visit(page, "search", q="boiled spuds")
    note = page.locator(".result").filter(has_text="A note")
    expect(note.locator(".chip.lit")).to_have_text(["potato"])
    note.get_by_role("button", name="Graph").click()
    expect(note.locator(".kn-lit.kn-found")).to_contain_text("potato")
    page.get_by_role("link", name="A note").click()
    expect(page.locator(".prose")).to_have_text(NOTE)
    expect(page.locator(".kn-found")).to_have_count(3)
    for name in ("Confirm potato", "Reject sage", "Reject bunion", "Restore sage"):
        press(name)
    stored = engine.get("note")
    assert [(v["instance"], v.get("weight")) for v in stored["vertices"]] == [
        ("G:2", None),
        ("G:6", 0.3),
    ]
    assert [each["instance"] for each in stored["absent"]["vertices"]] == ["G:7"]
    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Abstract").fill("A bunion, and a wart.")
    page.get_by_role("switch", name="Find concepts").check()
    press("Save changes")
    expect(page.locator(".kn-name")).to_have_text(["potato", "wart"])


def test_an_engine_of_only_text(browser, tmp_path):
    label = {"id": "a", "title": "Brown dwarfs nearby", "summary": ["Cold.", "Faint."]}
    with keynet.init(tmp_path / "data") as engine:
        engine.add(label)
    with (
        serve(tmp_path / "data", 1, "--http", "0") as server,
        watched(browser, server.http) as page,
    ):
        visit(page, "browse")
        expect(page.get_by_role("link", name=label["title"])).to_be_visible()
        visit(page, "search")
        page.get_by_role("link", name="Plain words").click()
        expect(page.locator(".result h3 mark")).to_have_text(["Brown", "dwarfs", "nearby"])
        expect(page.locator(".kn-drawing:visible, [type=range]:visible")).to_have_count(0)
        visit(page, "edit/a")
        page.get_by_label("Summary").fill("Cold.\n\nDim.")
        page.keyboard.press("Tab")
        page.reload()
        page.get_by_role("button", name="Save changes").click()
        expect(page.locator("p.prose")).to_have_text("Cold. Dim.")
        with keynet.connect(server.address) as engine:
            assert engine.get("a") == label | {"summary": ["Cold.", "Dim."]}
