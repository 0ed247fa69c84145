"""GA4GH phenopackets, versions 1 and 2: a label or a query for each patient.

A label has what is known of the patient, the diagnosis too. A query has only the phenotypic
features, since the diagnosis is what it is to find.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from keynet.client.readers.annotations.hpo import DISEASE, GENE, HAS_PHENOTYPE
from keynet.client.readers.annotations.labels import AnnotationLabel, term
from keynet.client.readers.denials import DenialTally
from keynet.client.readers.settings import ReadSettings
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.denials import is_denied
from keynet.graph.entry import FALLBACK_TYPE, Entry, LabelEntry
from keynet.graph.form import SKIP_UNKNOWN
from keynet.suggestions import quoted

_PATIENT, _BIOSAMPLE, _SEX = "Patient", "Biosample", "Sex"
_HAS_DISEASE, _HAS_VARIANT_IN, _HAS_SEX = "has disease", "has variant in", "has sex"
_HAS_BIOSAMPLE, _TAKEN_FROM = "has biosample", "taken from"
_HAS_MEASUREMENT, _TREATED_WITH = "has measurement", "treated with"
_TYPES = (_PATIENT, _BIOSAMPLE, _SEX, DISEASE, GENE, FALLBACK_TYPE)
_RELATIONS = (
    *(HAS_PHENOTYPE, _HAS_DISEASE, _HAS_VARIANT_IN, _HAS_SEX),
    *(_HAS_BIOSAMPLE, _TAKEN_FROM, _HAS_MEASUREMENT, _TREATED_WITH),
)
_TREATMENTS = (
    "treatment.agent",
    "procedure.code",
    "radiationTherapy.modality",
    "therapeuticRegimen.ontologyClass",
)
#: The keys of a feature's or a disease's edge, and where each version has them.
_DETAILS = {
    "onset": (
        *("onset.ontologyClass.id", "onset.age.iso8601duration"),
        *("classOfOnset.id", "ageOfOnset.age"),
    ),
    "severity": ("severity.id",),
    "modifier": ("modifiers.id",),
}
# Protobuf's JSON may give the member of an enumeration by its name or by its number.
_SEXES = {"FEMALE": "female", "1": "female", "MALE": "male", "2": "male"}
_REJECTED, _UNSOLVED = ("REJECTED", "1"), ("UNSOLVED", "4")


class _Patient(NamedTuple):
    id: str | None
    packet: JsonObject
    #: The `family` or the `cohort` that it is in.
    keys: JsonObject


class _Finding(NamedTuple):
    relation: str
    vertex: JsonObject
    is_denied: bool = False
    keys: JsonObject = {}  # noqa: RUF012


def phenopacket_entries(
    document: JsonObject,
    default_id: str | None,
    source: str,
    line: int | None,
    options: ReadSettings,
) -> Iterator[Entry]:
    """The labels of a phenopacket, a family or a cohort; or, as queries, each patient alone."""
    tally = DenialTally()
    try:
        patients = _patients(document, default_id, with_relatives=not options.is_query)
    except InputError as error:
        options.report.bad_record(error.at(source, line))
        return
    yield from options.format_terms(_TYPES, _RELATIONS)
    for patient in patients:
        try:
            if options.is_query:
                # `phenopacket_query` gets it in its turn, so that a bad one stops no other.
                yield LabelEntry(_alone(patient), source, line)
            elif label := _label(patient, options.subject_type or _PATIENT, tally):
                yield label.entry(source, line or 0)._replace(line=line, lines=None)
        except InputError as error:
            options.report.bad_record(error.at(source, line), patient.id)
    tally.note(source, options.report)


def _alone(patient: _Patient) -> JsonObject:
    features = _all(patient.packet, "phenotypicFeatures")
    return patient.packet | {"id": patient.id, "phenotypicFeatures": features}


def phenopacket_query(document: JsonObject) -> JsonObject:
    """The query for a phenopacket, or for a family's proband."""
    patients = _patients(document, None, with_relatives=False)
    if len(patients) != 1:
        hint = "Search for each of its `members`."
        raise InputError(f"a query is one patient, and this has {len(patients)}", hint)
    return _query(patients[0])


