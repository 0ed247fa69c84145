"""Writing labels, exact questions, the cluster, and keys."""

import csv
import json
import re

import pytest
from browsing import FORMULA, HOSTILE, fill_garden, visit, watched
from playwright.sync_api import expect
from processes import run, serve

import keynet


@pytest.fixture
def engine(server):
    with keynet.connect(server.address) as connected:
        yield connected


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page):
    with page.expect_download() as download:
        press(page, "Download CSV")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_a_label_is_drawn_registered_and_deleted(page, engine):
    page.refusals = {404, 412}
    visit(page, "new")
    page.get_by_label("Id", exact=True).fill("..")
    press(page, "Register")
    expect(page.get_by_role("alert")).to_contain_text("needs a title, a text or a vertex")
    page.get_by_label("Title").fill("Mint balm")
    press(page, "+ Add a vertex")
    page.get_by_label("Type", exact=True).fill("Herb")
    page.get_by_label("Instance or value").fill("G:9")
    page.get_by_role("option", name="as the id of a new instance").click()
    expect(page.locator(".standing")).to_contain_text("A new instance")
    expect(page.locator(".kn-note")).to_have_text("new instance")
    page.get_by_label("Name", exact=True).fill("mint")
    page.get_by_label("Connect by").select_option("out treats")
    press(page, "Connect")
    page.reload()
    page.get_by_role("button", name="Ailment").click()
    page.get_by_label("Instance or value").fill("warrt")
    page.keyboard.press("Tab")
    press(page, "Register")
    expect(page.get_by_role("dialog")).to_contain_text("not a known Ailment. Did you mean wart?")
    press(page, "Cancel")
    expect(page.locator(".kn-value")).to_contain_text("value")
    press(page, "wart")
    expect(page.locator(".standing")).to_have_text("A known instance: G:8")
    press(page, "Register")
    expect(page.get_by_role("alert")).to_contain_text("cannot reach a label whose id is")
    page.get_by_label("Id", exact=True).fill("tea")
    press(page, "Register")
    expect(page.get_by_role("alert")).to_contain_text("A label has the id 'tea'")
    assert engine.get("tea")["title"] == "Sage tea"

    page.get_by_label("Id", exact=True).fill("balm/1")
    press(page, "Register")
    expect(page.get_by_role("heading", level=1)).to_have_text("Mint balm")
    assert str(engine.get("balm/1")) == "(Herb: G:9) -[treats]-> (Ailment: G:8)"
    assert engine.search("(mint)")[0].id == "balm/1"
    press(page, "Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_text("“Mint balm” is deleted.")).to_be_visible()
    assert "balm/1" not in [each["id"] for each in engine.export()]
    visit(page, "label/balm%2F1")
    expect(page.get_by_role("alert")).to_contain_text("It may have been deleted")
    expect(page.get_by_role("button", name="Try again")).to_have_count(0)


def test_an_edit_changes_nothing_else(page, engine):
    before = engine.get("poultice")
    visit(page, "label/poultice")
    page.get_by_role("link", name="Edit").click()
    expect(page.get_by_label("Title")).to_have_value("Potato poultice")
    page.get_by_label("Title").fill("Warm poultice")
    press(page, "Save changes")
    expect(page.get_by_role("heading", level=1)).to_have_text("Warm poultice")
    assert engine.get("poultice") == before | {"title": "Warm poultice"}


def test_an_edit_does_not_overwrite_another_unasked(page, engine):
    page.refusals = {412}
    engine.add(mine := {"id": "shared", "vertices": [{"id": "a", "type": "Thing"}]})
    visit(page, "edit/shared")
    expect(page.get_by_role("heading", level=1)).to_have_text("Edit shared")
    page.get_by_label("Title").fill("Mine")
    page.keyboard.press("Tab")
    engine.add(theirs := mine | {"title": "Theirs", "source": "them"})
    page.reload()
    press(page, "Save changes")
    expect(page.get_by_role("alert")).to_contain_text("Someone else has changed")
    expect(page.get_by_label("Title")).to_have_value("Mine")
    assert engine.get("shared") == theirs
    press(page, "Replace it with my draft")
    expect(page.get_by_role("heading", level=1)).to_have_text("Mine")
    assert engine.get("shared")["source"] == "them"


def test_matches_are_a_linked_table_and_a_file(page):
    visit(page, "match")
    page.get_by_role("combobox", name="Pattern").fill("(?herb Herb) -[grows near]-> (?what)")
    page.get_by_label("Match in").select_option("each")
    press(page, "Match")
    expect(page).to_have_url(re.compile("each=1"))
    page.reload()
    expect(page.get_by_role("cell")).to_have_text([HOSTILE, HOSTILE, FORMULA])
    assert downloaded(page)[1][1:] == [HOSTILE, "H:1", HOSTILE, f"'{FORMULA}", ""]
    page.get_by_role("switch", name="Names").uncheck()
    assert [row[1:] for row in downloaded(page)] == [["herb", "what"], ["H:1", f"'{FORMULA}"]]
    page.get_by_role("cell").nth(1).get_by_role("link").click()
    expect(page).to_have_url(re.compile("#/concept/H%3A1$"))


def test_null_and_a_path_are_shown(page):
    visit(page, "match", pattern="?p = (H:1) -[grows near]-> (?b) return ?p, ?b.treats")
    expect(page.get_by_role("cell")).to_have_text([re.compile(r"^\(H:1\) -\[grows near"), "null"])


def test_a_long_table_is_cut_and_its_file_is_not(page):
    visit(page, "match", pattern="(?a) -[affects]-> (?b)", graph="panacea", rows=5)
    expect(page.get_by_role("heading", name="The first 5 matches")).to_be_visible()
    assert len(downloaded(page)) == 1 + 199
    page.get_by_role("link", name="Show more").click()
    expect(page.get_by_role("row")).to_have_count(1 + 25)


def test_matches_that_ran_out_of_time_are_marked(page):
    def hurry(route):
        route.continue_(post_data=json.dumps(route.request.post_data_json | {"timeout": 0.05}))

    page.route("**/api/match", hurry)
    visit(page, "match", pattern="(?a), (?b), (?c), (?d) return ?n = count(?a)")
    expect(page.get_by_role("alert")).to_contain_text("This answer is incomplete")


def test_a_template_is_a_form(page, engine):
    visit(page, "match")
    page.get_by_role("link", name="remedy").click()
    press(page, "Register as a label")
    expect(page.get_by_role("alert")).to_contain_text("The form is blank")
    page.get_by_label("plant", exact=True).fill("tomato")
    press(page, "Register as a label")
    press(page, "Register")
    expect(page.locator("main .note")).to_contain_text(["Registered", "Left blank: ailment."])
    expect(page.locator("main")).not_to_contain_text("column")
    press(page, "Find matches")
    expect(page.get_by_text("A match needs every edge")).to_be_visible()
    page.get_by_label("ailment", exact=True).fill("bun")
    page.get_by_role("option", name="bunion").click()
    press(page, "Register as a label")
    press(page, "Register")
    expect(page.get_by_text("Replaced 1 label")).to_be_visible()
    assert engine.search("(tomato) -[treats]-> (bunion)", exact=True)
    page.get_by_label("ailment", exact=True).clear()
    press(page, "Find matches")
    expect(page).to_have_url(re.compile("arg.plant=tomato"))
    page.reload()
    expect(page.get_by_role("cell", name="bunion")).to_be_visible()


def test_a_route(page):
    visit(page, "route")
    expect(page.get_by_label("Graph")).to_have_value("lanes")
    page.get_by_label("From").fill("a")
    page.get_by_label("To", exact=True).fill("c")
    press(page, "Find a route")
    expect(page.get_by_role("heading", name="2 steps, at a cost of 15.12")).to_be_visible()


def test_the_cluster_is_live(page, engine):
    visit(page, "cluster")
    expect(page.get_by_text("2 of 2")).to_be_visible()
    expect(page.get_by_role("cell", name="256", exact=True)).to_have_count(2)
    engine.search("(sage)")
    for name in ("Searches a second", "Mean latency"):
        expect(page.get_by_role("img", name=name).locator("path")).to_have_attribute(
            "d", re.compile("M")
        )


def test_keys_are_asked_for_and_stay_out_of_addresses(browser, tmp_path):
    def give(key):
        page.get_by_role("dialog").get_by_label("Key").fill(key)
        press(page, "Use this key")

    run("key", tmp_path / "cluster")
    for role in ("search", "write"):
        run("key", tmp_path / role, "--from", tmp_path / "cluster", "--role", role)
    search, write = ((tmp_path / role).read_text().strip() for role in ("search", "write"))
    flags = "--http", "0", "--key-file", tmp_path / "cluster"
    with (
        serve(fill_garden(tmp_path / "data"), 1, *flags) as server,
        watched(browser, server.http) as page,
    ):
        page.refusals, addresses, methods = {401}, [], []
        page.on("request", lambda request: methods.append(request.method))
        page.on("request", lambda request: addresses.extend([request.url, page.url]))
        visit(page, "match", pattern="(?a Herb) -[treats]-> (?b)")
        give("nonsense")
        expect(page.get_by_text("does not take that key")).to_be_visible()
        give(search)
        assert downloaded(page) == [["a", "a name", "b", "b name"], ["G:6", "sage", "G:8", "wart"]]
        visit(page, "label/tea")
        press(page, "Delete")
        page.get_by_role("dialog").get_by_role("button", name="Delete").click()
        give(write[:-2])
        expect(page.get_by_text("does not take that key")).to_be_visible()
        give(search)
        expect(page.get_by_text("That key may only search")).to_be_visible()
        press(page, "Cancel")
        expect(page.get_by_role("dialog")).to_have_count(0)
        assert page.evaluate("sessionStorage.getItem('keynet-key')") == search
        press(page, "Delete")
        page.get_by_role("dialog").get_by_role("button", name="Delete").click()
        expect(page.get_by_role("dialog").get_by_label("Key")).to_be_visible()
        page.go_back()
        expect(page.get_by_role("dialog")).to_have_count(0)
        page.go_forward()
        press(page, "Delete")
        page.get_by_role("dialog").get_by_role("button", name="Delete").click()
        assert "DELETE" not in methods
        give(write)
        expect(page.get_by_text("“Sage tea” is deleted.")).to_be_visible()
        press(page, "Forget key")
        expect(page.get_by_role("dialog", name="This engine needs a key")).to_be_visible()
        assert not [each for each in addresses if search[-16:] in each or write[-16:] in each]
