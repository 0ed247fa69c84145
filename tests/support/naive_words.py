"""The ranking of words and denials in docs/ranking.md, for texts of plain lower-case words."""

import math
from collections import Counter
from itertools import pairwise

import worlds
from naive import Naive, level

FUNCTION_WORDS = {"the"}
WORDS = ["new", "potato", "sage", "soil", "rain", "frost", "mulch", "compost", "the"]


class NaiveWithWords(Naive):
    def __init__(self, ontology):
        super().__init__(ontology)
        self.names = {each["id"]: each["name"] for each in ontology["instances"]}

    def fields(self, label):
        """The words of the title, the text and each vertex, with what each word counts."""
        fields = [(label.get("title", ""), 2), (label.get("text", ""), 1)]
        for vertex in label.get("vertices", ()):
            name = self.names.get(vertex.get("instance")) or vertex.get("value")
            if isinstance(name, str):
                fields.append((name, (level(vertex.get("weight", 1)) / 64) ** 5))
        return [(text.split(), weight) for text, weight in fields]

    def impacts(self, label):
        frequencies, fields = Counter(), self.fields(label)
        for words, weight in fields:
            for term in [*zip(words), *pairwise(words)]:
                frequencies[term] += weight
        length = sum(len(words) * min(weight, 1) for words, weight in fields)
        k = 1.4 * (length / 100) ** 0.6
        return {term: max(1, int(64 * f / (f + k) + 0.5)) / 64 for term, f in frequencies.items()}

    def is_mostly_text(self, label):
        title, text, *names = (len(words) for words, _ in self.fields(label))
        return text > 0 or title > sum(names)

    def has_phrase(self, label, words):
        return any(
            own[at : at + len(words)] == words
            for own, _ in self.fields(label)
            for at in range(len(own))
        )

    def has_vertex(self, vertex):
        return self.containing({"vertices": [vertex]})

    def boosts(self, terms, graph_share):
        """Of each word and pair; and the pairs, which a label that is just the query may lack."""
        boosts, repeats = Counter(), Counter()
        for term in terms:
            words, is_phrase = term["text"].split(), term.get("phrase", False)
            kept = searched(term)
            pairs = [p for p in pairwise(words) if kept == words or FUNCTION_WORDS.isdisjoint(p)]
            least = 0.05 if term.get("optional") else 1
            scale = term.get("weight", 1) * 5 * (least / 5) ** graph_share
            for probe in [*zip(kept), *pairs]:
                repeats[probe, least] += 1
                own = 1 if len(probe) == 1 or is_phrase else 0.25
                boosts[probe] = max(boosts[probe], scale * own * math.sqrt(repeats[probe, least]))
        return boosts

    def losses(self, query, impacts):
        """The share of its score that each label loses."""
        denials = [
            (vertex.get("weight", 1), self.has_vertex(vertex))
            for vertex in query["vertices"]
            if vertex.get("absent")
        ]
        for term in (each for each in query["text_terms"] if each.get("absent")):
            words = searched(term)
            pairs = list(pairwise(words)) if term.get("phrase") else []
            for probe in pairs or zip(words):
                having = {key for key, own in impacts.items() if probe in own}
                denials.append((term.get("weight", 1) / (len(pairs) or 1), having))
        count = len(query["vertices"]) + sum(not t.get("optional") for t in query["text_terms"])
        share = 0.5 * (2 / max(count, 2)) ** 2.5
        share = min(share, 0.9 / max(sum(weight for weight, _ in denials), 1))
        return {key: share * sum(w for w, having in denials if key in having) for key in impacts}

    def search(self, query, broaden=0.2, slope=0.35):
        labels = {key: label for key, (label, _) in self.labels.items()}
        self.order = []
        if not labels:
            return []
        asked = [each for each in query["text_terms"] if not each.get("absent")]
        text_share = sum(map(self.is_mostly_text, labels.values())) / len(labels)
        impacts = {key: self.impacts(label) for key, label in labels.items()}
        sums, ideal_sum, required = self.sums(positive(query), broaden)
        needed = {word for each in asked if not each.get("optional") for word in searched(each)}
        required += ({key for key in labels if (word,) in impacts[key]} for word in needed)
        for probe, boost in self.boosts(asked, 1 - text_share).items():
            having = sum(probe in own for own in impacts.values())
            weight = boost * math.log(1 + (len(labels) - having + 0.5) / (having + 0.5))
            ideal_sum += weight / 2 * (len(probe) == 1)
            for key in sums:
                sums[key] += weight * impacts[key].get(probe, 0)
        phrases = [searched(t) for t in asked if t.get("phrase") and not t.get("optional")]
        for key, loss in self.losses(query, impacts).items():
            sums[key] *= (1 - loss) * all(self.has_phrase(labels[key], each) for each in phrases)
            if loss and required:
                required[0].discard(key)
        if not any(sums.values()):
            return []
        slope *= 1 - text_share * bool(asked)
        return self.ranked(positive(query), sums, ideal_sum, required, slope)

    def matching_exactly(self, query):
        found = self.containing(positive(query))
        for vertex in query["vertices"]:
            found -= self.has_vertex(vertex) if vertex.get("absent") else set()
        for term in (each for each in query["text_terms"] if not each.get("optional")):
            words, is_wanted = searched(term), not term.get("absent")
            for phrase in [words] if term.get("phrase") else [[each] for each in words]:
                found = {
                    k for k in found if self.has_phrase(self.labels[k][0], phrase) == is_wanted
                }
        return found


def searched(term):
    words = term["text"].split()
    return words if term.get("phrase") else [w for w in words if w not in FUNCTION_WORDS] or words


def positive(query):
    vertices = [each for each in query["vertices"] if not each.get("absent")]
    ids = {each["id"] for each in vertices}
    edges = [each for each in query["edges"] if {each["source"], each["target"]} <= ids]
    return {"vertices": vertices, "edges": edges}


def text(rng, most):
    return " ".join(rng.choices(WORDS, k=rng.randint(1, most)))


def label(rng, label_id):
    """With a graph, a title, a text, or several of them."""
    made = worlds.label(rng, label_id) if rng.random() < 0.7 else {"id": label_id}
    if "vertices" in made and rng.random() < 0.2:
        made["vertices"].append({"id": "said", "type": "Thing", "value": text(rng, 3)})
    if rng.random() < 0.5:
        made["text"] = text(rng, 25)
    if rng.random() < 0.5 or len(made) == 1:
        made["title"] = text(rng, 4)
    return made


def query(rng):
    made = worlds.query(rng) if rng.random() < 0.6 else {"vertices": [], "edges": []}
    for vertex in made["vertices"]:
        if vertex.keys() & {"type", "instance"} and rng.random() < 0.25:
            vertex["absent"] = True
    terms = [{"text": text(rng, 3)} for _ in range(rng.randint(0, 3))]
    for term in terms:
        term |= {key: True for key in ("phrase", "absent", "optional") if rng.random() < 0.25}
        term |= {"weight": 0.4} if rng.random() < 0.2 else {}
    return made | {"text_terms": terms}
