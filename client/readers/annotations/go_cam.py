"""GO-CAM models in Minerva's JSON, and in the JSON or YAML of the Gene Ontology's `gocam` schema.

Each gives the graph that the model's RDF does: individuals, typed by terms and joined by relations
of the Relation Ontology, without evidence or provenance.
"""

from __future__ import annotations

from collections.abc import Iterator

from keynet.client.readers.settings import ReadSettings
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.entry import FALLBACK_TYPE, Entry, LabelEntry
from keynet.graph.nodelink import one_or_list
from keynet.suggestions import quoted

#: The schema's keys that lead to a term, with their relations.
_RELATIONS = {
    "enabled_by": "RO:0002333",
    "occurs_in": "BFO:0000066",
    "part_of": "BFO:0000050",
    "has_part": "BFO:0000051",
    "located_in": "RO:0001025",
    "happens_during": "RO:0002092",
    "has_input": "RO:0002233",
    "has_output": "RO:0002234",
    "has_primary_input": "RO:0004009",
    "has_primary_output": "RO:0004008",
}
#: Those that list links to other individuals, with the key of the link's target.
_LINKS = {"causal_associations": "downstream_activity", "molecular_associations": "molecule"}
_HINT = "Check that the file is a whole GO-CAM model."


def go_cam_entries(
    model: JsonObject, default_id: str | None, source: str, line: int, options: ReadSettings
) -> Iterator[Entry]:
    label_id = str(model.get("id") or default_id or "") or None
    graph = _ModelGraph()
    try:
        if "individuals" in model:
            title = graph.read_minerva(model)
        else:
            title = graph.read_activities(model)
    except InputError as error:
        options.report.bad_record(error.at(source, line), label_id)
        return
    if graph.negated:
        text = "what is negated is kept under the key `negated`, and is not searched"
        options.report.note_for_files(source, text)
    if not (graph.vertices or title):
        options.report.note_for_files(source, "a model that claims nothing is passed over")
        return
    keys = {"id": label_id, "title": title, "taxon": model.get("taxon"), "negated": graph.negated}
    label = {key: value for key, value in keys.items() if value} | graph.parts()
    yield LabelEntry(label, source, line, fallback_type=FALLBACK_TYPE)


class _ModelGraph:
    def __init__(self) -> None:
        self.vertices: dict[str, JsonObject] = {}
        self.negated: list[str] = []
        self._edges: dict[tuple[str, str, str], None] = {}

    def parts(self) -> JsonObject:
        """An edge to an individual that the model leaves out is left out too."""
        edges = [
            {"source": source, "type": relation, "target": target}
            for source, relation, target in self._edges
            if source in self.vertices and target in self.vertices
        ]
        return {"vertices": list(self.vertices.values()), "edges": edges}

    def read_minerva(self, model: JsonObject) -> object:
        """Returns the title."""
        facts, individuals = _objects(model, "facts"), _objects(model, "individuals")
        for each in facts:
            self._edges[_text(each, "subject"), _text(each, "property"), _text(each, "object")] = (
                None
            )
        joined = {end for source, _, target in self._edges for end in (source, target)}
        evidence = {name for each in facts + individuals for name in _annotated(each, "evidence")}
        for each in individuals:
            key, types = _text(each, "id"), []
            for kind in _objects(each, "type"):
                if kind.get("type") == "complement":
                    denied = (filler.get("id", "[]") for filler in _objects(kind, "filler"))
                    self.negated += (f"{key} a {term}" for term in denied)
                elif "id" in kind:
                    types.append(_text(kind, "id"))
            is_evidence = key in evidence or any(term.startswith("ECO:") for term in types)
            if key in joined or (types and not is_evidence):
                self._individual(key, types)
        return next(iter(_annotated(model, "title")), None)

    def read_activities(self, model: JsonObject) -> object:
        """Returns the title."""
        for each in _objects(model, "activities") + _objects(model, "molecules"):
            key, typed = _text(each, "id"), [each, *_objects(each, "molecular_function")]
            self._individual(key, [_text(one, "term") for one in typed if one.get("term")])
            self._add_terms(key, each)
            for group, target in _LINKS.items():
                for link in _objects(each, group):
                    if link.get("predicate") and link.get(target):
                        self._edges[key, _text(link, "predicate"), _text(link, target)] = None
        return model.get("title")

    def _individual(self, key: str, types: list[str]) -> None:
        kind = one_or_list(types or [FALLBACK_TYPE])
        self.vertices[key] = {"id": key, "instance": key, "type": kind}

    def _add_terms(self, source: str, holder: JsonObject) -> None:
        """The schema gives these individuals no ids, so each mention is a vertex."""
        for name, relation in _RELATIONS.items():
            for each in _objects(holder, name):
                if each.get("term"):
                    key = f"v{len(self.vertices)}"
                    self.vertices[key] = {"id": key, "type": _text(each, "term")}
                    self._edges[source, relation, key] = None
                    self._add_terms(key, each)


def _objects(holder: JsonObject, key: str) -> list[JsonObject]:
    value = holder.get(key) or []
    found = value if isinstance(value, list) else [value]
    if not all(isinstance(each, dict) for each in found):
        raise InputError(f"`{key}` has {quoted(value)}, where objects should be", _HINT)
    return found


def _text(holder: JsonObject, key: str) -> str:
    if not (isinstance(value := holder.get(key), str) and value):
        raise InputError(f"{quoted(holder)} has no `{key}`", _HINT)
    return value


def _annotated(holder: JsonObject, key: str) -> list[str]:
    annotations = _objects(holder, "annotations")
    return [str(each.get("value", "")) for each in annotations if each.get("key") == key]
