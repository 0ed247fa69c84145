"""The table of ontology formats, and reading a set of files into one draft by it.

To add a format, write its reader in a file of its own, and give it a row in `ONTOLOGY_FORMATS` with
a function that imports that reader.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from keynet.errors import InputError
from keynet.files.formats import (
    FileSample,
    Format,
    FormatTable,
    SignatureTest,
    json_keys,
    starts_with,
    xml_root,
)
from keynet.files.holding import Meter, held, joined
from keynet.files.json_values import load_json
from keynet.files.rdf import RDF_SUFFIXES, read_declared
from keynet.files.sssom import is_sssom
from keynet.files.text import decode, peek, read_blocks, read_held, source_name, split_lines
from keynet.files.well_known import ONTOLOGY_HINT, refusals
from keynet.ontology.readers.assembly.draft import OntologyDraft, Origin
from keynet.ontology.readers.assembly.flat_files import commonest_property
from keynet.ontology.readers.formats.linkml import LinkmlSchemas
from keynet.ontology.readers.formats.obo import OboReader
from keynet.ontology.readers.formats.properties import PropertyRoles
from keynet.ontology.readers.formats.rdf_graph import RdfGraph
from keynet.ontology.readers.formats.umls import UMLS_FILES, SemanticNetwork

_SNIFFED_CHARS = 2**16
_NATIVE_JSON = r'"(?:types|relations|instances)"\s*:\s*\['


class _OntologyFile:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.encoding, self.source = path, encoding, source_name(path)
        #: A pipe can be read only once, so this goes on from where `head` began it.
        self._piped: Iterator[str] | None = None

    @cached_property
    def text(self) -> str:
        """The whole file, read on first use. An empty one is an error."""
        piped = self._piped
        text = joined(piped, self.source) if piped else read_declared(self.path, self.encoding)
        if not text or text.isspace():
            raise InputError("the file is empty", ONTOLOGY_HINT, source=self.source)
        return text

    @property
    def stem(self) -> str:
        return self.path.name.partition(".")[0]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Streamed, unless the file has been read: it may be a pipe."""
        if "text" in vars(self):
            return enumerate(self.text.split("\n"), 1)
        return split_lines(self._piped or read_held(self.path, self.encoding), self.source)

    def head(self) -> bytes:
        """The opening bytes. Call it once, before the text is read."""
        meter = Meter()
        head, blocks = peek(read_blocks(self.path, meter.count), _SNIFFED_CHARS)
        if not self.path.is_file():
            self._piped = held(decode(blocks, self.source, self.encoding), self.source, meter)
        return head


class _Collector:
    """What has been read so far. All that maps to RDF makes one graph, and UMLS one network."""

    def __init__(self, language: str, parent_properties: Sequence[str]) -> None:
        self.draft = OntologyDraft()
        self._properties = PropertyRoles(parent_properties)
        self.graph = RdfGraph(language, self._properties)
        self.obo = OboReader(self.draft, self._properties)
        self.schemas = LinkmlSchemas()
        self.network = SemanticNetwork()

    def add_origin(self, file: _OntologyFile) -> Origin:
        """Record a published file, whose faults are repaired and not refused."""
        origin = Origin(file.source, name=file.stem)
        self.draft.origins.append(origin)
        return origin

    def finish(self) -> OntologyDraft:
        draft = self.draft
        self.network.declare(draft)
        self.schemas.add_statements(self.graph)
        self.graph.declare_properties()
        self._properties.check_chosen()
        self.obo.finish()
        _declare_graph(draft, self.graph)
        published = [origin for origin in draft.origins if not origin.strict]
        if published and not (draft.mappings or any(draft.entries.values())):
            hint = "Check that this is the ontology itself; its imports are not followed."
            if found := commonest_property(draft, published[0], self.graph.resources.__contains__):
                hint = f"{hint} {found.advice()}"
            source = published[0].source
            raise InputError("no class, property or concept is declared", hint, source=source)
        return draft


_OntologyReader = Callable[[_OntologyFile, _Collector], None]


