"""Labels in GraphML. Each tool's dialect is put in node-link form, and read as that is."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from keynet.client.readers.graphml_syntax import Element, ParsedGraph, as_number, parse_graphs
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.entry import FALLBACK_TYPE, Entry, LabelEntry
from keynet.graph.nodelink import DEFAULT_RELATION, from_node_link

#: What tools call every graph.
_USUAL_IDS = re.compile(r"[Gg](?:raph)?|PG")
#: These say what a node or an edge is, whatever their letter case.
_MEANINGFUL = {"name", "label", "type", "category", "kind", "relation", "predicate", "weight"}
_TEXT_KEYS = ("type", "category", "kind", "node_type", "relation", "predicate")
#: Keys of the JSON form that mean something else than a tool's attribute of that name.
_RESERVED = {"id", "source", "target", "from", "to", "key", "min", "max", "like", "word"}
#: In a named graph, the first of these that its edges have is their cost.
_COSTS = ("cost", "weight", "length", "distance")
#: OSMnx writes every attribute as text.
_NUMERIC = (*_COSTS, "x", "y", "travel_time", "speed_kph")
#: Such an id only numbers a node. yEd writes `n2::n0` for one within a group.
_NUMBERED = re.compile(r"(?:n?\d+(?:::|$))+")


def read_graphml(source: Source, options: ReadSettings) -> Iterator[Entry]:
    yield from options.format_terms([FALLBACK_TYPE], [DEFAULT_RELATION])
    for count, graph in enumerate(parse_graphs(source, is_graph=options.is_graph), 1):
        if not (graph.nodes or graph.edges):
            options.report.note(f"{source.name}: a graph with no nodes is passed over")
            continue
        try:
            label = from_node_link(_node_link(graph, options), options.relation or DEFAULT_RELATION)
        except InputError as error:
            options.report.bad_record(error.at(source.name, graph.own.line))
            continue
        if "id" not in label:
            own = graph.own.attributes.get("id", "")
            if own and not (_USUAL_IDS.fullmatch(own) and source.stem):
                label["id"] = own
            elif source.stem:
                label["id"] = source.stem if count == 1 else f"{source.stem}-{count}"
        yield LabelEntry(label, source.name, graph.own.line, fallback_type=FALLBACK_TYPE)


def _node_link(graph: ParsedGraph, options: ReadSettings) -> JsonObject:
    sources = {edge.attributes["source"] for edge in graph.edges}
    nodes = [_node(each, graph, each.attributes["id"] in sources, options) for each in graph.nodes]
    if any("::" in node["id"] for node in nodes):
        for node in nodes:
            if "name" in node and _NUMBERED.fullmatch(node["id"]):
                node.setdefault("instance", node["name"])
    ends = (edge.attributes[end] for edge in graph.edges for end in ("source", "target"))
    declared = {node["id"] for node in nodes}
    nodes += [{"id": end} for end in dict.fromkeys(ends) if end not in declared]
    uses = Counter(edge.attributes.get("id", "") for edge in graph.edges)
    links = []
    for edge in graph.edges:
        link, own = _link(edge), edge.attributes.get("id", "")
        # An id must be unique, so one that is repeated is a key of a networkx multigraph.
        if uses[own] > 1 and own and not own.isdigit():
            link["key"] = own
        links.append(link)
        if edge.attributes["directed"].lower() in ("false", "0"):
            links.append(link | {"source": link["target"], "target": link["source"]})
    if options.is_graph:
        stated = {name for link in links for name in link}
        if (cost := next(filter(stated.__contains__, _COSTS), "cost")) not in ("cost", "weight"):
            links = [link | {"cost": link.get(cost)} for link in links]
    return {"graph": graph.own.data, "nodes": nodes, "links": links}


def _keys(element: Element) -> JsonObject:
    keys = {}
    for name, value in element.data.items():
        if name.lower() in _MEANINGFUL and name.lower() not in element.data:
            name = name.lower()
        if name in _NUMERIC and isinstance(value, str):
            value = as_number(value)
        if name in ("negated", "absent") and isinstance(value, str):  # Neo4j may type nothing.
            value = {"true": True, "false": False}.get(value.lower(), value)
        is_misused = name in _TEXT_KEYS and not isinstance(value, str | list)
        keys[f"data_{name}" if name in _RESERVED or is_misused else name] = value
    return keys


def _set_aside(keys: JsonObject, *names: str) -> None:
    for name in names:
        if name in keys:
            keys[f"data_{name}"] = keys.pop(name)


def _node(node: Element, graph: ParsedGraph, has_edges: bool, options: ReadSettings) -> JsonObject:
    keys, own = _keys(node), node.attributes["id"]
    labels = node.attributes.get("labels") or keys.get("labels") or keys.get("labelV")
    if isinstance(labels, str):  # Neo4j has `:Person:Actor`, and TinkerPop one type.
        keys = {k: v for k, v in keys.items() if v != labels or k in ("name", "title")}
        _set_aside(keys, *_TEXT_KEYS)
        kinds = labels[1:].split(":") if labels.startswith(":") else [labels]
        keys["type"] = kinds if len(kinds) > 1 else kinds[0]
    if node.caption:
        keys.setdefault("name", node.caption)
    if "label" in keys and (graph.labels_are_captions or keys["label"] in (own, keys.get("name"))):
        keys.setdefault("name", keys["label"])
        if (caption := keys.pop("label")) != keys["name"]:
            keys["data_label"] = caption
    if "value" in keys and (has_edges or "name" in keys or "type" not in keys):
        _set_aside(keys, "value")
    weight = keys.get("weight", 1)
    if not options.is_graph and not (type(weight) in (int, float) and 0 < weight <= 1):
        _set_aside(keys, "weight")
    is_nameless = _NUMBERED.fullmatch(own) and keys.keys().isdisjoint(("name", "label", "value"))
    if is_nameless and (name := keys.get("title") or keys.get("data_id")):
        keys["name"] = name
    return {**keys, "id": own}


def _link(edge: Element) -> JsonObject:
    keys = _keys(edge)
    if kind := edge.attributes.get("label") or keys.pop("labelE", None):  # Neo4j, TinkerPop
        keys = {name: value for name, value in keys.items() if value != kind}
        _set_aside(keys, "type")
        keys["type"] = kind
    if caption := edge.caption or keys.pop("Edge Label", None) or keys.get("interaction"):
        keys.setdefault("label", caption)
    if not isinstance(keys.get("label", ""), str):
        _set_aside(keys, "label")
    if str(keys.get("type")).lower() in ("directed", "undirected"):  # Gephi's own column
        del keys["type"]
    return keys | {"source": edge.attributes["source"], "target": edge.attributes["target"]}
