"""Seeded patterns over the garden, and a matcher that tries every assignment."""

import itertools
import operator
from collections import Counter

import worlds

PARENTS = {
    entry.get("id", entry["name"]): entry.get("parents", [])
    for group in ("types", "relations", "instances")
    for entry in worlds.ONTOLOGY[group]
}
USUAL_TYPES = {entry["id"]: entry["type"] for entry in worlds.ONTOLOGY["instances"]}
COMPARISONS = {"<": operator.lt, ">=": operator.ge, "=": operator.eq, "!=": operator.ne}
#: `heals` adds to a stored relation through is-a, `kin` is nonlinear, and the others are mutual.
RULES = """
(?a) -[beside]-> (?b) :- (?a) -[grows near]-> (?b).
(?a) -[beside]-> (?b) :- (?b) -[grows near]-> (?a).
(?a) -[shares]-> (?b) :- (?a) -[affects]-> () <-[affects]- (?b), ?a != ?b.
(?a) -[kin]-> (?b) :- (?a) -[beside]-> (?b).
(?a) -[kin]-> (?c) :- (?a) -[kin]-> () -[kin]-> (?c).
(?a) -[odd]-> (?b) :- (?a) -[affects]-> (?b).
(?a) -[odd]-> (?c) :- (?a) -[even]-> () -[affects]-> (?c).
(?a) -[odd]-> (?c) :- (?a) -[affects]-> () -[odd]-> () -[affects]-> (?c).
(?a) -[even]-> (?c) :- (?a) -[odd]-> () -[affects]-> (?c).
(?a) -[reaches]-> (?b) :- (?a) -[treats]-> (?b).
(?a) -[reaches]-> (?c) :- (?a) -[treats]-> () -[reaches]-> (?c).
"""
DERIVED = ["beside", "shares", "kin", "odd", "even", "reaches", "affects+", "beside+"]


def is_a(name, general):
    return name == general or any(is_a(parent, general) for parent in PARENTS[name])


def label(rng, label_id):
    """Few values, so that they meet; and some edges have an index."""
    made = worlds.label(rng, label_id)
    for vertex in made["vertices"]:
        if "value" in vertex:
            vertex.update(value=rng.randint(1, 3), type=rng.choice(["Year", "Year", "Thing"]))
    for edge in made["edges"]:
        if rng.random() < 0.3:
            edge["index"] = rng.randint(0, 2)
    return made


class Pattern:
    """Vertices are numbered. `not` holds one edge from a vertex to any other."""

    def __init__(self, rng):
        count = rng.randint(1, 3)
        self.named = [at for at in range(count) if at == 0 or rng.random() < 0.75]
        self.types = [rng.choice([None] * 9 + worlds.TYPES) for _ in range(count)]
        self.words = [rng.choice([None] * 40 + worlds.INSTANCES + [1, 2]) for _ in range(count)]
        self.edges = []
        for _ in range(rng.randint(0, 3)):
            relation = rng.choice([*worlds.RELATIONS, "affects", "?r", "", rng.choice(DERIVED)])
            index = (
                "" if relation in DERIVED else rng.choice([""] * 12 + ["[]", "[*]", "[1]", "[?i]"])
            )
            self.edges.append((rng.randrange(count), relation, index, rng.randrange(count)))
        self.absent = rng.random() < 0.25 and (0, rng.choice(worlds.RELATIONS + DERIVED))
        self.test = rng.random() < 0.3 and (
            rng.choice(list(COMPARISONS)),
            rng.choice(self.named) if rng.random() < 0.6 else None,
        )
        self.counts = rng.random() < 0.15
        if self.counts:
            self.named = [0]

    def __str__(self):
        items = []
        for at, (kind, word) in enumerate(zip(self.types, self.words, strict=True)):
            items.append(f"(?v{at} {': '.join(str(each) for each in (kind, word) if each)})")
        items += [f"(?v{s}) -[{r}{i}]-> (?v{t})" for s, r, i, t in self.edges]
        if self.absent:
            items.append(f"not (?v0) -[{self.absent[1]}]-> ()")
        if self.test:
            items.append(f"?v0 {self.test[0]} {2 if self.test[1] is None else f'?v{self.test[1]}'}")
        return ", ".join(items)

    def text(self, each):
        returned = ["?label"] * each + [f"?v{at}" for at in self.named]
        returned += ["?n = count(?v0)"] if self.counts else [f"?{name}" for name in self.others()]
        return f"{self} return {', '.join(returned)}"

    def as_rule(self, clauses):
        """One clause is unfolded into its use, and two are derived."""
        head = [f"?v{at}" for at in self.named]
        head += ["count(?v0)"] if self.counts else [f"?{name}" for name in self.others()]
        return f"same({', '.join(head)}) :- {self}.\n" * clauses

    def others(self):
        return [name for name in "ri" if f"?{name}" in str(self)]


