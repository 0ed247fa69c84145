"""The search, its builder and its results; and what holds for every view."""

import re
from urllib.parse import quote

import pytest
from browsing import FORMULA, HOSTILE, ODD_ID, PHONE, collisions, visit
from playwright.sync_api import expect


def box(page):
    return page.get_by_role("combobox", name="Query")


def drawn(page):
    return page.get_by_role("group", name="The query").locator(".kn-name")


def titles(page):
    return page.locator(".result h3")


def tab_to(page, target):
    target.wait_for()
    for _ in range(40):
        if target.evaluate("(each) => each === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {target}")


def test_names_are_completed_at_the_caret(page):
    def complete(typed, offered, outcome):
        box(page).press_sequentially(typed)
        page.get_by_role("listbox").get_by_role("option", name=offered).first.click()
        expect(box(page)).to_have_value(outcome)

    visit(page, "search")
    complete("sage spu", re.compile("potato.*spud"), "sage potato, ")
    box(page).clear()
    complete("(Pla", "Plant", "(Plant)")
    complete(" -[tre", "treats", "(Plant) -[treats]-> ")
    complete("(Ailment: bun", "bunion", "(Plant) -[treats]-> (Ailment: bunion)")
    box(page).evaluate("(each) => each.setSelectionRange(1, 6)")
    complete("Her", "Herb", "(Herb) -[treats]-> (Ailment: bunion)")
    expect(drawn(page)).to_have_text(["Herb", "treats", "bunion"])


def test_the_box_follows_the_drawing(page):
    visit(page, "search")
    page.get_by_role("button", name="Add a vertex").click()
    page.get_by_label("Type", exact=True).fill("ailment")
    page.keyboard.press("Enter")
    expect(box(page)).to_have_value("(Ailment)")
    relation = page.get_by_label("Connect by")
    leaving = relation.locator("optgroup[label^=From] option")
    expect(leaving).to_have_text(["affects →", "grows near →", "road →"])
    relation.select_option("in cures")
    page.get_by_role("button", name="Connect", exact=True).click()
    page.get_by_label("Instance or value").fill("pota")
    page.get_by_role("option", name=re.compile("^potato")).click()
    expect(box(page)).to_have_value("(Organism: potato) -[cures]-> (Ailment)")
    expect(titles(page).first).to_have_text("Potato poultice")

    page.get_by_label("Type", exact=True).fill("Year")
    page.keyboard.press("Enter")
    expect(page.get_by_text("edges do not allow the type Year")).to_be_visible()
    page.get_by_role("button", name="cures", exact=True).click()
    expect(page.get_by_role("button", name="Reverse")).to_be_disabled()
    page.get_by_label("Relation", exact=True).select_option("affects")
    expect(box(page)).to_have_value("(Organism: potato) -[affects]-> (Ailment)")
    drawn(page).get_by_text("Ailment").click()
    page.get_by_role("button", name="Remove this vertex").click()
    expect(box(page)).to_have_value("(Organism: potato)")
    page.go_back()
    expect(drawn(page)).to_have_text(["potato", "affects", "Ailment"])


def test_a_result_is_lit_explained_and_opened(page):
    visit(page, "search")
    box(page).fill("spud treats bunion")
    expect(drawn(page)).to_have_text(["potato", "treats", "bunion"])
    box(page).press("Enter")
    best = page.locator(".result").first
    expect(best.locator(".kn-lit .kn-name")).to_have_text(["potato", "cures", "bunion"])
    expect(best.get_by_role("link", name="example.org")).to_have_attribute(
        "href", "https://example.org/p"
    )
    best.get_by_role("button", name="Why it matched").click()
    expect(best.locator(".reasons")).to_contain_text("(bunion)")
    best.get_by_role("link", name="Potato poultice").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Potato poultice")
    page.get_by_role("link", name="Plant potato").click()
    expect(page).to_have_url(re.compile("#/concept/G%3A2$"))
    for name in ("nightshade", "new potato", "cures", "bunion", "Potato poultice"):
        expect(page.get_by_role("link", name=name, exact=True)).to_be_visible()
    page.go_back()
    page.get_by_role("link", name="More like this").click()
    expect(page.get_by_role("heading", name="like Potato poultice")).to_be_visible()
    expect(titles(page).filter(has_text="Sage tea")).to_be_visible()


def test_the_address_restores_the_options(page):
    visit(page, "search", q="(Plant) -[cures]-> ()")
    expect(titles(page).nth(1)).to_be_visible()
    page.get_by_role("switch", name="Exact").check()
    expect(titles(page)).to_have_text(["Potato poultice"])
    for key in ("ArrowLeft", "ArrowLeft", "End"):  # one entry in the history
        page.get_by_role("slider", name="Broaden").press(key)
    expect(page).to_have_url(re.compile("broaden=0&exact=1"))
    page.reload()
    expect(page.get_by_role("slider", name="Broaden")).to_have_value("100")
    expect(titles(page)).to_have_text(["Potato poultice"])
    page.go_back()
    page.go_back()
    expect(page.get_by_role("switch", name="Exact")).not_to_be_checked()
    page.go_forward()
    expect(page.get_by_role("switch", name="Exact")).to_be_checked()


def test_a_label_is_found_by_its_title_or_id(page):
    page.refusals = {400, 404}
    heading = page.get_by_role("heading", level=1)
    visit(page, "search", q="sage tea")
    expect(page.locator(".titled")).to_contain_text("Sage tea")
    expect(titles(page).first).to_be_visible()
    visit(page, "search", q="tangle-200")
    expect(page.locator(".titled")).to_contain_text("A tangle")
    expect(page.get_by_role("alert")).to_have_count(0)
    box(page).fill("poul")
    page.get_by_role("option", name="Potato poultice").click()
    expect(heading).to_have_text("Potato poultice")
    visit(page, "browse")
    page.get_by_label("Look up a concept or a label").fill("sage TEA")
    page.keyboard.press("Enter")
    expect(heading).to_have_text("Sage tea")


