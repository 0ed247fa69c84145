"""From what a caller gave to a `Query`. Plain words are read here, wherever they came from."""

from __future__ import annotations

from keynet.files.json_values import JsonObject
from keynet.fragments.kernel import concept_term
from keynet.fragments.query import Query
from keynet.fragments.query_types import draft_query
from keynet.fragments.vocabulary import Vocabulary
from keynet.fragments.word_probes import phrase_terms
from keynet.graph.form import TEXT_TERMS, Draft, words_in
from keynet.node.index.views import View
from keynet.text.questions import Question, read_question


def bind(
    graph: object, vocabulary: Vocabulary, view: View, broaden: float, strict: bool = False
) -> Query:
    """`graph` is a JSON form, or a `Draft` that is numbered by the present ontology.

    A `strict` query is one that a label must contain.
    """
    if type(graph) is Draft:
        return Query(graph, vocabulary, broaden)
    notices: list[str] = []
    if (words := words_in(graph)) is not None:
        assert isinstance(graph, dict)
        question = read_question(words, vocabulary, _IndexUsage(view), strict=strict)
        graph, notices = joined(graph, question.graph), question.notices
    drafted = draft_query(graph, vocabulary.ontology, notices)
    query = Query(drafted, vocabulary, broaden, view.text_share if drafted.terms else 0.0)
    query.notices += notices
    return query


def read(words: str, vocabulary: Vocabulary, view: View, alternatives: bool = True) -> Question:
    return read_question(words, vocabulary, _IndexUsage(view), alternatives=alternatives)


def joined(query: JsonObject, read: JsonObject) -> JsonObject:
    """What was read of a query's words, after the graph that the query has itself."""
    whole = {TEXT_TERMS: [], **read}
    if query.get("vertices") or query.get(TEXT_TERMS):
        whole["vertices"] = [each | {"id": f"word {each['id']}"} for each in read["vertices"]]
        whole["edges"] = [
            each | {end: f"word {each[end]}" for end in ("source", "target")}
            for each in read["edges"]
        ]
        for key, part in whole.items():
            own = query.get(key) or []
            whole[key] = [*own, *part] if isinstance(own, list | tuple) else own
    return whole


class _IndexUsage:
    def __init__(self, view: View) -> None:
        self._view = view

    def phrases(self, phrases: list[list[int]]) -> list[int]:
        terms = list(map(phrase_terms, phrases))
        counts = iter(self._view.counts([term for each in terms for term in each]))
        return [min([next(counts) for _ in each]) for each in terms]

    def concept(self, kind: int, number: int) -> int:
        return self._view.counts([concept_term(kind << 60 | number)])[0]