class World:
    """Labels taken together, or one alone. A vertex is a value, or its shown text and identity."""

    def __init__(self, labels, together):
        self.types, self.edges, self.instances = {}, set(), {}
        for each in labels:
            own, seen = {}, set()
            for at, vertex in enumerate(each["vertices"]):
                instance = vertex.get("instance")
                if instance:
                    key = instance, 0 if together or instance not in seen else at
                    self.instances[key] = instance
                    seen.add(instance)
                else:
                    shown = f"{each['id']}#{vertex['id']}" if together else vertex["id"]
                    key = vertex.get("value", (shown, 0))
                kind = vertex.get("type") or USUAL_TYPES[instance]
                self.types.setdefault(key, set()).add(kind)
                own[vertex["id"]] = key, kind if "value" in vertex else None
            for edge in each["edges"]:
                source, target = own[edge["source"]][0], own[edge["target"]]
                self.edges.add((source, edge["type"], edge.get("index"), *target))
        self.derived = self._derive()

    def pairs(self, relation):
        return {(s, t) for s, own, _, t, _ in self.edges if is_a(own, relation)}

    def _derive(self):
        def joined(left, right):
            return {(a, d) for a, b in left for c, d in right if b == c}

        def closed(start, step):
            while not (more := joined(start, step)) <= start:
                start = start | more
            return start

        near, affects, treats = map(self.pairs, ("grows near", "affects", "treats"))
        beside, twice = near | {(b, a) for a, b in near}, joined(affects, affects)
        return {
            "beside": beside,
            "shares": {(a, c) for a, b in affects for c, d in affects if b == d and a != c},
            "kin": closed(beside, beside),
            "beside+": closed(beside, beside),
            "odd": closed(affects, twice),
            "even": closed(twice, twice),
            "reaches": closed(treats, treats),
            "affects+": closed(affects, affects),
        }

    def _fits(self, key, kind, word):
        if kind and not any(is_a(own, kind) for own in self.types[key]):
            return False
        if isinstance(word, str):
            return key in self.instances and is_a(self.instances[key], word)
        return word in (None, key)

    def _ways(self, pattern, edge, chosen):
        """What an edge's own variables may be."""
        source, relation, index, target = edge
        ends, kind = (chosen[source], chosen[target]), pattern.types[target]
        if relation in DERIVED:
            return [{}] * (ends in self.derived[relation])
        return [
            ({"r": own} if relation == "?r" else {}) | ({"i": i} if index == "[?i]" else {})
            for s, own, i, t, value_type in self.edges
            if (s, t) == ends and (relation in ("", "?r") or is_a(own, relation))
            if {"": True, "[]": i is None, "[1]": i == 1}.get(index, i is not None)
            if not (kind and value_type) or is_a(value_type, kind)
        ]

    def _passes(self, pattern, chosen):
        if pattern.absent:
            name = pattern.absent[1]
            if any(s == chosen[0] for s, _ in self.derived.get(name) or self._stored(name)):
                return False
        if not pattern.test:
            return True
        name, other = pattern.test
        left, right = chosen[0], 2 if other is None else chosen[other]
        if type(left) is not type(right):
            return name == "!="
        if isinstance(left, tuple):  # as bytes, with a mark after all but an instance's text
            left, right = (
                key[0].encode()
                + (b"" if key in self.instances and not key[1] else b"\xff%d" % key[1])
                for key in (left, right)
            )
        return COMPARISONS[name](left, right)

    def _stored(self, name):
        return () if name in DERIVED else self.pairs(name)

    def matches(self, pattern):
        candidates = [
            [key for key in self.types if self._fits(key, kind, word)]
            for kind, word in zip(pattern.types, pattern.words, strict=True)
        ]
        found = set()
        for chosen in itertools.product(*candidates):
            if self._passes(pattern, chosen):
                for ways in itertools.product(
                    *(self._ways(pattern, e, chosen) for e in pattern.edges)
                ):
                    merged = {name: value for way in ways for name, value in way.items()}
                    if all(way.items() <= merged.items() for way in ways):
                        found.add((chosen, tuple(merged[name] for name in pattern.others())))
        if pattern.counts:
            rows = set(Counter(chosen[0] for chosen, _ in found).items())
        else:
            rows = {(*(chosen[at] for at in pattern.named), *rest) for chosen, rest in found}
        return [tuple(cell[0] if isinstance(cell, tuple) else cell for cell in row) for row in rows]
