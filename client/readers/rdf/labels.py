"""Deciding what the labels of an RDF file are, and telling the user."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

from pyoxigraph import DefaultGraph, NamedNode

from keynet.client.readers.rdf.claims import Claims
from keynet.client.readers.rdf.forms import LABEL_KEYS, FormWriter
from keynet.client.readers.rdf.parsing import GraphName, parse_graphs
from keynet.client.readers.rdf.records import Catalogue, find_records, is_concept
from keynet.client.readers.rdf.subjects import link_subjects
from keynet.client.readers.rdf.terms import OWL, Property, Statements, Term, type_iris, word
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.iris import is_web_address
from keynet.files.json_values import JsonObject
from keynet.files.rdf import parse_quads, shortener
from keynet.files.well_known import AS_ONTOLOGY_HINT
from keynet.graph.entry import FALLBACK_TYPE, Entry, LabelEntry
from keynet.limits import MAX_LABEL_EDGES, MAX_LABEL_VERTICES
from keynet.ontology.names import fold
from keynet.suggestions import quoted

#: The value of `--records` that never splits a graph.
_WHOLE = "file"
_BY_TYPE = "--records TYPE gives a label for each thing of a type"
#: An ontology has a few individuals too, but this many times as many definitions.
_DEFINITIONS_PER_INDIVIDUAL = 20


def read_rdf(source: Source, suffix: str, options: ReadSettings) -> Iterator[Entry]:
    """The source's labels. It is parsed as a file with this suffix, such as `.ttl`, would be."""
    graphs, prefixes = parse_graphs(source, suffix, is_graph=options.is_graph)
    file = _RdfFile(source, options, _shortener(prefixes, source, options))
    [probe] = parse_quads("<> <> <> .", Path(f"{source.name}.ttl"), {})  # What `<>` means here.
    about = _take_descriptions(graphs, probe.predicate)
    for count, (name, statements) in enumerate(graphs.items(), 1):
        try:
            for label in file.labels(name, statements, about.get(name, []), count, len(graphs)):
                yield LabelEntry(label, source.name, fallback_type=FALLBACK_TYPE)
        except InputError as error:
            own_id = file.id_of(name, count)
            options.report.bad_record(error.at(source.name), own_id if len(graphs) > 1 else None)
    file.finish()


def _shortener(
    prefixes: dict[str, str], source: Source, options: ReadSettings
) -> Callable[[str], str]:
    """A prefix is not used if another file of the write has it for another namespace."""
    usable = {}
    for prefix, namespace in prefixes.items():
        place = namespace.partition("://")[2] or namespace
        if options.report.namespaces.setdefault(prefix.lower(), place) == place:
            usable[prefix] = namespace
    return lru_cache(maxsize=10_000)(shortener(usable))


def _take_descriptions(
    graphs: dict[GraphName, Statements], base: NamedNode
) -> dict[GraphName, list[Property]]:
    """Move out the statements about each graph. `<>` or an owl:Ontology stands for its graph."""
    about: dict[GraphName, list[Property]] = {}
    outside = graphs.pop(DefaultGraph(), {})
    for name, statements in graphs.items():
        assert not isinstance(name, DefaultGraph)
        about[name], own = outside.pop(name, []), statements.pop(name, [])
        is_header = f"{OWL}Ontology" in type_iris(own)
        about[name] += [each for each in own if is_header or word(each[0]) in LABEL_KEYS]
        if rest := [each for each in own if not (is_header or word(each[0]) in LABEL_KEYS)]:
            graphs[name] = {name: rest} | statements
    headers = [s for s, own in outside.items() if s == base or f"{OWL}Ontology" in type_iris(own)]
    about[DefaultGraph()] = [each for subject in headers for each in outside.pop(subject)]
    if outside:
        graphs[DefaultGraph()] = outside
    return about


