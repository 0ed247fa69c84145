"""A concept's page."""

import re

from browsing import HOSTILE, PHONE, visit
from playwright.sync_api import expect

import keynet


def test_a_concept_shows_its_definition_as_text_and_links_to_its_source(page, server):
    definition, url = f"{HOSTILE} {'long' * 60}", "https://example.org/terms/sage"
    sage = {"id": "G:6", "type": "Herb", "definition": definition, "url": url}
    with keynet.connect(server.address) as engine:
        engine.update_ontology({"instances": [sage]})
    page.set_viewport_size(PHONE)
    visit(page, "concept/G%3A6")
    about = page.get_by_role("region", name="In the ontology")
    expect(about.get_by_text(definition)).to_be_visible()
    expect(about.get_by_role("link", name="example.org")).to_have_attribute("href", url)
    assert page.locator("main script, main img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_a_concept_shows_some_edges_while_all_are_being_indexed(page):
    def answer(route):
        request = route.request
        assert "wait=false" in request.url or request.post_data_json["wait"] is False
        route.fulfill(json={"variables": [], "rows": [], "complete": False, "notices": []})

    page.route(re.compile("/api/(edges|match)"), answer)
    for concept in ("H%3A1", "Herb", "grows%20near"):
        visit(page, f"concept/{concept}")
        card = page.locator("section", has_text=re.compile("Edges out|Some edges"))
        expect(card).to_contain_text("From a few labels")
        expect(card.get_by_role("link").first).to_be_visible()