def _json(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.native import declare_json

    declare_json(into.draft, file.text, file.source)


def _yaml(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.native import declare_yaml

    declare_yaml(into.draft, file.text, file.source)


def _obo(file: _OntologyFile, into: _Collector) -> None:
    into.obo.add(file.lines(), into.add_origin(file))


def _obographs(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.obographs import add_obographs

    add_obographs(into.draft, into.graph, load_json(file.text, file.source), into.add_origin(file))


def _ofn(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.owl_syntaxes import add_owl

    add_owl(into.graph, file.text, "ofn", into.add_origin(file))


def _owx(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.owl_syntaxes import add_owl

    add_owl(into.graph, file.text, "owx", into.add_origin(file))


def _linkml(file: _OntologyFile, into: _Collector) -> None:
    from keynet.files.yaml_values import load_yaml

    for data in load_yaml(file.text, file.source):
        into.schemas.add(data, into.add_origin(file))


def _sssom(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.sssom import declare_mappings

    # A mapping set is no part of the ontology's name, so the draft does not list its file.
    declare_mappings(into.draft, file.lines(), Origin(file.source, name=file.stem))


def _rdf(file: _OntologyFile, into: _Collector) -> None:
    into.graph.parse(file.text, file.path, into.add_origin(file))


def _srdef(file: _OntologyFile, into: _Collector) -> None:
    into.network.add_definitions(into.draft, file.text, into.add_origin(file))


def _srstr(file: _OntologyFile, into: _Collector) -> None:
    into.network.add_structure(into.draft, file.text, into.add_origin(file))


def _has_line(pattern: str) -> SignatureTest:
    """A test that one of a file's first lines starts with this regular expression."""
    return lambda file: bool(re.search(f"(?m)^(?:{pattern})", file.opening[:_SNIFFED_CHARS]))


_opens_as_json = _has_line(r"\A\s*(?:\{|\[\s*\{)")


def _is_json_ld(file: FileSample) -> bool:
    """JSON that has a JSON-LD keyword anywhere, and none of the native form's lists."""
    return bool(
        (file.suffix == ".json" or _opens_as_json(file))
        and re.search(r'"@(?:context|graph|id)"\s*:', file.opening)
        and not re.search(_NATIVE_JSON, file.opening)
    )


def _is_obographs(file: FileSample) -> bool:
    return json_keys("graphs")(file) and bool(
        re.search(r'"graphs"\s*:\s*\[', file.text) and not re.search(_NATIVE_JSON, file.text)
    )


def _is_linkml(file: FileSample) -> bool:
    """YAML with an id and with classes or slots. Its `types`, unlike ours, are no list."""
    text = file.opening
    return bool(
        re.match(r"(?:\s|#.*|---|%YAML.*)*+\w+ *:\s", text)
        and re.search(r"(?m)^(?:classes|slots) *:", text)
        and re.search(r"(?m)^(?:id|prefixes|imports) *:", text)
        and not re.search(r"(?m)^(?:types|relations|instances) *:(?:\s|#.*)*+[-\[]", text)
    )


ONTOLOGY_FORMATS = FormatTable[_OntologyReader](
    Format("json", _json, suffixes=(".json",), opening=_opens_as_json),
    Format("jsonld", _rdf, opening=_is_json_ld, overrides="json"),
    Format("obographs", _obographs, suffixes=(".obojson",), mark=_is_obographs),
    Format(
        "ofn", _ofn, suffixes=(".ofn",), mark=starts_with(r"(?:#.*\s*)*+(?:Prefix|Ontology)\s*\(")
    ),
    Format("owx", _owx, suffixes=(".owx",), mark=xml_root("Ontology", r"\A(?!.*rdf:about)")),
    Format("sssom", _sssom, suffixes=(".sssom",), mark=lambda file: is_sssom(file.text)),
    Format("linkml", _linkml, opening=_is_linkml, overrides="yaml"),
    Format(
        "obo",
        _obo,
        suffixes=(".obo",),
        opening=_has_line(r"format-version:|\[(?:Term|Typedef|Instance)\]"),
    ),
    Format("srdef", _srdef, opening=_has_line(r"(?:STY|RL)\|")),
    Format("srstr", _srstr, opening=_has_line(r"[^|\n]+\|[^|\n]+\|[^|\n]*\|(?:D|B|DNI)\b")),
    Format(
        "yaml",
        _yaml,
        suffixes=(".yaml", ".yml"),
        opening=_has_line(r"""["']?(?:types|relations|instances)["']? *:(?!\w)"""),
    ),
    Format(
        "rdf",
        _rdf,
        suffixes=tuple(RDF_SUFFIXES),
        opening=_has_line(r"(?i:[ \t]*(?:<[^\s<]|@prefix|@base|prefix |base |_:\w))"),
    ),
    *refusals("ontology"),
)


def read_files(
    paths: Sequence[Path], encoding: str | None, language: str, parent_properties: Sequence[str]
) -> OntologyDraft:
    """What the files declare, each read in the format that is detected."""
    collector = _Collector(language, parent_properties)
    for path in _distinct_files(paths):
        file = _OntologyFile(path, encoding)
        _detect_format(file).read(file, collector)
    return collector.finish()


def _detect_format(file: _OntologyFile) -> Format[_OntologyReader]:
    """The sample is the whole text, since JSON-LD's keywords may come late."""
    found = ONTOLOGY_FORMATS.detect(
        FileSample(file.source, file.path, lambda: file.text, file.head())
    )
    if found is None:
        raise InputError("the format is not recognised", ONTOLOGY_HINT, source=file.source)
    return found


def _distinct_files(paths: Sequence[Path]) -> Iterator[Path]:
    """Each file once. A folder gives the files of the Semantic Network that it holds."""
    seen: set[Path] = set()
    for path in map(Path, paths):
        files = [path]
        if path.is_dir():
            files = sorted(file for file in path.glob("*") if _stem(file) in UMLS_FILES)
            if not files:
                message = "this folder holds no SRDEF or SRSTR"
                raise InputError(message, "Name the ontology files in it.", source=str(path))
        for file in files:
            if file.absolute() not in seen:
                seen.add(file.absolute())
                yield file


def _stem(path: Path) -> str:
    return path.name.partition(".")[0].lower()


def _declare_graph(draft: OntologyDraft, graph: RdfGraph) -> None:
    from keynet.ontology.readers.formats.owl import declare_owl
    from keynet.ontology.readers.formats.rdf_entries import EntryReader
    from keynet.ontology.readers.formats.skos import declare_concepts

    graph.finish(draft)
    if graph.resources:
        draft.shorten, reader = graph.shorten, EntryReader(graph)
        declare_owl(draft, reader, declare_concepts(draft, reader))
        draft.tagged_language = reader.usual_language() or draft.tagged_language
