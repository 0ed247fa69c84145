from collections import Counter
from random import Random

import brute
import pytest


def rows(engine, text, **scope):
    return Counter(tuple(match.values()) for match in engine.match(text, **scope))


@pytest.mark.parametrize("seed", range(8))
def test_generated_patterns_agree_in_every_scope_as_labels_come_and_go(engine, seed):
    rng, labels, graphs, answered = Random(seed), {}, {}, 0
    engine.define(brute.RULES)
    for _ in range(5):
        for name in rng.sample(sorted(labels), len(labels) // 4):
            engine.remove(name)
            del labels[name]
        fresh = {
            name: brute.label(rng, name) for name in (f"L{n}" for n in rng.sample(range(8), 4))
        }
        engine.add(fresh.values())
        labels |= fresh
        graph = graphs["big"] = brute.label(rng, "big")
        values = {vertex["id"] for vertex in graph["vertices"] if "value" in vertex}
        graph["edges"] = [edge for edge in graph["edges"] if edge["source"] not in values]
        engine.add_graph("big", {"vertices": graph["vertices"], "edges": graph["edges"][:1]})
        rows(engine, "(?a)")
        engine.add_graph("big", {"edges": graph["edges"][1:]}, append=True)

        together = brute.World([*labels.values(), graph], together=True)
        apart = {
            name: brute.World([each], together=False) for name, each in (labels | graphs).items()
        }
        for pattern in [brute.Pattern(rng) for _ in range(30)]:
            text, expected = pattern.text(each=False), Counter(together.matches(pattern))
            assert rows(engine, text) == expected, text
            answered += bool(expected)
            each_text = pattern.text(each=True)
            if rng.random() < 0.2:
                engine.define(pattern.as_rule(rng.randint(1, 2)))
                assert rows(engine, "same") == expected, text
                text = each_text = "same"
            name = rng.choice(sorted(apart))
            assert rows(engine, text, graph=name) == Counter(apart[name].matches(pattern)), text
            each = Counter((name, *row) for name in labels for row in apart[name].matches(pattern))
            assert rows(engine, each_text, each=True) == each, text
    assert answered > 30