@cache
def _snake_case(key: str) -> str:
    return re.sub("[A-Z]", lambda found: f"_{found[0].lower()}", key)


def _all(holder: object, path: str) -> list[object]:
    """What lies at a path such as `diseases.term`. A list on the way gives all its members."""
    found = [holder]
    for key in path.split("."):
        holders, found = found, []
        for each in holders:
            if not isinstance(each, dict):
                hint = "Check the file against the phenopacket schema."
                raise InputError(f"{quoted(each)} stands where an object with `{key}` should", hint)
            value = each.get(key, each.get(_snake_case(key)))
            found += value if isinstance(value, list) else [] if value in (None, "") else [value]
    return found


def _objects(holder: object, path: str) -> list[JsonObject]:
    found = _all(holder, path)
    for each in (each for each in found if not isinstance(each, dict)):
        hint = "Check the file against the phenopacket schema."
        raise InputError(f"`{path}` has {quoted(each)}, which is not an object", hint)
    return [each for each in found if isinstance(each, dict)]


def _text(holder: object, *paths: str) -> str | None:
    """The first text at any of the paths."""
    found = (each for path in paths for each in _all(holder, path))
    return next((text for each in found if (text := str(each).strip())), None)


def _patients(
    document: JsonObject, default_id: str | None, *, with_relatives: bool
) -> list[_Patient]:
    # An interpretation of version 1 wraps one of these.
    document = next(
        iter(_objects(document, "phenopacket") + _objects(document, "family")), document
    )
    own_id = _text(document, "id") or default_id
    if "proband" in document or "relatives" in document:
        group, relatives = "family", _objects(document, "relatives") if with_relatives else []
        packets = _objects(document, "proband") + relatives
    elif "members" in document:
        group, packets = "cohort", _objects(document, "members")
    else:
        return [_Patient(own_id or _text(document, "subject.id"), document, {})]
    patients: dict[str, _Patient] = {}
    for count, packet in enumerate(packets, 1):
        key = _text(packet, "id") or f"{own_id or group}/{_text(packet, 'subject.id') or count}"
        key = f"{key} ({count})" if key in patients else key
        patients[key] = _Patient(key, packet, {group: own_id} if own_id else {})
    return list(patients.values())


def _terms(holder: JsonObject, path: str, kind: str | None = None) -> Iterator[JsonObject]:
    """The vertices for the ontology classes at a path."""
    for each in _objects(holder, path):
        if not (key := _text(each, "id")):
            hint = 'Write it as {"id": "HP:0001250", "label": "Seizure"}.'
            raise InputError(f"a term under `{path}` has no `id`", hint)
        yield term(key, _text(each, "label"), kind)


def _observed(
    holder: JsonObject, group: str, key: str, relation: str, kind: str | None = None
) -> Iterator[_Finding]:
    """Features or diseases, each of which may be `excluded`, or in version 1 `negated`."""
    for each in _objects(holder, group):
        details = (
            (name, [str(v) for p in paths for v in _all(each, p)])
            for name, paths in _DETAILS.items()
        )
        keys = {name: values if values[1:] else values[0] for name, values in details if values}
        if not (vertices := list(_terms(each, key, kind))):
            hint = f'Write it as {{"{key}": {{"id": …, "label": …}}}}.'
            raise InputError(f"one of the `{group}` has no `{key}`", hint)
        yield from (_Finding(relation, vertex, is_denied(each), keys) for vertex in vertices)


def _features(holder: JsonObject) -> Iterator[_Finding]:
    return _observed(holder, "phenotypicFeatures", "type", HAS_PHENOTYPE)


def _diagnoses(packet: JsonObject) -> Iterator[_Finding]:
    yield from _observed(packet, "diseases", "term", _HAS_DISEASE, DISEASE)
    for each in _objects(packet, "interpretations"):
        if _text(each, "progressStatus") not in _UNSOLVED:
            yield from (
                _Finding(_HAS_DISEASE, v) for v in _terms(each, "diagnosis.disease", DISEASE)
            )


