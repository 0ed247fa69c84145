"""Label files as one graph."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice

from keynet.client.readers.denials import DenialTally, without_denials
from keynet.client.readers.graphs.sizes import check_size
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.columns import Graph, rows
from keynet.graph.entry import Entry, LabelEntry
from keynet.graph.form import locate
from keynet.graph.nodelink import one_or_list
from keynet.node.routes.costs import stated_costs
from keynet.ontology.names import id_key

_EXAMPLE = 'Write it as {"vertices": [{"id": "a"}, …], "edges": [{"source": "a", …}]}.'


def merge_labels(entries: Iterator[Entry], tally: DenialTally) -> Graph:
    """The labels as one graph. A lone label keeps its vertices' ids.

    Of several, the vertices of one instance become one vertex, with the instance as its id. Any
    other is `LABEL/ID`. An edge that several labels state alike is taken once.
    """
    labels = map(_label_only, entries)
    opening = list(islice(labels, 2))
    if not opening:
        raise InputError("there is no graph in it", "Check that it is the right file.")
    if len(opening) == 1:
        return _graph(opening[0], tally)
    vertices: dict[tuple[str, ...], JsonObject] = {}
    edges: dict[str, JsonObject] = {}
    taken: set[str] = set()
    for count, entry in enumerate(chain(opening, labels), 1):
        graph, ids = _graph(entry, tally), []
        assert isinstance(entry.label, dict)
        label = str(entry.label.get("id") or count)
        for vertex in rows(graph.vertices):
            instance = str(vertex.get("instance", ""))
            key = (id_key(instance),) if instance else (label, vertex["id"])
            if key not in vertices:
                name = instance or f"{label}/{vertex['id']}"
                while name in taken:
                    name += "'"
                taken.add(name)
                vertices[key] = {"id": name}
            vertices[key] = _joined(vertices[key], vertex)
            ids.append(vertices[key]["id"])
        for edge in rows(graph.edges):
            edge |= {"source": ids[edge["source"]], "target": ids[edge["target"]]}
            edges.setdefault(repr(sorted(edge.items(), key=str)), edge)
        check_size(len(vertices), len(edges))
    return _from_form({"vertices": list(vertices.values()), "edges": list(edges.values())})


def _joined(known: JsonObject, vertex: JsonObject) -> JsonObject:
    """The first label's keys hold, but the types of all count."""
    joined = vertex | known
    if "type" in vertex and vertex["type"] != joined["type"]:
        stated = [
            each if isinstance(each, list) else [each] for each in (known["type"], vertex["type"])
        ]
        joined["type"] = one_or_list(stated[0] + stated[1])
    return joined


def _label_only(entry: Entry) -> LabelEntry:
    if not isinstance(entry, LabelEntry):
        hint = "Put them in a file of their own, for `keynet define`."
        raise InputError("a graph cannot hold rules", hint, source=entry.source, line=entry.line)
    return entry


def _graph(entry: LabelEntry, tally: DenialTally) -> Graph:
    form = without_denials(entry.label, tally)
    try:
        if isinstance(form, dict) and form.keys().isdisjoint(("vertices", "edges")):
            raise InputError("this has neither `vertices` nor `edges`", _EXAMPLE)
        graph = _from_form(form)
        stated_costs(graph)
    except InputError as error:
        line = entry.line
        if entry.lines and error.part and form is entry.label:
            line = entry.lines[error.part[0] == "edges"][error.part[1]]
        raise locate(error).at(entry.source, line) from None
    return graph


def _from_form(form: object) -> Graph:
    """Edges that name no relation are left without, for `--relation` to fill."""
    for group in ("vertices", "edges"):
        if isinstance(form, dict) and isinstance(given := form.get(group), list):
            keys = {key for each in given if isinstance(each, dict) for key in each}
            check_size(keys=len(keys), **{group: len(given)})
    graph = Graph.from_form(form)
    assert isinstance(form, dict)  # `from_form` refuses anything else.
    graph.edges["type"] = [edge.get("type") for edge in form.get("edges") or ()]
    return graph
