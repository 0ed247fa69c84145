"""The table of ontology formats, and reading a set of files into one draft by it.

To add a format, write its reader in a file of its own, and give it a row in `ONTOLOGY_FORMATS` with
a function that imports that reader.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from keynet.errors import InputError
from keynet.files.formats import FileSample, Format, FormatTable, SignatureTest
from keynet.files.rdf import RDF_SUFFIXES, read_declared
from keynet.files.text import format_suffix, peek, read_blocks, read_held, source_name, split_lines
from keynet.files.well_known import ONTOLOGY_HINT, refusals
from keynet.ontology.readers.assembly.draft import OntologyDraft, Origin
from keynet.ontology.readers.formats.rdf_graph import RdfGraph
from keynet.ontology.readers.formats.umls import UMLS_FILES, SemanticNetwork

_SNIFFED_CHARS = 2**16


class _OntologyFile:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.encoding, self.source = path, encoding, source_name(path)

    @cached_property
    def text(self) -> str:
        """The whole file, read on first use. An empty one is an error."""
        text = read_declared(self.path, self.encoding)
        if not text or text.isspace():
            raise InputError("the file is empty", ONTOLOGY_HINT, source=self.source)
        return text

    def head(self) -> bytes:
        """The opening bytes. A pipe can be read only once, so they come from its text."""
        if self.path.is_file():
            return peek(read_blocks(self.path), _SNIFFED_CHARS)[0]
        return self.text[:_SNIFFED_CHARS].encode(errors="replace")


@dataclass
class _Collector:
    """What has been read so far. RDF files make one graph, and the UMLS tables one network."""

    graph: RdfGraph
    draft: OntologyDraft = field(default_factory=OntologyDraft)
    network: SemanticNetwork = field(default_factory=SemanticNetwork)

    def add_origin(self, file: _OntologyFile) -> Origin:
        """Record a published file, whose faults are repaired and not refused."""
        origin = Origin(file.source, name=file.path.name.partition(".")[0])
        self.draft.origins.append(origin)
        return origin

    def finish(self) -> OntologyDraft:
        self.network.declare(self.draft)
        if self.graph.origins:
            _declare_graph(self.draft, self.graph)
        return self.draft


_OntologyReader = Callable[[_OntologyFile, _Collector], None]


def _json(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.native import declare_json

    declare_json(into.draft, file.text, file.source)


def _yaml(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.native import declare_yaml

    declare_yaml(into.draft, file.text, file.source)


def _obo(file: _OntologyFile, into: _Collector) -> None:
    from keynet.ontology.readers.formats.obo import declare_obo

    # A file that is known by its suffix is streamed. Any other has been read, and may be a pipe.
    if format_suffix(file.path) == ".obo":
        lines = split_lines(read_held(file.path, file.encoding), file.source)
    else:
        lines = enumerate(file.text.split("\n"), 1)
    declare_obo(into.draft, lines, into.add_origin(file))


def _rdf(file: _OntologyFile, into: _Collector) -> None:
    into.graph.add(file.text, file.path, into.add_origin(file))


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
        and not re.search(r'"(?:types|relations|instances)"\s*:\s*\[', file.opening)
    )


ONTOLOGY_FORMATS = FormatTable[_OntologyReader](
    Format("json", _json, suffixes=(".json",), opening=_opens_as_json),
    Format("jsonld", _rdf, opening=_is_json_ld, overrides="json"),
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
        opening=_has_line(
            r"(?i:[ \t]*(?:<[^\s<]|@prefix|@base|prefix[ (:]|base |ontology ?\(|_:\w))"
        ),
    ),
    *refusals("ontology"),
)


def read_files(paths: Sequence[Path], encoding: str | None, language: str) -> OntologyDraft:
    """What the files declare, each read in the format that is detected."""
    collector = _Collector(RdfGraph(language))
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
    from keynet.ontology.readers.formats.skos import declare_concepts

    draft.shorten = graph.finish()
    declare_owl(draft, graph, declare_concepts(draft, graph))
    draft.tagged_language = graph.usual_language()
    if not any(draft.entries.values()):
        hint = "Check that this is the ontology itself; its imports are not followed."
        source = graph.origins[0].source
        raise InputError("no class, property or concept is declared", hint, source=source)