def _genes(packet: JsonObject) -> Iterator[_Finding]:
    genes = [(each, False) for each in _objects(packet, "genes")]
    for each in _objects(packet, "interpretations.diagnosis.genomicInterpretations"):
        is_rejected = _text(each, "interpretationStatus") in _REJECTED
        for path in ("gene", "variantInterpretation.variationDescriptor.geneContext"):
            genes += ((gene, is_rejected) for gene in _objects(each, path))
    for gene, is_rejected in genes:
        if key := _text(gene, "valueId", "id", "symbol"):
            yield _Finding(_HAS_VARIANT_IN, term(key, _text(gene, "symbol"), GENE), is_rejected)


def _findings(packet: JsonObject) -> list[_Finding]:
    diagnoses = list(_diagnoses(packet))
    # An interpretation names the disease that was looked into, which may then have been excluded.
    excluded = {each.vertex["id"] for each in diagnoses if each.is_denied}
    diagnoses = [each for each in diagnoses if each.is_denied or each.vertex["id"] not in excluded]
    findings = [*_features(packet), *diagnoses, *_genes(packet)]
    findings += (_Finding(_HAS_MEASUREMENT, v) for v in _terms(packet, "measurements.assay"))
    for path in _TREATMENTS:
        findings += (_Finding(_TREATED_WITH, v) for v in _terms(packet, f"medicalActions.{path}"))
    return findings


def _sample_findings(sample: JsonObject) -> Iterator[_Finding]:
    yield from _features(sample)
    yield from (_Finding(_TAKEN_FROM, each) for each in _terms(sample, "sampledTissue"))
    yield from (_Finding(_HAS_DISEASE, v) for v in _terms(sample, "histologicalDiagnosis", DISEASE))


def _label(patient: _Patient, kind: str, tally: DenialTally) -> AnnotationLabel | None:
    """None if nothing was found in the patient."""
    packet, label = patient.packet, AnnotationLabel(patient.id)
    subject = {"id": "patient", "type": kind}
    findings = [(subject, each) for each in _findings(packet)]
    for count, sample in enumerate(_objects(packet, "biosamples"), 1):
        vertex = {"id": f"biosample {count}", "type": _BIOSAMPLE}
        if own := [(vertex, each) for each in _sample_findings(sample)]:
            findings += [(subject, _Finding(_HAS_BIOSAMPLE, vertex)), *own]
    for source, each in findings:
        if not each.is_denied:
            label.claim(source, each.relation, each.vertex, each.keys)
    if not label.vertices:
        tally.pass_over(patient.id or "the phenopacket")
        return None
    if sex := _SEXES.get((_text(packet, "subject.sex") or "").upper()):
        label.claim(subject, _HAS_SEX, {"id": "sex", "type": _SEX, "value": sex}, {})
    claimed = set(label.vertices)
    denied = [each.vertex for _, each in findings if each.is_denied]
    tally.add(patient.id or "", 0, [each["id"] for each in denied if each["id"] in claimed])
    for vertex in (each for each in denied if each["id"] not in claimed):
        label.add_vertex(vertex | {"absent": True})
    label.title, label.keys = _text(packet, "subject.id"), dict(patient.keys)
    for reference in _objects(packet, "metaData.externalReferences")[:1]:
        keys = {"reference": _text(reference, "id"), "url": _text(reference, "reference")}
        label.keys |= {key: text for key, text in keys.items() if text}
    return label


def _query(patient: _Patient) -> JsonObject:
    """It has no type and no relation, so that it suits whatever labels have the terms."""
    packet = patient.packet
    diagnoses = {
        *_all(packet, "diseases.term.id"),
        *_all(packet, "interpretations.diagnosis.disease.id"),
    }
    vertices: dict[str, JsonObject] = {}
    for each in sorted(_features(packet), key=lambda finding: finding.is_denied):
        key = each.vertex["id"]
        # HPO terms are signs, even where one is given as the disease too.
        if key not in diagnoses or key.startswith("HP:"):
            vertices.setdefault(key, term(key) | ({"absent": True} if each.is_denied else {}))
    if all("absent" in each for each in vertices.values()):
        hint = "Give it one under `phenotypicFeatures` that is not excluded."
        raise InputError(
            f"{quoted(patient.id or 'the phenopacket')} has no feature to search for", hint
        )
    query: JsonObject = {"id": patient.id} if patient.id else {}
    return query | {"vertices": list(vertices.values()), SKIP_UNKNOWN: True}
