"""SSSOM mapping sets: a label for each subject, with an edge to each thing that it is mapped to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from keynet.client.readers.annotations.labels import AnnotationLabel, RowGroups, term
from keynet.client.readers.annotations.rows import Row
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.files.sssom import BUILT_IN_PREFIXES, MappingSet
from keynet.graph.entry import FALLBACK_TYPE, Entry
from keynet.ontology.names import fold

#: The predicates that the specification recommends are in these vocabularies.
_STANDARD = (
    *(f"{prefix}:" for prefix in (*BUILT_IN_PREFIXES, "oboInOwl", "oio")),
    *BUILT_IN_PREFIXES.values(),
)
_ROLES = {
    "subject_id": "source",
    "subject_label": "source_name",
    "predicate_id": "relation",
    "predicate_modifier": "negated",
    "object_id": "target",
}
#: An edge's own keys, and those that a route would take for its cost.
_TAKEN = ("source", "target", "type", "index", "weight", "cost")
_NO_TERM = "sssom:NoTermFound"
_LEAST_WEIGHT = 0.0001


def read_sssom(source: Source, options: ReadSettings) -> Iterator[Entry]:
    mappings = MappingSet(source.lines(is_held=True), source.name)
    return _entries(mappings, mappings.records(), source, options)


def read_sssom_document(
    document: JsonObject, source: Source, line: int, options: ReadSettings
) -> Iterator[Entry]:
    """The JSON form of a set, whose `mappings` are objects with the columns' names as keys."""
    if not all(isinstance(each, dict) for each in document["mappings"]):
        hint = "Give each a subject_id, a predicate_id and an object_id."
        raise InputError("`mappings` is not a list of objects", hint).at(source.name, line)
    records = ((line, _cells(each)) for each in document["mappings"])
    return _entries(MappingSet((), source.name), records, source, options)


def _cells(mapping: JsonObject) -> Row:
    return {
        key: "|".join(map(str, value)) if isinstance(value, list) else str(value)
        for key, value in mapping.items()
        if value not in (None, "", [])
    }


def _entries(
    mappings: MappingSet, records: Iterable[tuple[int, Row]], source: Source, options: ReadSettings
) -> Iterator[Entry]:
    groups, predicates, columns = RowGroups(), dict[str, None](), dict[str, str]()
    # Other files have labels for the same subjects, which these must not replace.
    prefix = f"{source.stem}/" if source.stem else ""
    for line, cells in records:
        subject = cells.get("subject_id") or cells.get("subject_label", "")
        groups.add(prefix + subject, source.name, line, cells)
        predicates[cells.get("predicate_id", "")] = None
        columns |= cells
    options.report.column_roles(
        source.name, ((key, _ROLES.get(key, "edge key")) for key in columns)
    )
    standard = [each for each in predicates if each.startswith(_STANDARD)]
    yield from options.format_terms([FALLBACK_TYPE], standard)
    yield from groups.entries(partial(_add, mappings, options), options)


def _add(mappings: MappingSet, options: ReadSettings, label: AnnotationLabel, cells: Row) -> None:
    row = mappings.row(label.line, cells)
    subject_name, object_name = cells.get("subject_label"), cells.get("object_label")
    # An end with a label and no id is a literal.
    subject = row.subject if "subject_id" in cells else subject_name
    target = row.object if "object_id" in cells else object_name
    label.title = label.title or subject_name
    if row.negated or row.confidence == 0 or not (subject and target):
        label.deny(subject or _NO_TERM, row.predicate, target or _NO_TERM)
        return
    # Things that match often share a name, which could then no longer be used in a query.
    is_namesake = fold(object_name or "") == fold(subject_name or "")
    vertex = term(target, None if is_namesake else object_name)
    keys: JsonObject = {k: cell for k, cell in cells.items() if k not in _ROLES and k not in _TAKEN}
    if row.confidence:
        keys["confidence"] = row.confidence
        if not options.is_graph:
            vertex["weight"] = max(row.confidence, _LEAST_WEIGHT)
    label.claim(term(subject, subject_name, options.subject_type), row.predicate, vertex, keys)
