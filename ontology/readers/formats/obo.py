"""The OBO flat file format: a header, then stanzas of `tag: value` lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from keynet.errors import InputError
from keynet.files.iris import obo_curie, obo_iri
from keynet.limits import MAX_NAME_CHARS
from keynet.ontology.names import id_key, local_name
from keynet.ontology.readers.assembly.draft import (
    RELATED_WEIGHT,
    Declaration,
    OntologyDraft,
    Origin,
)
from keynet.ontology.readers.formats.properties import PropertyRoles
from keynet.ontology.readers.formats.qualifiers import withholds
from keynet.ontology.readers.formats.vocabulary import STANDARD_PREFIXES

OboTags = dict[str, list[str]]

_SYNONYM_TAGS = ("synonym", "exact_synonym", "narrow_synonym", "broad_synonym", "related_synonym")
_FUNCTIONAL_TAGS = {"max_targets": "is_functional", "max_sources": "is_inverse_functional"}
_LINK_TAGS = ("is_a", "instance_of", "intersection_of", "relationship", "property_value")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"')
#: A value ends where its comment or its `{key=value}` modifiers begin.
_VALUE = re.compile(r"(?:\\.|(?!\s!|\s\{[\w:.#/-]+\s*=).)*+")
_ID = re.compile(r"(?:\\.|[^\s!{\\])*+")
_MODIFIERS = re.compile(r'(?:\\.|[^!{\\])*+\{((?:"(?:[^"\\]|\\.)*+"|[^}"])*+)')
_MODIFIER = re.compile(r'(?<![^\s,])([^\s,="]++)\s*=\s*("(?:[^"\\]|\\.)*+"|[^\s,]*+)')
_NUMBERED = re.compile(r"\w+:[0-9]+")
_ESCAPE = re.compile(r"\\(.)")


class OboReader:
    """Declares each file's stanzas at once. Their relationships wait for the last file."""

    def __init__(self, draft: OntologyDraft, properties: PropertyRoles) -> None:
        self._draft, self._properties = draft, properties
        #: By a property's IRI: each term that has it, with the id that it leads to.
        self._links: dict[str, list[tuple[Declaration, str]]] = {}

    def add(self, lines: Iterable[tuple[int, str]], origin: Origin) -> None:
        draft, stanzas = self._draft, _stanzas(self._draft, lines, origin)
        _, _, header = next(stanzas)
        origin.name = local_name(_text(header, "ontology")).removesuffix(".obo") or origin.name
        default_namespace = _text(header, "default-namespace")
        spaces = (value.split() for value in header.get("idspace", ()))
        idspaces = {words[0]: words[1] for words in spaces if len(words) > 1}
        links: dict[str, list[tuple[Declaration, str]]] = {}
        count = 0
        for line, heading, tags in stanzas:
            if heading not in ("term", "instance", "typedef"):
                continue
            if not (ids := _ids(tags, "id")):
                draft.note_repair(origin, "skipped stanzas without a usable id", f"line {line}")
                continue
            count += 1
            _drop_withheld(tags)
            if heading == "typedef":
                entry = _relation(ids[0], tags, origin)
                self._declare_property(ids[0], entry, tags, idspaces)
            else:
                entry = _term(ids[0], tags, origin, idspaces)
                draft.give_namespaces(entry, _texts(tags, "namespace"))
                entry.type = entry.type or draft.namespace(default_namespace, origin)
                for name, other in _relationships(tags):
                    links.setdefault(name, []).append((entry, other))
            entry.parents = [*_ids(tags, "is_a"), *_ids(tags, "instance_of"), *_genus(tags)]
            entry.synonyms = [*entry.synonyms, *_synonyms(draft, tags, entry)]
            entry.alt_ids = [*entry.alt_ids, *_ids(tags, "alt_id")]
            entry.definition, entry.url = (
                _definition(tags),
                _iri(entry.identity or ids[0], idspaces),
            )
            entry.obsolete = _text(tags, "is_obsolete").lower() == "true"
            entry.replaced_by = _ids(tags, "replaced_by")
            draft.add(entry)
        if not count:
            hint = "Check that the file is in the OBO format, and whole."
            raise InputError("there is no [Term] or [Typedef] with an id", hint).at(origin.source)
        for name, pairs in links.items():
            iri = _property_iri(name, idspaces)
            self._properties.add_names(iri, [name])
            self._links.setdefault(iri, []).extend(pairs)

    def _declare_property(
        self, identifier: str, entry: Declaration, tags: OboTags, idspaces: dict[str, str]
    ) -> None:
        properties, iri = self._properties, _property_iri(identifier, idspaces)
        properties.add_names(iri, [identifier, entry.key, entry.identity])
        for above in _ids(tags, "is_a"):
            properties.add_superproperty(iri, _property_iri(above, idspaces))
        for other in _ids(tags, "inverse_of"):
            properties.add_equivalent(iri, _property_iri(other, idspaces), inverse=True)
        meant = [] if ":" in identifier else _ids(tags, "xref")[:1]
        for other in (*meant, *_ids(tags, "equivalent_to")):
            properties.add_equivalent(iri, _property_iri(other, idspaces))

    def finish(self) -> None:
        """Read the relationships that state the hierarchy, and part-of."""
        parents: dict[str, list[str]] = {}
        for iri, links in self._links.items():
            for entry, other in links:
                role = self._properties.role_between_classes(iri, entry.url)
                if role in ("superclass", "broader", "ancestor"):
                    entry.parents = [*entry.parents, other]
                elif role in ("subclass", "narrower", "descendant"):
                    parents.setdefault(id_key(other), []).append(entry.key)
                elif role in (None, "part of"):
                    self._draft.note_unread(entry.origin, iri, [(entry.key, other)])
                if role == "part of":
                    entry.related = {**(entry.related or {}), other: RELATED_WEIGHT}
        for entry in self._draft.entries["instance"] if parents else ():
            entry.parents = [*entry.parents, *parents.get(id_key(entry.key), ())]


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
    return entry


