"""The OBO flat file format: a header, then stanzas of `tag: value` lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from keynet.errors import InputError
from keynet.files.iris import obo_curie, obo_iri
from keynet.limits import MAX_NAME_CHARS
from keynet.ontology.names import local_name
from keynet.ontology.readers.assembly.draft import (
    RELATED_WEIGHT,
    Declaration,
    OntologyDraft,
    Origin,
)

OboTags = dict[str, list[str]]

_SYNONYM_TAGS = ("synonym", "exact_synonym", "narrow_synonym", "broad_synonym", "related_synonym")
_FUNCTIONAL_TAGS = {"max_targets": "is_functional", "max_sources": "is_inverse_functional"}
_PART_OF = ("part_of", "BFO:0000050")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"')
#: A value ends where its comment or its `{key=value}` modifiers begin.
_VALUE = re.compile(r"(?:\\.|(?!\s!|\s\{[\w:.#/-]+\s*=).)*+")
_ID = re.compile(r"(?:\\.|[^\s!{\\])*+")
_NUMBERED = re.compile(r"\w+:[0-9]+")
_ESCAPE = re.compile(r"\\(.)")


def declare_obo(draft: OntologyDraft, lines: Iterable[tuple[int, str]], origin: Origin) -> None:
    stanzas = _stanzas(draft, lines, origin)
    _, _, header = next(stanzas)
    origin.name = local_name(_text(header, "ontology")).removesuffix(".obo") or origin.name
    default_namespace = _text(header, "default-namespace")
    spaces = (value.split() for value in header.get("idspace", ()))
    idspaces = {words[0]: words[1] for words in spaces if len(words) > 1}
    count = 0
    for line, heading, tags in stanzas:
        if heading not in ("term", "instance", "typedef"):
            continue
        if not (ids := _ids(tags, "id")):
            draft.note_repair(origin, "skipped stanzas without a usable id", f"line {line}")
            continue
        count += 1
        if heading == "typedef":
            entry = _relation(ids[0], tags, origin)
        else:
            entry = _term(ids[0], tags, origin, idspaces)
            entry.type = draft.namespace(_text(tags, "namespace") or default_namespace, origin)
        entry.parents = [*_ids(tags, "is_a"), *_ids(tags, "instance_of"), *_genus(tags)]
        entry.synonyms = [*entry.synonyms, *_synonyms(draft, tags, entry)]
        entry.alt_ids = [*entry.alt_ids, *_ids(tags, "alt_id")]
        entry.definition, entry.url = _definition(tags), _iri(entry.identity or ids[0], idspaces)
        entry.obsolete = _text(tags, "is_obsolete").lower() == "true"
        entry.replaced_by = _ids(tags, "replaced_by")
        draft.add(entry)
    if not count:
        hint = "Check that the file is in the OBO format, and whole."
        raise InputError("there is no [Term] or [Typedef] with an id", hint, source=origin.source)


def _stanzas(
    draft: OntologyDraft, lines: Iterable[tuple[int, str]], origin: Origin
) -> Iterator[tuple[int, str, OboTags]]:
    """(line, heading, tags) for the header, and then for each stanza."""
    start, heading = 1, ""
    tags: OboTags = {}
    for number, line in lines:
        line = line.strip()
        if not line or line[0] == "!":
            continue
        if line[0] == "[" and "]" in line:
            yield start, heading, tags
            start, heading, tags = number, line[1 : line.index("]")].strip().lower(), {}
            continue
        tag, colon, value = line.partition(":")
        if colon:
            tags.setdefault(tag.rstrip().lower(), []).append(value.lstrip())
        else:
            draft.note_repair(origin, "skipped lines that are not `tag: value`", f"line {number}")
    yield start, heading, tags


def _term(identifier: str, tags: OboTags, origin: Origin, idspaces: dict[str, str]) -> Declaration:
    entry = Declaration(
        "instance", obo_curie(identifier) or identifier, origin, name=_text(tags, "name")
    )
    prefix, _, local = identifier.partition(":")
    if prefix in idspaces:
        entry.identity = idspaces[prefix] + local
    entry.consider = _ids(tags, "consider")
    links = (value.split() for value in tags.get("relationship", ()))
    wholes = [_id(words[1]) for words in links if len(words) > 1 and words[0] in _PART_OF]
    entry.related = dict.fromkeys(filter(None, wholes), RELATED_WEIGHT) or None
    return entry


def _relation(identifier: str, tags: OboTags, origin: Origin) -> Declaration:
    entry = Declaration("relation", _text(tags, "name") or identifier, origin, identity=identifier)
    entry.domain, entry.range = (
        [item for item in _ids(tags, side) if not item.startswith("xsd:")]
        for side in ("domain", "range")
    )
    entry.cardinalities = {
        key: 1 for key, tag in _FUNCTIONAL_TAGS.items() if _text(tags, tag).lower() == "true"
    }
    if ":" not in identifier:
        # An id without a prefix is shorthand, and the first cross-reference is what it stands for.
        entry.synonyms = [identifier]
        if full := [item for item in _ids(tags, "xref")[:1] if _NUMBERED.fullmatch(item)]:
            entry.identity, entry.alt_ids = full[0], [identifier]
    return entry


def _definition(tags: OboTags) -> str:
    """The quoted part of `def`, without the references that follow it."""
    value = next(iter(tags.get("def", ())), "")
    return _unescape(quoted[1]) if (quoted := _QUOTED.match(value)) else _value(value.lstrip('"'))


def _iri(identifier: str, idspaces: dict[str, str]) -> str:
    prefix, _, local = identifier.partition(":")
    return idspaces[prefix] + local if prefix in idspaces else obo_iri(identifier) or identifier


def _genus(tags: OboTags) -> list[str]:
    """A class that is named alone in an intersection is a parent."""
    operands = (_value(value).split() for value in tags.get("intersection_of", ()))
    return [words[0] for words in operands if len(words) == 1 and _id(words[0])]


def _synonyms(draft: OntologyDraft, tags: OboTags, entry: Declaration) -> Iterator[str]:
    for tag in _SYNONYM_TAGS:
        for value in tags.get(tag, ()):
            if quoted := _QUOTED.match(value):
                yield _unescape(quoted[1])
            else:
                draft.note_repair(
                    entry.origin, "skipped synonyms that are not in quotes", entry.key
                )


def _ids(tags: OboTags, tag: str) -> list[str]:
    return list(filter(None, map(_id, tags[tag]))) if tag in tags else []


def _id(value: str) -> str:
    found = _ID.match(value)
    identifier = _unescape(found[0]) if found and found.end() <= MAX_NAME_CHARS else ""
    return identifier if identifier.strip("_ ") else ""


def _text(tags: OboTags, tag: str) -> str:
    text = _value(tags[tag][0])[:MAX_NAME_CHARS].rstrip() if tag in tags else ""
    return text if text.strip("_ ") else ""


def _value(value: str) -> str:
    if ("!" in value or "{" in value) and (found := _VALUE.match(" " + value)):
        value = found[0]
    return _unescape(value)


def _unescape(text: str) -> str:
    if "\\" in text:
        text = _ESCAPE.sub(lambda found: " " if found[1] in "ntW" else found[1], text)
    return text.strip()
