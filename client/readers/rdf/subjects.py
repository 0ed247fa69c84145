"""Subjects that a catalogue in RDF gives as text, such as `dc:subject "Graphene"`."""

from __future__ import annotations

from keynet.client.readers.catalogue_names import CatalogueNames
from keynet.client.readers.rdf.terms import word
from keynet.client.readers.settings import ReadSettings
from keynet.files.json_values import JsonObject
from keynet.limits import MAX_NAME_CHARS

_SUBJECTS = ("subject", "keyword", "keywords", "theme", "about", "topic")


def link_subjects(labels: list[JsonObject], options: ReadSettings) -> None:
    """Make each one that the ontology has that instance, so that the hierarchy finds it."""
    stated = [each for label in labels for each in label["vertices"] if _is_subject(each)]
    keywords = [each["value"].strip() for each in stated]
    names = CatalogueNames((), keywords, options)
    for vertex, keyword in zip(stated, keywords, strict=True):
        if names.is_known(keyword):
            del vertex["type"], vertex["value"]
            vertex["instance"], _ = names.subjects(keyword)[0]
            vertex["keyword"] = keyword


def _is_subject(vertex: JsonObject) -> bool:
    value = vertex.get("value")
    is_name = isinstance(value, str) and 0 < len(value.strip()) <= MAX_NAME_CHARS
    return is_name and word(vertex["type"]) in _SUBJECTS