def _drop_withheld(tags: OboTags) -> None:
    """Leave out the links that their modifiers deny, or make conditional."""
    for tag in _LINK_TAGS:
        if tag in tags:
            tags[tag] = [value for value in tags[tag] if "{" not in value or _is_claimed(value)]


def _is_claimed(value: str) -> bool:
    modifiers = _MODIFIERS.match(value)
    pairs = _MODIFIER.findall(modifiers[1]) if modifiers else ()
    return not any(withholds(key, text.strip('"')) for key, text in pairs)


def _relationships(tags: OboTags) -> Iterator[tuple[str, str]]:
    """(property, id) for each link to another term, but for is-a."""
    for tag in ("relationship", "intersection_of", "property_value"):
        for value in tags.get(tag, ()):
            words = value.split(None, 2)
            if len(words) > 1 and words[1][0] != '"' and (other := _id(words[1])):
                yield words[0], other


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
    """The quoted part of `def`, without the references that follow it; or else the comment."""
    if "def" not in tags:
        return _value(tags["comment"][0]) if "comment" in tags else ""
    value = tags["def"][0]
    return _unescape(quoted[1]) if (quoted := _QUOTED.match(value)) else _value(value.lstrip('"'))


def _iri(identifier: str, idspaces: dict[str, str]) -> str:
    prefix, _, local = identifier.partition(":")
    return idspaces[prefix] + local if prefix in idspaces else obo_iri(identifier) or identifier


def _property_iri(identifier: str, idspaces: dict[str, str]) -> str:
    return _iri(identifier, STANDARD_PREFIXES | idspaces)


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


def _texts(tags: OboTags, tag: str) -> list[str]:
    return [_value(value)[:MAX_NAME_CHARS].rstrip() for value in tags.get(tag, ())]


def _value(value: str) -> str:
    if ("!" in value or "{" in value) and (found := _VALUE.match(" " + value)):
        value = found[0]
    return _unescape(value)


def _unescape(text: str) -> str:
    if "\\" in text:
        text = _ESCAPE.sub(lambda found: " " if found[1] in "ntW" else found[1], text)
    return text.strip()