def test_types_that_every_label_has_give_way_to_their_subtypes(page):
    visit(page, "search", filter="(Herb)")
    fields = page.locator(".facet.top-level")
    expect(fields.filter(has_text="Herb")).to_have_count(1)  # though it has two parents
    expect(fields.filter(has_text="Thing")).to_have_count(0)
    expect(page.get_by_role("checkbox", name="sage, 1 label").last).to_be_visible()


def test_examples_find_something(page):
    visit(page, "search")
    page.get_by_role("link", name="An edge").click()
    expect(titles(page).first).to_be_visible()


def test_an_error_has_its_place_and_its_mend(page):
    page.refusals = {400}
    visit(page, "search", q='(Year: "🥔"), (potatoe)')
    expect(page.get_by_role("alert").locator("mark")).to_have_text("potatoe")
    expect(page.get_by_role("alert")).to_contain_text("Did you mean")


def test_an_incomplete_answer_is_marked(page):
    page.route(
        "**/api/search",
        lambda route: route.fulfill(json=route.fetch().json() | {"complete": False}),
    )
    visit(page, "search", q="sage")
    expect(page.get_by_role("alert")).to_contain_text("This answer is incomplete")
    expect(titles(page).first).to_have_text("Sage tea")
    page.unroute_all(behavior="ignoreErrors")  # the facets may be on their way


def test_the_keyboard_is_enough(page):
    visit(page, "search")
    expect(box(page)).to_be_focused()
    page.keyboard.type("sag")
    expect(box(page)).to_have_attribute("aria-expanded", "true")
    page.keyboard.press("ArrowDown")
    active = page.locator(f"#{box(page).get_attribute('aria-activedescendant')}")
    expect(active).to_have_attribute("aria-selected", "true")
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_role("button", name="Show as a drawing"))
    page.keyboard.press("Enter")
    expect(drawn(page)).to_have_text(["sage"])
    page.keyboard.press("Shift+Tab")
    expect(page.get_by_role("button", name="Herb sage")).to_be_focused()
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_label("Connect by"))
    page.keyboard.type("treats")
    tab_to(page, page.get_by_role("button", name="Connect", exact=True))
    page.keyboard.press("Enter")
    expect(page.get_by_label("Instance or value")).to_be_focused()
    page.keyboard.type("wart")
    page.keyboard.press("Enter")
    expect(box(page)).to_have_value("(Herb: sage) -[treats]-> (Ailment: wart)")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Ailment wart")).to_be_focused()
    page.keyboard.press("ArrowLeft")
    expect(page.get_by_role("button", name="treats")).to_be_focused()
    expect(page.locator(".result").first.locator(".kn-lit .kn-name")).to_have_count(3)
    expect(page.locator("[aria-busy]")).to_have_count(0)
    expect(page.locator("#announcer")).to_contain_text("1 label has the whole query")
    tab_to(page, page.get_by_role("link", name="Sage tea"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Sage tea")
    expect(page.locator("main")).to_be_focused()


@pytest.mark.parametrize("size", [{"width": 1200, "height": 800}, PHONE], ids=["desk", "phone"])
def test_two_hundred_vertices_stay_readable(page, size):
    page.set_viewport_size(size)
    visit(page, "search", q="(A:150)")
    for title in ("Panacea", "A tangle"):
        drawing = page.get_by_role("group", name=title)
        assert collisions(drawing) == []
        assert drawing.locator(".kn-vertex").count() <= 21
        expect(drawing.locator(".kn-lit.kn-vertex")).to_contain_text(["150"])
        drawing.get_by_role("button", name="more").last.click()
        expect(drawing.locator(".kn-vertex")).to_have_count(200)
        assert collisions(drawing) == []
    expect(page.locator(".kn-long .kn-vertex").first).to_contain_text("150")


def test_no_view_scrolls_sideways_on_a_phone(page):
    page.set_viewport_size(PHONE)
    odd = quote(ODD_ID, safe="")
    views = ["search", "search?q=Herb", "browse", "label/tangle-200", f"label/{odd}", "new"]
    views += [f"edit/{odd}", "concept/H%3A1", "concept/Herb", "concept/treats", "match", "cluster"]
    views += [f"match?each=1&pattern={quote('(?a) -[?r]-> (?b)')}", "template/remedy?find=1"]
    views += ["edges?relation=grows+near", "route?graph=lanes&source=a&target=c", "nowhere"]
    for view in views:
        page.evaluate("document.title = ''")
        visit(page, view)
        expect(page).to_have_title(re.compile("· Keynet"))
        page.evaluate(
            "new Promise(requestAnimationFrame).then(() => new Promise(requestAnimationFrame))"
        )
        expect(page.locator(".note.error")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], view


def test_what_users_wrote_stays_text(page):
    def is_inert():
        assert page.locator("main script, main img, [href^=javascript]").count() == 0

    visit(page, "search", q="(H:1)")
    expect(titles(page).first).to_have_text(HOSTILE)
    expect(page.locator(".result .kn-name").first).to_have_text(HOSTILE)
    expect(page.get_by_text("javascript:window.hacked=1")).to_be_visible()
    is_inert()
    titles(page).first.get_by_role("link").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    expect(page.get_by_text(FORMULA)).to_be_visible()
    is_inert()
    visit(page, "search")
    box(page).fill("(H:1")
    expect(page.get_by_role("listbox")).to_contain_text(HOSTILE)
    is_inert()
