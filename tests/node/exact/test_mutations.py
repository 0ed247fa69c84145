"""Whatever text is made of the notation's pieces gets an answer or an `InputError`."""

import re
from contextlib import suppress
from random import Random

import pytest
from facts import graph, rows_as_labels

import keynet

FACTS = [
    *[("Item:1", "name", "Plum"), ("Item:1", "price", 2.5), ("Item:1", "sold", "2020-02-29")],
    *[("Item:1", "next", "Item:2"), ("Item:2", "next", "Item:1"), ("Item:2", "well[3]", 10)],
]
RULES = """pair(?a, ?b) :- (?a) -[next]-> (?b). (?a Dear) :- ?a.price > 1.
(?a) -[to]-> (?b) :- pair(?b, ?a)"""
PATTERNS = [
    "(?a Item) -[next+]-> (?b Dear), ?a != ?b return ?a, ?b.name order by ?a desc limit 3",
    '(?a ?t) -[?r]-> (Text: "P*"), not { (?a) -[well[?i]]-> (?b), ?b >= 2020-01 }',
    "?b = round(?a.price * 2 / 3, 1) + length(name(?a)), pair(?a, Item:2) or ?a.sold < 2021",
    "(?a) -[to]-> (?b), ?n = count(distinct ?b), sum(?b.well[3]) > 1 return ?a, ?n, ?m = list(?b)",
    '(?a) -[instance of]-> (?b) -[is a]-> (), ?a like "I*", not pair(?a, 1..5), (?label)',
    "(?a), (?b 2.5), ?c = least(?a, ?b, -1) % 2, not ?c = Plum and ?b <= median(?c)",
    "(?a Item), optional { (?a) -[?r]- (?b), ?b is not null } return all ?a, count(?r) as n",
    "?c = (?a) -[next*0..2]- (?b) return ?c, case when ?a.sold + 1 > 2020 then ?b.price end",
    "(?a), ?a.next in { (?b) return ?b order by ?b limit 1 }, count { (?a) --> () } in (1, 5)",
    "(?a) -[name|next]-> (?b) return ?a, max(?b.sold) group by ?a having sum(?b) between 1 and 2",
]
ACTIONS = ["(?a) -[next]-> (?b)", '(?x Item) -[well[2]]-> ("t"), (?a) -[?r]-> (?x)', "(?a), (Item)"]
HEADS = ["p(?a, ?b) :- ", "(?a) -[next]-> (?b) :- ", "template t(?a) :- ", "(?a Item) :- "]
_PIECE = re.compile(r'<?-\[|\]->?|"[^"]*"|\??[\w:]+|\s+|.')
PIECES = [piece for text in PATTERNS + ACTIONS + HEADS for piece in _PIECE.findall(text)]


def mutated(rng, texts):
    """Mostly a piece of the same shape takes another's place, so that the text still parses."""
    pieces = _PIECE.findall(rng.choice(texts))
    for _ in range(rng.randint(0, 3)):
        at, other = rng.randrange(len(pieces)), rng.choice(PIECES)
        alike = [
            p
            for p in PIECES
            if (p[0].isalnum(), p[0] == "?") == (pieces[at][:1].isalnum(), pieces[at][:1] == "?")
        ]
        pieces[at] = rng.choice([rng.choice(alike)] * 6 + ["", other, other + pieces[at]])
    return "".join(pieces)


@pytest.mark.parametrize("seed", range(2))
def test_no_text_gets_anything_but_an_answer_or_a_clear_error(lab, seed):
    rng, answered = Random(seed), 0
    lab.add(rows_as_labels(*FACTS), extend=True)
    lab.add_graph("big", graph(*FACTS))
    lab.define(RULES)
    for step in range(900):
        pattern, scope = mutated(rng, PATTERNS), rng.choice([{}, {"each": True}, {"graph": "big"}])
        if rng.random() < 0.3:
            scope["bind"] = {rng.choice("abc"): rng.choice(["Item:1", "2020-02-29", 3, "", "x"])}
        with suppress(keynet.InputError):
            answered += list(lab.match(pattern, **scope)) is not None
            if step % 3 == 0:
                action = {rng.choice(["add", "remove", "replace"]): mutated(rng, ACTIONS)}
                lab.modify(pattern, **action, **scope, dry_run=True)
            elif step % 9 == 1:
                lab.define(mutated(rng, HEADS) + pattern.partition(" return")[0])
    assert answered > 100
