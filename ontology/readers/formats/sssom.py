"""SSSOM mapping sets, as thesaurus links."""

from __future__ import annotations

from collections.abc import Iterable

from keynet.errors import InputError
from keynet.files.iris import obo_curie
from keynet.files.sssom import MappingRow, MappingSet
from keynet.limits import MAX_NAME_CHARS
from keynet.ontology.names import fold, local_name
from keynet.ontology.readers.assembly.draft import (
    RELATED_WEIGHT,
    ConceptMapping,
    MappedConcept,
    OntologyDraft,
    Origin,
)

#: For each kind of mapping, what the object is worth in a search for the subject, and the reverse.
_WEIGHTS = {
    "exact": (0.9, 0.9),
    "close": (0.7, 0.7),
    "broad": (RELATED_WEIGHT, 0.8),
    "related": (RELATED_WEIGHT, RELATED_WEIGHT),
}
#: By their local names. A narrow mapping is a broad one from the other end.
_PREDICATES = {
    "exact": "exactMatch equivalentClass sameAs IAO:0100001",
    "close": "closeMatch crossSpeciesExactMatch crossSpeciesCloseMatch",
    "broad": "broadMatch broader subClassOf crossSpeciesBroadMatch",
    "narrow": "narrowMatch narrower crossSpeciesNarrowMatch",
    "related": "relatedMatch related mappingRelation hasDbXref seeAlso",
}
_KINDS = {fold(name): kind for kind, names in _PREDICATES.items() for name in names.split()}


def declare_mappings(
    draft: OntologyDraft, lines: Iterable[tuple[int, str]], origin: Origin
) -> None:
    mappings = MappingSet(lines, origin.source or "")
    line = 0
    for line, cells in mappings.records():
        try:
            row = mappings.row(line, cells)
        except InputError as error:
            draft.note_repair(
                origin, "skipped malformed mappings", f"line {line} ({error.message})"
            )
            continue
        ends = _end(mappings, row, "subject"), _end(mappings, row, "object")
        if (kind := _kind(mappings, row.predicate)) is None:
            repair = "skipped mappings whose predicate is no kind of match"
            draft.note_repair(origin, repair, row.predicate)
        elif any(len(end.id) > MAX_NAME_CHARS for end in ends):
            draft.note_repair(origin, "skipped mappings with overlong ids", f"line {line}")
        elif all(fold(end.id) for end in ends):
            if kind == "narrow":
                kind, ends = "broad", ends[::-1]
            factor = 1 if row.confidence is None or row.negated else row.confidence
            forward, back = (round(factor * weight, 6) for weight in _WEIGHTS[kind])
            draft.mappings.append(ConceptMapping(origin, *ends, kind, (forward, back), row.negated))
    if not line:
        raise InputError("there is no mapping", "Check that the file is whole.").at(origin.source)


def _kind(mappings: MappingSet, predicate: str) -> str | None:
    name = local_name(mappings.expand(predicate))
    return _KINDS.get(fold(name)) or _KINDS.get(fold(name.partition(":")[2]))


def _end(mappings: MappingSet, row: MappingRow, end: str) -> MappedConcept:
    identifier = row.subject if end == "subject" else row.object
    iri, name = mappings.expand(identifier), row.cells.get(f"{end}_label", "")
    return MappedConcept(obo_curie(iri) or identifier, iri, " ".join(name.split())[:MAX_NAME_CHARS])
