"""Drafting a query in which a vertex has several types, or has a term for a type."""

from __future__ import annotations

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import SKIP_UNKNOWN, Draft, blame, draft, is_about_a_type
from keynet.limits import MAX_OPTIONS, MAX_QUERY_VERTICES
from keynet.ontology.concept import INSTANCE, TYPE, Concept, ancestors, current, listing
from keynet.ontology.intersections import most_specific
from keynet.ontology.lexicon import find_instance
from keynet.ontology.punning import stated_types
from keynet.ontology.store import Ontology
from keynet.suggestions import quoted

_MEANINGS = ("instance", "value", "min", "max", "like", "word", "quoted")


def draft_query(graph: object, ontology: Ontology, notices: list[str]) -> Draft:
    """`draft`, which on its own knows only single types. Appends to `notices`."""
    if isinstance(graph, dict) and SKIP_UNKNOWN in graph and graph[SKIP_UNKNOWN] is True:
        graph = _without_unknown(graph, ontology, notices)
    try:
        return draft(graph, ontology.schema, query=True)
    except InputError as error:
        if not is_about_a_type(error):
            raise
    assert isinstance(graph, dict)  # or no vertex would have been blamed
    vertices = list(graph["vertices"])
    for at, vertex in enumerate(vertices[:MAX_QUERY_VERTICES]):
        try:
            if isinstance(vertex, dict) and vertex.get("type") is not None:
                vertices[at] = _with_one_type(vertex, ontology, notices)
        except InputError as error:
            raise blame(error, "vertices", at, "type") from None
    return draft(graph | {"vertices": vertices}, ontology.schema, query=True)


def _without_unknown(graph: JsonObject, ontology: Ontology, notices: list[str]) -> JsonObject:
    """The query without the unknown instances that have no edge, unless nothing else is asked."""
    drafted = draft_query(graph | {SKIP_UNKNOWN: False}, ontology, [])
    ends = {end for edge in drafted.edges for end in edge[:2]}
    unknown = {
        at: text
        for at, (_, text, *_) in enumerate(drafted.vertices)
        if text and at not in ends and not ontology.candidates(INSTANCE, text)
    }
    if not unknown or len(unknown.keys() | set(drafted.absent)) == len(drafted.vertices):
        return graph
    notices.append(
        f"left out, since the ontology lacks them: {quoted(', '.join(unknown.values()))}"
    )
    return graph | {"vertices": [v for at, v in enumerate(graph["vertices"]) if at not in unknown]}


def _with_one_type(vertex: JsonObject, ontology: Ontology, notices: list[str]) -> JsonObject:
    numbers, terms, unknown = stated_types(ontology, vertex["type"])
    if unknown:
        raise ontology.schema.unknown(TYPE, unknown[0])
    meaning = {key: vertex[key] for key in _MEANINGS if vertex.get(key) is not None}
    rest = {key: each for key, each in vertex.items() if key not in (*_MEANINGS, "type")}
    if terms and "any" in vertex:
        raise ontology.schema.unknown(TYPE, terms[0].id)
    meanings = _instances_below(terms, meaning, ontology, notices) if terms else [meaning]
    stated = most_specific(ontology, (ontology.get(TYPE, each) for each in numbers))
    types = (
        [{"type": each.id} for each in _below_all(stated, ontology, notices)] if stated else [{}]
    )
    options = [own | each for own in types for each in meanings]
    if len(options) > 1 and "any" in vertex:
        raise InputError("a vertex has `any`, and several types", "Give each alternative its type.")
    return rest | (options[0] if len(options) == 1 else {"any": options})


def _instances_below(
    terms: list[Concept], meaning: JsonObject, ontology: Ontology, notices: list[str]
) -> list[JsonObject]:
    """What a vertex with these terms for types may be."""
    if not meaning:
        return [{"instance": each.id} for each in _below_all(terms, ontology, notices)]
    text = str(meaning.get("instance") or meaning.get("word") or next(iter(meaning.values())))
    found = ontology.with_id(text) or find_instance(ontology, text, 0)
    lineage = ancestors(current(found, ontology.get), ontology.get) if found else {}
    if not found or any(each.number not in lineage for each in terms):
        raise InputError(
            f"{quoted(text)} is not a kind of {listing(terms)}", "Leave the vertex's type out."
        )
    return [{"instance": found.id}]


def _below_all(concepts: list[Concept], ontology: Ontology, notices: list[str]) -> list[Concept]:
    """The most general concepts that are a kind of each of these; or else the first of these."""
    if len(concepts) == 1:
        return concepts
    first, wanted = concepts[0], {each.number for each in concepts}
    is_term = first.kind == INSTANCE
    kin = ontology.descendants(first) if is_term else ontology.schema.concepts[TYPE].values()
    found = {c.number: c for c in kin if wanted <= ancestors(c, ontology.get).keys()}
    general = [each for each in found.values() if found.keys().isdisjoint(each.above)]
    if not 0 < len(general) <= MAX_OPTIONS:
        how_many = "too many things are" if general else "nothing is"
        notices.append(f"{how_many} all of {listing(concepts)}; only the first is searched for")
        return [first]
    return general
