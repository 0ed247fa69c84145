"""What a notebook shows, and that showing changes nothing."""

import asyncio
import copy
import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from browsing import FORMULA, HOSTILE, ODD_ID, collisions, fill_garden, tangle, watched
from playwright.sync_api import expect
from processes import serve

import keynet

QUERY = "(potato) -[treats]-> ()"


@pytest.fixture(scope="module")
def garden(tmp_path_factory):
    return fill_garden(tmp_path_factory.mktemp("notebook") / "data")


@pytest.fixture
def engine(garden):
    with keynet.open(garden) as opened:
        yield opened


def is_drawn(shown):
    return "data-keynet" in shown._repr_html_()


def test_an_answer_is_the_value_that_it_was(engine):
    answer = engine.search(QUERY)
    plain = keynet.Answer(answer.results, answer.complete, answer.notices)
    assert is_drawn(answer) and is_drawn(engine.similar("tea")) and not is_drawn(plain)
    assert answer == plain == copy.deepcopy(answer) == pickle.loads(pickle.dumps(answer))
    assert (repr(answer), pickle.dumps(answer)) == (repr(plain), pickle.dumps(plain))
    assert list(dataclasses.asdict(answer)) == ["results", "complete", "notices"]


def test_an_answer_is_a_table_once_its_engine_is_closed(engine):
    answer = engine.search(QUERY)
    engine.close()
    assert not is_drawn(answer)
    assert "<td" in answer._repr_html_() and "Potato poultice" in answer._repr_html_()


def test_a_served_engine_draws_unless_it_is_asynchronous(garden):
    async def similar(address):
        async with keynet.connect_async(address) as engine:
            return is_drawn(await engine.similar("tea"))

    with serve(garden, 1) as server:
        with keynet.connect(server.address) as engine:
            answer = engine.search(QUERY)
            assert is_drawn(answer)
            # In a thread of its own, since a browser's event loop may be running in this one.
            with ThreadPoolExecutor(1) as pool:
                assert not pool.submit(asyncio.run, similar(server.address)).result(20)
        assert not is_drawn(answer)


def test_a_federated_answer_names_its_engines_and_is_marked():
    results = [keynet.Result("a", 0.5, None, None)]
    answer = keynet.FederatedAnswer(results, False, sources=("<east>",), asked=(), missing=())
    assert "&lt;east&gt;" in answer._repr_html_() and "incomplete" in answer._repr_html_()


def test_showing_matches_loses_none(engine):
    pattern = "(?a Ailment), (?b Ailment)"
    matches = engine.match(pattern)
    shown = matches._repr_html_()
    read = [next(matches) for _ in range(30)]
    assert matches._repr_html_() == shown and "The first 20 matches" in shown
    assert [*read, *matches] == list(engine.match(pattern)) and matches.complete
    assert "1 match." in engine.match("(?a) -[cures]-> (?b)")._repr_html_()


@pytest.mark.parametrize("given", [{}, {"vertices": 3}, {"vertices": [], "edges": [{}]}])
def test_what_is_no_graph_is_left_to_be_printed(given):
    assert keynet.Keynet(given)._repr_html_() is None


@pytest.mark.parametrize("scripts", [True, False])
def test_outputs_draw_offline_or_else_show_the_notation(browser, engine, scripts):
    values = engine.search(QUERY, top=1), engine.get(ODD_ID), engine.match("(?y Year)")
    with watched(browser, None, java_script_enabled=scripts) as page:
        page.set_content("".join(each._repr_html_() for each in values))
        notation = page.get_by_text(f"(Ailment: bunion), (?v1) -[affects]-> (Year: {2**60 + 1})")
        expect(notation).to_be_visible(visible=not scripts)
        expect(page.locator(".kn-lit .kn-name")).to_have_text(
            ["potato", "cures", "bunion"] if scripts else []
        )
        expect(page.locator("b").get_by_text(HOSTILE)).to_be_visible()
        expect(page.get_by_role("cell", name=FORMULA)).to_be_visible()
        assert page.locator("img, [href^=javascript]").count() == 0


def test_text_denials_and_finds_are_shown(browser, tmp_path):
    with keynet.init(tmp_path / "data") as engine:
        engine.add({"id": "note", "text": f"Brown dwarfs {HOSTILE}"})
        shown = [engine.search({"words": "dwarf"})._repr_html_(), engine.get("note")._repr_html_()]
    assert "data-keynet" not in "".join(shown)
    vertices = [{"instance": "a", "absent": True}, {"instance": "b", "found": "B", "weight": 0.3}]
    vertices.append({"any": [{"instance": "e"}, {"type": "Year", "value": 0}]})
    graph = keynet.Keynet({"vertices": vertices, "text_terms": [{"text": "c d", "phrase": True}]})
    with watched(browser, None) as page:
        page.set_content("".join([*shown, graph._repr_html_()]))
        expect(page.locator("mark")).to_be_visible()
        expect(page.get_by_text(f"Brown dwarfs {HOSTILE}")).to_have_count(2)
        for kind, name in {"absent": "not a", "found": "b", "term": "“c d”"}.items():
            expect(page.locator(f".kn-{kind} .kn-name")).to_have_text(name)
        expect(page.locator(".kn-name", has_text="e or 0")).to_be_visible()


@pytest.mark.parametrize("width", [320, 640, 1100])
def test_no_captions_overlap_in_tangled_graphs(browser, width):
    graphs = [keynet.Keynet(tangle(size)) for size in range(2, 22)]
    with watched(browser, None, viewport={"width": width, "height": 800}) as page:
        page.set_content("".join(each._repr_html_() for each in graphs))
        expect(page.locator(".kn-drawing")).to_have_count(len(graphs))
        for drawing in page.locator(".kn-drawing").all():
            assert collisions(drawing) == []
