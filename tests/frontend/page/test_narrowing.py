"""The side bar's facets, filters, counts, pages and orders; and alternatives in a query."""

import re

import pytest
import worlds
from browsing import HOSTILE, PHONE, label, visit
from playwright.sync_api import expect
from processes import serve

import keynet

PLANTS = ["G:2", "G:3", "G:4"]  # potato, tomato, and new potato, which is a potato


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    """Crop n has the plant n % 3, the year 2000 + n % 4, and a wart if n < 12."""
    directory = tmp_path_factory.mktemp("narrowing") / "data"
    kinds = [
        {"id": f"K:{n}", "name": f"kind {n}", "type": "Plant", "parents": ["G:3"]}
        for n in range(60)
    ]
    ontology = worlds.ONTOLOGY | {
        "types": [
            {"name": name} for name in ("Plant", "Food", "Herb", "Ailment", "Year", "Grower")
        ],
        "relations": [{"name": "treats"}],
        "instances": worlds.ONTOLOGY["instances"] + kinds,
    }

    def crop(n):
        vertices = [{"instance": PLANTS[n % 3]}, {"type": "Year", "value": 2000 + n % 4}]
        vertices += [{"type": "Grower", "value": f'{HOSTILE} (") or ({n % 2}'}]
        vertices += [{"instance": "G:8"}] * (n < 12)
        vertices += [{"instance": each["id"]} for each in kinds] * (n == 1)
        return label(f"crop-{n}", f"Crop {n}", vertices, [])

    with keynet.init(directory, ontology) as engine:
        engine.add(map(crop, range(24)))
    with serve(directory, 1, "--http", "0") as served:
        yield served


def facet(page, name):
    return page.get_by_role("checkbox", name=name).first


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def expect_count(page, text):
    expect(page.locator("h2.count")).to_have_text(text)
    expect(page.locator("[aria-busy]")).to_have_count(0)


def test_browsing_by_facets(page):
    chips = page.get_by_role("list", name="Filters in force").locator(".chip > span")
    visit(page, "search")
    facet(page, "2001, 6 labels").click()
    expect_count(page, "6 labels")
    facet(page, "2002, 6 labels").click()
    expect_count(page, "12 labels")
    facet(page, "potato, 8 labels").click()
    expect_count(page, "8 labels")
    expect(facet(page, "potato, 8 labels")).to_be_focused()
    press(page, "Exclude wart")
    expect_count(page, "4 labels")
    page.reload()
    expect(chips).to_have_text(["Year: 2001 or 2002", "potato", "not wart"])
    expect(page.locator(".result h3")).to_have_text(["Crop 14", "Crop 17", "Crop 18", "Crop 21"])
    facet(page, "2001, 2 labels").click()
    expect_count(page, "2 labels")
    press(page, "Remove the filter potato")
    expect_count(page, "3 labels")
    page.go_back()
    expect(chips).to_have_text(["Year: 2002", "potato", "not wart"])
    press(page, "Clear all")
    expect(page.get_by_role("heading", name="How to ask")).to_be_visible()


def test_values_stay_text_and_can_be_alternatives(page):
    visit(page, "search", filter="(Plant)")
    for digit, count in ((0, 12), (1, 24), (0, 12)):
        facet(page, f'{HOSTILE} (") or ({digit}').click()
        expect_count(page, f"{count} labels")
    expect(page.locator(".filters")).to_contain_text(f'Grower: {HOSTILE} (") or (1')
    assert page.locator("main script, main img").count() == 0


def test_the_keyboard_reaches_a_deep_and_rare_concept(page):
    visit(page, "search", filter="(Plant: G:3)")
    expect_count(page, "8 labels")
    kinds = page.get_by_role("checkbox", name="kind")
    facet(page, "tomato").focus()
    for key, count in (("ArrowLeft", 8), ("Space", 0), ("Space", 8)):
        page.keyboard.press(key)
        expect(kinds).to_have_count(count)
    for count in (8, 33, 58):
        expect(kinds).to_have_count(count)
        press(page, "More in tomato")
    expect(kinds.nth(58)).to_be_focused()
    for key in ("ArrowDown", "Space"):
        page.keyboard.press(key)
    expect_count(page, "1 label")
    expect(page.locator(".facets input:focus")).to_be_checked()
    expect(page.locator('.facets [tabindex="0"]')).to_have_count(1)