class _RdfFile:
    def __init__(
        self, source: Source, options: ReadSettings, shorten: Callable[[str], str]
    ) -> None:
        self._source, self._options, self._shorten = source, options, shorten
        self._language = options.language()
        #: For `--records TYPE`: the types that there are, and whether it has named any.
        self._types: Counter[str] = Counter()
        self._has_records = False
        self._nameless = 0

    def id_of(self, name: GraphName, count: int) -> str | None:
        if isinstance(name, NamedNode):
            return self._shorten(name.value)
        stem = self._source.stem
        return stem and (stem if name == DefaultGraph() else f"{stem}-{count}")

    def labels(
        self, name: GraphName, statements: Statements, about: list[Property], count: int, of: int
    ) -> Iterator[JsonObject]:
        """Those of the file's graph number `count`, `of` so many."""
        options, chosen = self._options, self._options.records
        claims = Claims(statements, keeps_hierarchy=options.is_graph or chosen == _WHOLE)
        claims.is_go_cam |= any("geneontology.org/lego/" in predicate for predicate, _ in about)
        writer = FormWriter(claims, self._shorten, self._language)
        is_guessed = of == 1 and not (chosen or options.is_graph)
        records = find_records(claims.things) if is_guessed and not claims.is_go_cam else []
        if is_guessed and name == DefaultGraph():
            _refuse_ontology(claims, records)
        is_by_type = bool(chosen and chosen != _WHOLE)
        catalogue = Catalogue(claims.things, self._typed(claims) if is_by_type else records)
        labels = [writer.record(catalogue, record) for record in catalogue.records]
        is_catalogue = bool(records) and catalogue.holds_most()
        if is_by_type:
            labels = self._finished(catalogue, labels)
        elif is_catalogue and len(records) > 1:
            self._note(
                "read as a catalogue, with a label for each record."
                f" --records {_WHOLE} makes one label of it, and {_BY_TYPE}"
            )
            labels = self._finished(catalogue, labels)
        else:
            label: JsonObject = {"id": own} if (own := self.id_of(name, count)) else {}
            if is_catalogue:
                label |= writer.words(records[0], catalogue.own_properties(records[0]))
            else:
                claims.drop_provenance()
            label |= writer.description(about) | writer.whole()
            if isinstance(name, NamedNode) and is_web_address(name.value):
                label.setdefault("url", name.value)
            labels = self._checked(label, is_guessed)
        if records or is_by_type:
            link_subjects(labels, options)
        self._note_left_out(claims)
        yield from labels

    def finish(self) -> None:
        chosen = self._options.records
        if chosen and chosen != _WHOLE and not self._has_records:
            named = ", ".join(self._shorten(iri) for iri, _ in self._types.most_common(8))
            raise InputError(
                f"nothing in it has the type {quoted(chosen)}",
                f"Its commonest types are {named}." if named else f"Give --records {_WHOLE}.",
                source=self._source.name,
            )

    def _typed(self, claims: Claims) -> list[Term]:
        """The things of the types that are listed by their IRIs, CURIEs or local names."""
        wanted = set(map(fold, (self._options.records or "").split(",")))
        types = Counter(iri for thing in claims.things.values() for iri in thing.types)
        self._types += types
        named = {i for i in types if wanted & {fold(i), fold(self._shorten(i)), word(i)}}
        self._has_records |= bool(named)
        return [subject for subject, thing in claims.things.items() if named & {*thing.types}]

    def _finished(self, catalogue: Catalogue, labels: list[JsonObject]) -> list[JsonObject]:
        """Each with an id of its own: blank nodes may share an identifier, or have none."""
        taken = set()
        for label in labels:
            if "id" not in label or label["id"] in taken:
                self._nameless += 1
                label["id"] = f"{label.get('id') or self._source.stem or 'record'}-{self._nameless}"
            taken.add(label["id"])
        if unused := catalogue.unused():
            iris = (self._shorten(each.value) for each in unused if isinstance(each, NamedNode))
            example = f", such as {iri}" if (iri := next(iris, None)) else ""
            self._note(f"what belongs to no record is left out: {len(unused):,} in all{example}")
        return labels

    def _checked(self, label: JsonObject, is_guessed: bool) -> list[JsonObject]:
        if not (label["vertices"] or (label.get("title") and not self._options.is_graph)):
            self._note("a graph that claims nothing is passed over")
            return []
        if is_guessed:
            vertices, edges = len(label["vertices"]), len(label["edges"])
            if vertices > MAX_LABEL_VERTICES or edges > MAX_LABEL_EDGES:
                raise InputError(
                    f"as one label it has {vertices:,} vertices and {edges:,} edges,"
                    f" past the limit of {MAX_LABEL_VERTICES:,} and {MAX_LABEL_EDGES:,}",
                    f"{_BY_TYPE}, and `keynet add-graph` stores it whole.",
                )
            self._note(f"read as one label. {_BY_TYPE}")
        return [label]

    def _note_left_out(self, claims: Claims) -> None:
        if claims.negated:
            self._note("what is negated is kept under the key `negated`, and is not searched")
        if claims.has_unasserted:
            self._note("statements that are only quoted or reified are left out")
        if claims.has_provenance:
            self._note("annotations, evidence and other provenance are left out")

    def _note(self, text: str) -> None:
        self._options.report.note_for_files(self._source.name, text)


def _refuse_ontology(claims: Claims, records: list[Term]) -> None:
    """Refuse a graph that defines classes or concepts, and says next to nothing else."""
    things = claims.things
    linked = (things.get(term) for each in records for _, term in things[each].properties)
    if any(thing and (thing.is_declared or is_concept(thing)) for thing in linked):
        return  # a catalogue that comes with its thesaurus
    definitions, others = claims.definitions, 0
    for thing in things.values():
        if is_concept(thing):
            definitions += len(thing.names) + len(thing.properties)
        elif not thing.is_declared:
            others += bool(thing.types or thing.properties)
    if definitions > _DEFINITIONS_PER_INDIVIDUAL * others and not claims.is_go_cam:
        raise InputError(
            "this is an ontology file, not a file of labels: it defines classes or concepts",
            f"{AS_ONTOLOGY_HINT} To read it as labels, give --records {_WHOLE} or --records TYPE.",
        )
