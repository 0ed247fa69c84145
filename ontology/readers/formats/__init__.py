"""One reader for each ontology format. Each adds what its files declare to a Draft."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from keynet.errors import InputError
from keynet.files.rdf import RDF_SUFFIXES, read_declared
from keynet.files.text import format_suffix, read_lines, source_name
from keynet.ontology.readers.assembly.draft import Draft, Origin
from keynet.ontology.readers.formats import native, obo, owl, skos
from keynet.ontology.readers.formats.graph import Graph
from keynet.ontology.readers.formats.umls import UMLS_FILES, SemanticNetwork

_FORMATS = "Give an OBO, OWL, SKOS, UMLS Semantic Network, or native JSON or YAML file."
_SNIFFED_CHARS = 2**16
#: Tried in order on the opening of a file whose suffix does not name its format.
_SIGNS = (
    ("json", r"\A\s*(?:\{|\[\s*\{)"),
    ("obo", r"^(?:format-version:|\[(?:Term|Typedef|Instance)\])"),
    ("srdef", r"^(?:STY|RL)\|"),
    ("srstr", r"^[^|\n]+\|[^|\n]+\|[^|\n]*\|(?:D|B|DNI)\b"),
    ("yaml", r"""^["']?(?:types|relations|instances)["']? *:(?!\w)"""),
    ("rdf", r"(?i)^[ \t]*(?:<[^\s<]|@prefix|@base|prefix[ (:]|base |ontology ?\(|_:\w)"),
)


def read_files(paths: Sequence[Path], encoding: str | None) -> Draft:
    draft = Draft()
    # RDF files add up to one graph, and the UMLS tables to one network, before either is read.
    graph, network = Graph(), SemanticNetwork()
    for path in _files(paths):
        origin = Origin(source_name(path), name=path.name.partition(".")[0])
        if format_suffix(path) == ".obo":
            draft.origins.append(origin)
            obo.declare_obo(draft, read_lines(path, encoding), origin)
            continue
        text = read_declared(path, encoding)
        match _recognise(path, text):
            case "json":
                native.declare_json(draft, text, source_name(path))
                continue
            case "yaml":
                native.declare_yaml(draft, text, source_name(path))
                continue
            case "obo":
                obo.declare_obo(draft, enumerate(text.split("\n"), 1), origin)
            case "rdf":
                graph.add(text, path, origin)
            case "srdef":
                network.add_definitions(draft, text, origin)
            case _:
                network.add_structure(draft, text, origin)
        draft.origins.append(origin)
    network.declare(draft)
    if graph.origins:
        _declare_graph(draft, graph)
    return draft


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    """Each file once. A folder stands for the Semantic Network in it."""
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


def _recognise(path: Path, text: str) -> str:
    suffix, opening = format_suffix(path), text[:_SNIFFED_CHARS]
    if not text or text.isspace():
        raise InputError("the file is empty", _FORMATS, source=source_name(path))
    if suffix in RDF_SUFFIXES:
        return "rdf"
    if suffix in (".yaml", ".yml"):
        return "yaml"
    signs = (name for name, sign in _SIGNS if re.search(sign, opening, re.MULTILINE))
    found = "json" if suffix == ".json" else next(signs, None)
    if found is None:
        raise InputError("the format is not recognised", _FORMATS, source=source_name(path))
    if found == "json" and re.search(r'"@(?:context|graph|id)"\s*:', text):
        is_native = re.search(r'"(?:types|relations|instances)"\s*:\s*\[', text)
        return "json" if is_native else "rdf"
    return found


def _declare_graph(draft: Draft, graph: Graph) -> None:
    draft.shorten = graph.finish()
    concepts = skos.declare_concepts(draft, graph)
    owl.declare_owl(draft, graph, concepts)
    if not any(draft.entries.values()):
        hint = "Check that this is the ontology itself; its imports are not followed."
        source = graph.origins[0].source
        raise InputError("no class, property or concept is declared", hint, source=source)