def test_counts_pages_and_orders(page):
    titles = page.locator(".result h3")
    visit(page, "search", q="(Plant), (wart)")
    expect_count(page, "12 labels have the whole query; 12 more match in part")
    expect(page.locator(".divider")).to_have_count(0)
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".divider + .result .rank")).to_have_text("13")
    expect(page.locator("h2.count")).to_be_focused()
    page.get_by_label("Sort by").select_option("-Year")
    expect(titles.first).to_have_text("Crop 3")
    page.get_by_role("link", name="Page 3").click()
    expect(page).to_have_url(re.compile("(?=.*offset=20)(?=.*sort=-Year)"))
    expect(titles).to_have_text(["Crop 21", "Crop 12", "Crop 16", "Crop 20"])
    expect(page.get_by_role("link", name="Next")).to_have_count(0)


def test_a_filter_is_typed_on_a_phone(page):
    page.refusals = {400}
    page.set_viewport_size(PHONE)
    box = page.get_by_role("combobox", name="Filter")
    visit(page, "search", q="wart")
    expect_count(page, "12 labels have the whole query")
    expect(box).to_be_hidden()
    press(page, "Narrow the results")
    box.fill("(Yeer: 2002..)")
    box.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Did you mean Year")
    box.fill("(Year: 2001..)")
    box.press("Enter")
    expect_count(page, "9 labels have the whole query")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    visit(page, "search", q="wart", filter="(potatoe)")
    expect(page.get_by_role("alert")).to_contain_text("potatoe")
    press(page, "Remove the filter (potatoe)")
    expect_count(page, "12 labels have the whole query")


def test_results_do_not_wait_for_counts(page):
    held = []

    def hold_counts(route):
        is_count = route.request.post_data_json.keys() & {"facets", "total"}
        return held.append(route) if is_count else route.continue_()

    page.route("**/api/search", hold_counts)
    visit(page, "search", q="wart")
    expect(page.locator("h2.count")).to_have_text("Labels 1 to 10")
    expect(page.get_by_role("link", name="Next")).to_be_visible()
    held[0].continue_()
    expect(page.locator("h2.count")).to_have_text("12 labels have the whole query")


def test_alternatives_are_read_drawn_and_edited(page):
    box = page.get_by_role("combobox", name="Query")
    visit(page, "search", q="sage or tomato, wart")
    expect(page.locator(".meaning > span")).to_have_text(["sage", "or tomato", "wart"])
    page.locator(".meaning").nth(1).click()
    page.get_by_role("menuitem", name="Remove").click()
    expect(box).to_have_value("sage, wart")
    box.fill("(Year: =2001) or (sage or new pot")
    page.get_by_role("option", name="new potato").click()
    expect(box).to_have_value("(Year: =2001) or (sage or new potato)")
    box.fill("(Year: =2001) or (sage)")
    press(page, "2001 or sage")
    page.get_by_label("Alternative").fill("wart")
    page.keyboard.press("Enter")
    expect(box).to_have_value("(Year: 2001) or (Herb: sage) or (Ailment: wart)")
    expect_count(page, re.compile("^15 labels have"))
    for name in ("sage", "2001"):
        press(page, f"Remove {name}")
    expect(box).to_have_value("(Ailment: wart)")
    expect(page.get_by_label("Instance or value")).to_have_value("wart")


def test_only_what_matched_is_lit(page):
    visit(page, "search", q="(K:7), (wart)")
    expect(page.locator(".result").first.locator(".kn-lit .kn-name")).to_have_text(
        ["kind 7", "wart"]
    )


def test_a_stale_answer_is_marked(page):
    def mark(route):
        response = route.fetch()
        route.fulfill(response=response, headers=response.headers | {"Keynet-Stale": "no leader"})

    page.route("**/api/labels/crop-0*", mark)
    visit(page, "label/crop-0")
    expect(page.locator("#stale")).to_have_text("This may be out of date. No leader.")
    visit(page, "match")
    expect(page.locator("#stale")).to_be_hidden()
