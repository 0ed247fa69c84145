"""A query with each word resolved: as a JSON form, and as notation that reads back as that form."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.fragments.constraints import UNKNOWN, AnyOf, Wanted, options_of
from keynet.fragments.query import Query
from keynet.fragments.query_types import draft_query
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.form import TEXT_TERMS, WORDS, Draft, DraftVertex
from keynet.graph.notation import literal_text, write
from keynet.graph.values import DATE, EPOCH, NUMBER, TEXT, Condition, ValueRange, to_value
from keynet.node.browsing.probes import weighed
from keynet.node.index.views import View
from keynet.node.search.binding import joined, read
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, Concept, current
from keynet.ontology.lexicon import find_instance
from keynet.ontology.store import Ontology
from keynet.operations.records import (
    Reading,
    ResolvedQuery,
)
from keynet.scoring import NO_BROADENING
from keynet.suggestions import quoted


def spelling(ontology: Ontology, instance: Concept, type_number: int = 0) -> str:
    """Its name, if in a vertex of that type the name means just this instance; else its id."""
    name = instance.name
    with suppress(InputError):
        found = find_instance(ontology, name, type_number) if name else None
        if not found or current(found, ontology.get).number != instance.number:
            return instance.id
        namesakes = [each for each in ontology.candidates(INSTANCE, name) if not each.obsolete]
        if type_number or (len(namesakes) <= 1 and ontology.schema.find(TYPE, name) is None):
            return name
    return instance.id


def resolved(graph: object, vocabulary: Vocabulary, view: View) -> ResolvedQuery:
    """An instance gets its type, unless it has several, since one would then narrow the query."""
    ontology = vocabulary.ontology
    notices: list[str] = []
    drafted = draft_query(graph, ontology, notices)
    query = Query(Draft(drafted.vertices, drafted.edges), vocabulary, NO_BROADENING)
    if not drafted.vertices:
        query.notices.clear()
    query.notices += notices
    vertices, written = [], []
    for at, drafted_vertex in enumerate(query.draft.vertices):
        type_number, *_, weight = drafted_vertex
        if isinstance(wanted := query.constraints[at], AnyOf):
            options = zip(wanted.given, options_of(type_number, wanted), strict=True)
            pairs = [_resolved((own, *each[1:]), one, query, view) for each, (own, one) in options]
            vertex, shown = ({"any": list(each)} for each in zip(*pairs, strict=True))
        else:
            vertex, shown = _resolved(drafted_vertex, wanted, query, view)
        marks: JsonObject = {} if weight == 1 else {"weight": weight}
        marks |= {"absent": True} if at in drafted.absent else {}
        vertices.append({"id": str(at)} | vertex | marks)
        written.append({"id": str(at)} | shown | marks)
    edges = [
        {"source": str(source), "type": ontology.get(RELATION, number).id, "target": str(target)}
        for source, target, number in query.draft.edges
    ]
    rest: JsonObject = {"edges": edges}
    if drafted.terms or not vertices:
        rest[TEXT_TERMS] = [term.to_json() for term in drafted.terms]
    notation = write({"vertices": written} | rest)
    return ResolvedQuery({"vertices": vertices} | rest, notation, tuple(query.notices))


def _resolved(
    vertex: DraftVertex, wanted: Wanted, query: Query, view: View
) -> tuple[JsonObject, JsonObject]:
    """What a vertex names: for the JSON form, and for the notation."""
    ontology = query.vocabulary.ontology
    type_number, text, name, literal, _ = vertex
    fields: JsonObject = {}
    shown: JsonObject = {}
    if wanted == UNKNOWN:
        fields = {"instance": text, "name": name or text}
    elif isinstance(wanted, list):
        fields = literal or {}
        if "word" in fields:
            fields = _value(fields["word"], wanted, type_number, query, view)
        if _is_date(fields.get("value")):  # it needs no quotes
            shown = {"word": fields["value"], "value": None}
    elif wanted:
        instance = ontology.get(INSTANCE, wanted)
        if not type_number and len(instance.types) == 1:
            type_number = ontology.usual_type(instance)
        fields = {"instance": instance.id, "name": instance.name or instance.id}
        shown = {"instance": spelling(ontology, instance, type_number)}
    fields = ({"type": ontology.get(TYPE, type_number).id} if type_number else {}) | fields
    return fields, {key: each for key, each in (fields | shown).items() if each is not None}


def resolved_words(query: JsonObject, vocabulary: Vocabulary, view: View) -> ResolvedQuery:
    """The same for a query that has plain words."""
    question = read(query[WORDS], vocabulary, view)
    found = resolved(joined(query, question.graph), vocabulary, view)
    readings = tuple(Reading(**each) for each in question.readings())
    return replace(found, notices=(*question.notices, *found.notices), readings=readings)


def names_only(words: str, vocabulary: Vocabulary, view: View) -> ResolvedQuery:
    """What plain words name, for a client that would take a denial for a claim."""
    question = read(words, vocabulary, view, alternatives=False)
    vertices = [each for each in question.graph["vertices"] if not each.get("absent")]
    if not vertices:
        hint = "Use names that the ontology has, or upgrade this client to search by any words."
        raise InputError(f"nothing in {quoted(words)} is a known name or value", hint)
    found = resolved({"vertices": vertices, "edges": question.graph["edges"]}, vocabulary, view)
    unused = [p["name"] for p in question.readings() if p["absent"] or p["kind"] == "words"]
    notices = [f"left out {', '.join(map(quoted, unused))}"] * bool(unused)
    return replace(found, notices=(*question.notices, *notices, *found.notices))


def _is_date(value: object) -> bool:
    return isinstance(value, str) and to_value(value)[0] == DATE


def _value(
    word: str, conditions: list[Condition], type_number: int, query: Query, view: View
) -> JsonObject:
    """`2020` may be a number, a text or a year of dates, and the JSON form has to say which."""
    readings = [_fields(word, each) for each in conditions]
    if len(readings) == 1:
        return readings[0]
    typed = {"type": query.vocabulary.ontology.get(TYPE, type_number).id} if type_number else {}
    stored = [
        each
        for each in readings
        if weighed(
            {"vertices": [typed | each]}, query.vocabulary, view, NO_BROADENING
        ).probes.may_be_whole
    ]
    if len(stored) > 1:
        others = " and ".join(map(literal_text, stored[1:]))
        query.notices.append(
            f"{word} is read as {literal_text(stored[0])}; labels also have {others}"
        )
    return (stored or readings)[0]


def _fields(word: str, condition: Condition) -> JsonObject:
    if not isinstance(condition, ValueRange):
        return {"like": word}
    kind, *ends = condition
    if kind == TEXT:
        return {"value" if ends[0] == ends[1] else "like": word}
    if kind != NUMBER:
        low, dots, high = (part.strip() for part in word.partition(".."))
        ends = list(map(_date, (low, high if dots else low), ends))
    if ends[0] == ends[1]:
        return {"value": ends[0]}
    return {key: end for key, end in zip(("min", "max"), ends, strict=True) if end is not None}


def _date(written: str, seconds: float | None) -> str | None:
    """An end of a range of dates. A year or a month gives its first or last day."""
    if seconds is None or to_value(written)[0] == DATE:
        return written or None
    return (EPOCH + timedelta(seconds=seconds // 1)).date().isoformat()
