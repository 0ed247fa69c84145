"""For tests of the web page and of notebooks: an engine's contents, and a watched browser."""

import random
import shutil
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
import worlds
from playwright.sync_api import sync_playwright

import keynet

HOSTILE = "<script>window.hacked = 1</script><img src=x onerror='window.hacked = 1'>"
FORMULA = "=cmd|' /C calc'!A0"
ODD_ID = "odd/id #1?&%"
PHONE = {"width": 360, "height": 740}
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
#: Pairs of vertices and captions that overlap, and those that lie outside their drawing.
_COLLISIONS = """(figure) => {
  const sheet = figure.querySelector(".kn-sheet").getBoundingClientRect();
  const boxes = [...figure.querySelectorAll(".kn-vertex, .kn-edge")]
    .map((each) => [each.textContent, each.getBoundingClientRect()]);
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const within = (a) => a.left > sheet.left - 2 && a.right < sheet.right + 2
    && a.top > sheet.top - 2 && a.bottom < sheet.bottom + 2;
  return boxes.flatMap(([text, box], at) => [
    ...(within(box) ? [] : [[text]]),
    ...boxes.slice(0, at).filter(([, other]) => meet(box, other)).map(([other]) => [text, other]),
  ]);
}"""


def label(label_id, title, vertices, edges, **more):
    """Vertices get their positions as ids, and edges are triples of those."""
    return {
        "id": label_id,
        "title": title,
        "vertices": [{"id": str(at)} | vertex for at, vertex in enumerate(vertices)],
        "edges": [{"source": str(a), "type": name, "target": str(b)} for a, name, b in edges],
    } | more


def ailments(count):
    rng = random.Random(count)
    words = ["chronic", "itch", "of the left", "hypersensitivity", "ache", "intermittent"]
    names = (" ".join(rng.choices(words, k=rng.randint(1, 6))) for _ in range(count))
    return [
        {"type": "Ailment", "instance": f"A:{at}", "name": f"{name} {at}"}
        for at, name in enumerate(names)
    ]


def tangle(size):
    """A seeded graph with cycles, loops and parallel edges."""
    rng = random.Random(size)
    edges = [(rng.randrange(at), "affects", at) for at in range(1, size)]
    edges += [(rng.randrange(size), "grows near", rng.randrange(size)) for _ in range(size // 4)]
    edges += [(0, "grows near", 0), (0, "grows near", 1), (1, "affects", 0)]
    return label(f"tangle-{size}", "A tangle", ailments(size), edges)


def fill_garden(directory):
    potato, sage, bunion, wart = ({"instance": f"G:{n}"} for n in (2, 6, 7, 8))
    year = {"type": "Year", "value": 2**60 + 1}
    hostile = [{"type": "Herb", "instance": "H:1", "name": HOSTILE}]
    hostile += [{"type": "Year", "value": FORMULA}]
    labels = [
        label("poultice", "Potato poultice", [potato, bunion, year],
              [(0, "cures", 1), (0, "affects", 2)], url="https://example.org/p", source="folk"),
        label("tea", "Sage tea", [sage, wart], [(0, "treats", 1)]),
        label(ODD_ID, HOSTILE, hostile, [(0, "grows near", 1)], url="javascript:window.hacked=1"),
        label("panacea", "Panacea", [{"type": "Organism"}, *ailments(199)],
              [(0, "treats", at) for at in range(1, 200)]),
        tangle(200),
    ]  # fmt: skip
    with keynet.init(directory, worlds.ONTOLOGY) as engine:
        engine.add(labels)
        engine.define(
            "template remedy(?plant, ?ailment) :- (?plant Plant) -[treats]-> (?ailment Ailment)"
        )
        roads = [("a", "b", 12.12345), ("b", "c", 3), ("a", "c", 19)]
        edges = [{"source": a, "type": "road", "target": b, "cost": c} for a, b, c in roads]
        engine.add_graph("lanes", {"vertices": [{"id": each} for each in "abc"], "edges": edges})
    return directory


@contextmanager
def chromium():
    if not (path := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@contextmanager
def watched(browser, origin, **options):
    """A page on which no script fails, nothing is logged, and no request leaves the origin.

    The browser logs every refusal, so a test names in `page.refusals` the statuses that it causes.
    Whether half-typed text is sent to be parsed depends on timing, so that refusal is let pass.
    """
    with browser.new_context(base_url=origin, **options) as context:
        context.set_default_timeout(15_000)
        page, faults, logged = context.new_page(), [], []
        page.refusals = set()

        def check(request):
            if not (origin and request.url.removeprefix("blob:").startswith(f"{origin}/")):
                faults.append(request.url)

        def note(message):
            is_parse = message.location["url"].endswith("/api/parse")
            if not (is_parse and "status of 400 " in message.text):
                logged.append(f"{message.text} at {message.location['url']}")

        page.on("request", check)
        page.on("pageerror", faults.append)
        page.on("console", note)
        yield page
        assert not page.evaluate("window.hacked")
    expected = [f"status of {status} " for status in page.refusals]
    faults += [text for text in logged if not any(each in text for each in expected)]
    assert not faults, faults


def visit(page, view, **parameters):
    page.goto(f"/#/{view}{'?' if parameters else ''}{urlencode(parameters)}")


def collisions(drawing):
    drawing.locator(".kn-vertex").first.wait_for()
    return drawing.evaluate(_COLLISIONS)
