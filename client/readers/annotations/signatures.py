"""How each of these formats is known: by a file's opening, or by the keys of a JSON object."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import islice
from typing import TypeGuard

from keynet.files.formats import FileSample
from keynet.files.json_values import JsonObject

#: These are tables with a header, so `--column` has them read as any other table is.
HEADED_FORMATS = ("hpoa", "sssom", "kgx")
_OPENING_LINES = 100
_SAMPLE_CHARS = 2**14
_GO_COMMENTS = r'(?:"?!.*\n\s*)*+'
_GO_VERSION = r'(?i)(?:"?!.*\n\s*)*?"?!\s*{}-version'
_CELL = r"[^\t\n]*\t"
_GAF_ROW = rf"(?:{_CELL}){{4}}GO:\d+\t(?:{_CELL}){{3}}[PFC]\t(?:{_CELL}){{3}}"
_GPAD_ROW = rf"(?:{_CELL}){{3}}GO:\d+\t{_CELL}ECO:\d+\t"
_HPO_HEADERS = (
    {"databaseid", "diseasename", "hpoid", "aspect"},
    {"dbobjectid", "dbname", "hpoid", "aspect"},
    {"ncbigeneid", "genesymbol", "hpoid", "hponame"},
)
_OLD_HPO_HEADER = r"(?i)#Format: (?:entrez-gene-id|HPO-id)<tab>"
_KGX_COLUMNS = {
    *("providedby", "knowledgesource", "primaryknowledgesource", "aggregatorknowledgesource"),
    *("knowledgelevel", "agenttype", "edgelabel"),
}
_KGX_NAME = re.compile(r"(?i)(?<![a-z])(?:nodes|edges)(?![a-z])[^/]*$")
_ACTIVITY_PARTS = ("enabled_by", "molecular_function")
_PHENOPACKET_PARTS = ("subject", "diseases", "biosamples", "interpretations", "measurements")


def is_gaf(file: FileSample) -> bool:
    return bool(re.match(f"{_GO_VERSION.format('gaf')}|{_GO_COMMENTS}{_GAF_ROW}", file.text))


def is_gpad(file: FileSample) -> bool:
    return bool(re.match(f"{_GO_VERSION.format('gpad?')}|{_GO_COMMENTS}{_GPAD_ROW}", file.text))


def _headers(file: FileSample, word: str) -> list[set[str]]:
    """The cells of each opening line that has the word, as headers are compared."""
    text = file.text[:_SAMPLE_CHARS].lower()
    if word not in text or text.startswith(("{", "[", "<", "@")):
        return []
    lines = (line for line in islice(text.split("\n"), _OPENING_LINES) if word in line)
    return [set(re.split("[\t,;]", re.sub(r"[^a-z0-9\t,;]+", "", line))) for line in lines]


def is_hpo_table(file: FileSample) -> bool:
    return bool(re.match(_OLD_HPO_HEADER, file.text)) or any(
        wanted <= names for names in _headers(file, "hpo") for wanted in _HPO_HEADERS
    )


def is_sssom(file: FileSample) -> bool:
    """Its three columns alone may be those of any table of edges, unless its name says SSSOM."""
    text = file.text
    if not any(map(text.lower().__contains__, ("predicate_id", "curie_map", "mapping_set_id"))):
        return False
    from keynet.files import sssom

    marks = (
        r"(?i)curie_map|mapping_set_id|mapping_justification|match_type|predicate_modifier|skos:"
        r"|owl:equivalent|semapv:"
    )
    return sssom.is_sssom(text) and bool(re.search(marks, text) or ".sssom" in file.source.lower())


def is_kgx(file: FileSample) -> bool:
    """A file of nodes or of edges. A table that only has subjects and objects is not enough."""
    has_biolink = "biolink:" in file.text
    if file.text.startswith(("{", "[")):
        first = file.text.partition("\n" if file.text[0] == "{" else "}")[0]
        keys = set(re.findall(r'"(\w+)"\s*:', first))
        if not keys.isdisjoint(("vertices", "nodes", "edges", "title", "text", "mappings")):
            return False
        is_node = {"id", "category"} <= keys and has_biolink
        return is_node or (
            {"subject", "object"} <= keys and bool(keys & {"predicate", "edge_label"})
        )
    is_named = bool(_KGX_NAME.search(file.source))
    for names in _headers(file, "subject"):
        if {"subject", "object"} <= names and names & {"predicate", "edgelabel"}:
            return "title" not in names and bool(
                names & _KGX_COLUMNS
                or {"predicate", "relation"} <= names
                or (is_named and "publications" in names)
                or (has_biolink and (is_named or len(names - {""}) > 3))
            )
    return any(
        {"id", "category"} <= names and (is_named or names.isdisjoint(("title", "term", "target")))
        if has_biolink
        else is_named and names == {"id", "name", "category"}
        for names in _headers(file, "category")
    )


def opens_as_kgx_document(opening: str) -> bool:
    """Whether it may be a whole graph in one JSON object, of any size."""
    has_parts = opening.startswith("{") and re.search(r'"(?:nodes|edges)"\s*:\s*[\[{]', opening)
    return bool(
        has_parts and '"vertices"' not in opening and re.search('biolink:|"subject"', opening)
    )


def _first(parts: object) -> Mapping[str, object]:
    members = (
        parts.values() if isinstance(parts, dict) else parts if isinstance(parts, list) else ()
    )
    return first if isinstance(first := next(iter(members), None), dict) else {}


def is_kgx_document(value: JsonObject) -> bool:
    if edge := _first(value.get("edges")):
        return "subject" in edge and "object" in edge and not edge.keys() >= {"source", "target"}
    return not value.get("links") and "biolink:" in str(_first(value.get("nodes")).get("category"))


def trapi_graph(value: JsonObject) -> JsonObject | None:
    """The knowledge graph of a TRAPI response or message, which has KGX's form."""
    message = value.get("message")
    graph = (message if isinstance(message, dict) else value).get("knowledge_graph")
    return graph if isinstance(graph, dict) else None


def is_go_cam(value: JsonObject) -> bool:
    """A model in Minerva's JSON, or in the `gocam` schema."""
    if "individuals" in value and "facts" in value:
        return "annotations" in value or "property" in _first(value["facts"])
    return any(key in _first(value.get("activities")) for key in _ACTIVITY_PARTS)


def is_sssom_document(value: JsonObject) -> bool:
    return "predicate_id" in _first(value.get("mappings"))


def is_phenopacket(value: object) -> TypeGuard[JsonObject]:
    """A phenopacket, a family or a cohort, of version 1 or 2, with its keys in either spelling."""
    if not isinstance(value, dict) or "vertices" in value or "nodes" in value:
        return False
    if "phenotypicFeatures" in value or "phenotypic_features" in value:
        return True
    about = value.get("metaData") or value.get("meta_data")
    if isinstance(about, dict) and (
        about.keys() & {"phenopacketSchemaVersion", "phenopacket_schema_version"}
        or (about.keys() & {"createdBy", "created_by"} and value.keys() & _PHENOPACKET_PARTS)
    ):
        return True
    held = (value.get(key) for key in ("proband", "phenopacket", "family"))
    members = value.get("members")
    return any(map(is_phenopacket, (*held, *(members if isinstance(members, list) else ()))))
