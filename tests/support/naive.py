"""The ranking of docs/ranking.md, in plain sets and loops. It shares no code with the engine."""

import math
from collections import Counter, defaultdict
from itertools import permutations, product

ANY = ("any",)


class Naive:
    def __init__(self, ontology):
        self.parents = {}
        for kind, key in (("type", "name"), ("relation", "name"), ("instance", "id")):
            for entry in ontology[f"{kind}s"]:
                self.parents[kind, entry[key]] = [(kind, each) for each in entry.get("parents", [])]
        self.usual_type = {entry["id"]: entry["type"] for entry in ontology["instances"]}
        self.labels = {}  # in the order of registration
        self.index = defaultdict(dict)
        # Of the latest search:
        self.scores, self.wholes, self.order = {}, set(), []

    def add(self, label):
        if label["id"] in self.labels:
            self.remove(label["id"])
        self.labels[label["id"]] = label, self.terms(label)
        for term, own in self.labels[label["id"]][1].items():
            self.index[term][label["id"]] = own

    def remove(self, label_id):
        for term in self.labels.pop(label_id)[1]:
            del self.index[term][label_id]

    def distances(self, concept):
        found = {concept: 0}
        for parent in self.parents.get(concept, []):
            for above, far in self.distances(parent).items():
                found[above] = min(found.get(above, 99), far + 1)
        return found

    def read(self, graph):
        """Each vertex's type, its instance or value or None, and its weight; and distinct edges."""
        vertices = {}
        for v in graph.get("vertices", ()):
            name = v.get("type") or self.usual_type.get(v.get("instance"))
            named = ("instance", v["instance"]) if "instance" in v else None
            if "value" in v or "min" in v:
                named = ("value", v.get("min", v.get("value")), v.get("max", v.get("value")))
            vertices[v["id"]] = ("type", name) if name else ANY, named, v.get("weight", 1)
        edges = {
            (e["source"], ("relation", e["type"]), e["target"]) for e in graph.get("edges", ())
        }
        return vertices, edges

    @staticmethod
    def two_edges(edges):
        """Each two edges at a vertex: shape, centre, then (outward, relation, end) twice."""
        arms = [(s, (True, r, t)) for s, r, t in edges if s != t]
        arms += [(t, (False, r, s)) for s, r, t in edges if s != t]
        for (centre, first), (other, second) in permutations(arms, 2):
            if centre == other:
                yield ("pair" if first[2] == second[2] else "path"), centre, first, second

    @staticmethod
    def canonical(shape, outward, places):
        arms = (outward[0], *places[1:3]), (outward[1], *places[3:5])
        return shape, places[0], *sorted(arms, key=repr)

    def terms(self, label):
        vertices, edges = self.read(label)
        terms, times = {}, Counter()
        up = self.distances

        def emit(term, *ids, counted=False, implied=False):
            own = min(level(vertices[i][2]) for i in ids)
            terms[term] = max(terms.get(term, 0), own - implied * (own // 16))
            times[term] += counted
            if 1 < times[term] <= 4:
                terms["repeat", times[term], term] = 64

        def forms(i):
            return [each for each in vertices[i][:2] if each]

        for i, (kind, named, _) in vertices.items():
            for t in [*up(kind), ANY]:
                emit(("vertex", t, ANY), i, counted=True)
                for above in up(named) if named else ():
                    emit(("vertex", t, above), i, implied=above != named)
        for s, relation, t in edges:
            starts, ends = ([x for form in forms(i) for x in up(form)] for i in (s, t))
            for r in up(relation):
                for start in [ANY, *starts]:
                    emit(("edge", start, r, ANY), s, t, counted=True)
                    if s == t:
                        emit(("loop", start, r), s)
                for end in ends:
                    emit(("edge", ANY, r, end), s, t, counted=True)
                for start, end in product(starts, ends) if s != t else ():
                    emit(("edge", start, r, end), s, t)
        for shape, centre, first, second in self.two_edges(edges):
            ids = {0: centre, 2: first[2], 4: second[2]}
            kinds = [vertices[i][0] for i in ids.values()]
            bare = [kinds[0], first[1], kinds[1], second[1], kinds[2]]
            variants = [bare]
            for i in (0, 2) if shape == "path" else (0,):
                named = vertices[ids[i]][1]
                if named and named[0] == "instance":
                    variants += [put(bare, i, above) for above in up(named)]
            for places in variants:
                emit(self.canonical(shape, (first[0], second[0]), places), *ids.values())
        return terms

    def probes(self, query, broaden):
        """Each probe's strength, whether the user wrote it, its parents, and if it is required."""
        vertices, edges = self.read(query)
        strength, written, parents = defaultdict(float), set(), defaultdict(set)
        blank, required = (ANY, ANY, None), set()
        has_type = {v["id"] for v in query.get("vertices", ()) if "type" in v}

        def place(concept, vertex=None):
            """What is probed, what was asked for, and whose it is."""
            return blank if concept == ANY else (concept, concept, vertex)

        def factor(at):
            return (0.8 if at[1][0] == "instance" else 0.4) ** self.distances(at[1])[at[0]]

        def add(shape, at, weight, outward=None):
            concepts = [each[0] for each in at]
            probe = self.canonical(shape, outward, concepts) if outward else (shape, *concepts)
            changed = [i for i, each in enumerate(at) if each[0] != each[1]]
            strength[probe] = max(strength[probe], weight * math.prod(map(factor, at)))
            if not changed:
                written.add(probe)
                if all(each[0][0] != "type" or each[2] in has_type for each in at):
                    required.add(probe)
            above = parents[probe]
            whole = blank not in (at[0], at[-1])
            if shape == "vertex" and whole:
                above |= {add(shape, [at[0], blank], weight), add(shape, [blank, at[1]], weight)}
            elif shape == "loop" or (shape == "edge" and whole):
                above.add(add("edge", [at[0], at[1], blank], weight))
                above.add(add("edge", [blank, at[1], at[0 if shape == "loop" else 2]], weight))
            elif shape == "edge":
                for end in {at[0], at[2]} - {blank}:
                    above.add(add("edge", [blank, at[1], blank], weight))
                    above.add(
                        add("vertex", [end, blank][:: 1 if end[0][0] == "type" else -1], weight)
                    )
            elif outward:
                for out, relation, end in ((outward[0], *at[1:3]), (outward[1], *at[3:5])):
                    above.add(add("edge", [at[0], relation, end][:: 1 if out else -1], weight))
            if shape != "vertex" and (whole or shape != "edge"):
                for i, (concept, _, vertex) in enumerate(at):
                    if concept[0] in ("instance", "value"):
                        bare = place(vertices[vertex][0], vertex)
                        above.add(add(shape, put(at, i, bare), weight, outward))
            if shape == "edge" or (shape == "vertex" and not whole):
                for i in changed or range(len(at)):
                    if not whole or at[i][0][0] == "instance":
                        for parent in self.parents.get(at[i][0], []):
                            raised = parent, *at[i][1:]
                            if factor(raised) >= broaden - 1e-9:
                                above.add(add(shape, put(at, i, raised), weight))
            return probe

        stated, with_type = Counter(), Counter()
        typed = {i: place(v[0], i) for i, v in vertices.items()}
        named = {i: place(v[1], i) if v[1] else typed[i] for i, v in vertices.items()}
        for i, (kind, instance, weight) in vertices.items():
            add("vertex", [typed[i], named[i] if instance else blank], weight)
            stated["vertex", kind, ANY] += 1
            with_type["vertex", kind, ANY] += i in has_type
        for s, relation, t in edges:
            weight, r = min(vertices[s][2], vertices[t][2]), place(relation)
            if s == t:
                add("loop", [named[s], r], weight)
                continue
            if named[s][0][0] == named[t][0][0] == "value":
                add("edge", [named[s], r, typed[t]], weight)
                add("edge", [typed[s], r, named[t]], weight)
            else:
                add("edge", [named[s], r, named[t]], weight)
            for i, side in ((s, 1), (t, -1)):
                for end in {typed[i], named[i]}:
                    probe = add("edge", [end, r, blank][::side], weight)
                    stated[probe] += 1
                    with_type[probe] += end != typed[i] or i in has_type
        for shape, centre, first, second in self.two_edges(edges):
            ids = {0: centre, 2: first[2], 4: second[2]}
            bare = [typed[centre], place(first[1]), typed[ids[2]], place(second[1]), typed[ids[4]]]
            weight, outward = min(vertices[i][2] for i in ids.values()), (first[0], second[0])
            add(shape, bare, weight, outward)
            for i in (0, 2) if shape == "path" else (0,):
                if named[ids[i]][0][0] == "instance":
                    add(shape, put(bare, i, named[ids[i]]), weight, outward)
        for probe, count in stated.items():
            countable = {"type", "instance"} & {part[0] for part in probe[1:]}
            for times in range(2, min(count, 4) + 1) if countable else ():
                again = "repeat", times, probe
                strength[again] = strength[probe]
                written.add(again)
                required |= {again} if with_type[probe] >= times else set()
                parents[again].add(probe if times == 2 else ("repeat", times - 1, probe))
        return strength, written, parents, required

    def search(self, query, broaden=0.2, slope=0.35):
        """Every label that shares a weighted probe, as (id, weight), best first."""
        self.order = []
        return self.ranked(query, *self.sums(query, broaden), slope) if self.labels else []

    def sums(self, query, broaden):
        """Each label's sum; that of the query itself; and the sets that a whole match is in."""
        strength, written, parents, required = self.probes(query, broaden)
        general = {parent for above in self.parents.values() for parent in above}
        general = {concept for concept in general if concept[0] == "instance"}
        waived = {p for p in strength if p[0] == "edge" and {p[1], p[3]} <= general}
        parents = defaultdict(set, {probe: above - waived for probe, above in parents.items()})
        levels = {probe: self.having(probe) for probe in strength.keys() - waived}
        everyone, weights = len(self.labels) + 1, {}
        for probe, having in levels.items():
            above = [len(levels[parent]) for parent in parents[probe] - {probe}]
            lost = any(not levels[parent] and parent in written for parent in parents[probe])
            if not having and (lost or probe not in written):
                continue
            rarest = min([count for count in above if count and count >= len(having)] + [everyone])
            gain = math.log(rarest / (len(having) or 0.5))
            shape, places = probe[0], probe[1:]
            structural = probe in written and (
                shape not in ("vertex", "edge")
                or "value" in (place[0] for place in places)
                or (shape == "edge" and ANY not in places)
                or (shape == "edge" and "instance" in (place[0] for place in places))
            )
            edges = [len(levels[each]) for each in parents[probe] if each[0] == "edge"]
            bonus = math.log(everyone / (len(having) or 0.5)) if structural else 0.3
            parts = edges if shape in ("path", "pair") else []
            parts = [len(levels[probe[2]])] if shape == "repeat" else parts
            bonus *= max(parts, default=0) < 0.9 * len(self.labels)
            weights[probe] = strength[probe] * (gain + bonus * gain / (gain + 0.02))
        sums = {
            key: sum(weight * levels[probe].get(key, 0) / 64 for probe, weight in weights.items())
            for key in self.labels
        }
        return sums, sum(weights.values()), [set(levels[each]) for each in required - waived]

    def ranked(self, query, sums, ideal_sum, required, slope):
        norms = {key: self.norm(label) for key, (label, _) in self.labels.items()}
        mean = sum(norms.values()) / len(norms)
        scores = {key: sums[key] / (slope * n + (1 - slope) * mean) for key, n in norms.items()}
        ideal = ideal_sum / (slope * self.norm(query) + (1 - slope) * mean)
        boosts = {key: label.get("boost", 1) for key, (label, _) in self.labels.items()}
        self.scores = {key: score * boosts[key] / ideal for key, score in scores.items() if score}
        self.wholes = set(self.scores).intersection(*required) if required else set()
        self.order = sorted(
            self.scores, key=lambda key: (key not in self.wholes, -self.scores[key], norms[key])
        )
        return self.weighted(self.labels)

    def weighted(self, kept):
        """The latest search's answer, had it been among just these labels."""
        ranked = [key for key in self.order if key in kept]
        whole = [self.scores[key] for key in ranked if key in self.wholes]
        near = [self.scores[key] for key in ranked if key not in self.wholes]
        shrink = min(1, 0.99 * whole[-1] / near[0]) if whole and near else 1
        scores = whole + [score * shrink for score in near]
        return [(key, score / max(1, scores[0])) for key, score in zip(ranked, scores, strict=True)]

    def having(self, probe):
        """The labels with a term that answers the probe, each with the highest such level."""
        terms = [probe]
        if probe[0] in ("path", "pair"):
            shape, centre, first, second = probe
            choices = map(self.below, (centre, *first[1:], *second[1:]))
            terms = [
                self.canonical(shape, (first[0], second[0]), each) for each in product(*choices)
            ]
        elif any(isinstance(part, tuple) and part[0] == "value" for part in probe):
            terms = [t for t in self.index if len(t) == len(probe) and all(map(meets, probe, t))]
        found = {}
        for term in terms:
            for key, own in self.index.get(term, {}).items():
                found[key] = max(own, found.get(key, 0))
        return found

    def below(self, concept):
        if concept == ANY:
            return [each for each in self.parents if each[0] == "type"]
        if concept[0] == "instance":
            return [concept]
        return [each for each in self.parents if concept in self.distances(each)]

    def norm(self, graph):
        vertices, edges = self.read(graph)
        mass = {i: (level(vertex[2]) / 64) ** 5 for i, vertex in vertices.items()}
        return math.sqrt(sum(mass.values()) + sum(min(mass[s], mass[t]) for s, _, t in edges)) or 1

    def containing(self, query):
        """The ids of the labels that contain the query, by trying every mapping."""
        wanted, asked = self.read(query)
        stated = {v["id"]: "type" in v for v in query["vertices"]}
        found = set()
        for key, (label, _) in self.labels.items():
            vertices, edges = self.read(label)
            edges = {(s, r, t) for s, relation, t in edges for r in self.distances(relation)}

            def fits(i, j, vertices=vertices):
                kind, named, _ = vertices[j]
                return (not stated[i] or wanted[i][0] in self.distances(kind)) and (
                    not wanted[i][1]
                    or (named and any(meets(wanted[i][1], each) for each in self.distances(named)))
                )

            for image in permutations(vertices, len(wanted)):
                at = dict(zip(wanted, image, strict=True))
                if all(map(fits, at, image)) and all(
                    (at[s], r, at[t]) in edges for s, r, t in asked
                ):
                    found.add(key)
                    break
        return found


def level(weight):
    return max(1, round(64 * weight**0.2))


def put(places, index, concept):
    return [*places[:index], concept, *places[index + 1 :]]


def meets(asked, own):
    if isinstance(asked, tuple) and asked[0] == "value":
        return own[0] == "value" and not isinstance(own[1], str) and asked[1] <= own[1] <= asked[2]
    return asked == own


def assert_same_ranking(found, expected, top):
    """`found` is the top of `expected`, but for the order of weights that rounding could swap."""
    close = 2e-4
    weights = dict(expected)
    assert len({key for key, _ in found}) == len(found) == min(top, len(expected))
    for (key, weight), (_, in_its_place) in zip(found, expected, strict=False):
        assert abs(weight - in_its_place) < close
        assert abs(weight - weights[key]) < close
