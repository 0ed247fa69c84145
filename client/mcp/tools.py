"""What each tool does. Their signatures and docstrings are what an agent sees of them."""

from dataclasses import asdict
from itertools import chain, islice
from typing import Annotated

from pydantic import Field

from keynet.client.engine import Engine
from keynet.client.inputs import QueryInput
from keynet.client.matches import Reference
from keynet.client.mcp.output import shortened
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import WORDS
from keynet.graph.notation import is_notation
from keynet.limits import MAX_TOOL_RESULTS, MAX_TOOL_ROWS
from keynet.ontology.names import fold

#: Of types, and of relations, in one call of `schema`.
_LISTED = 100
_EXAMPLES, _EXAMPLE_CHARS = 3, 500
#: Up to so many types and relations are listed with their definitions.
_FEW = 20
_CONCEPTS, _CHILDREN = 8, 30
_FACET_SIZE, _REASONS = 15, 5
_SCHEMA_KEYS = ("parents", "domain", "range")


class AgentTools:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def schema(
        self,
        containing: Annotated[
            str, Field(description="List only the types and relations with this in a name.")
        ] = "",
    ) -> JsonObject:
        """What this engine holds: counts, its types and relations, and a few labels in the query
        notation, which show how the data is shaped. Call it first. A relation leads from a type in
        its `domain` to one in its `range`. Instances are too many to list: use `look_up`."""
        engine = self._engine
        status, ontology = engine.status(), engine.ontology(instances=False)
        about = {key: status["ontology"][key] for key in ("name", "instances")}
        result: JsonObject = {"labels": status["labels"], "ontology": about}
        for group in ("types", "relations"):
            entries = [each for each in ontology[group] if _is_listed(each, containing)]
            keys = (*_SCHEMA_KEYS, "definition") if len(entries) <= _FEW else _SCHEMA_KEYS
            result[group] = {each["name"]: _outline(each, keys) for each in entries[:_LISTED]}
            if len(entries) > _LISTED:
                result[f"more_{group}"] = f"{len(entries) - _LISTED} more: give `containing`."
        result["example_labels"] = [
            {"id": each["id"], "graph": shortened(str(each), _EXAMPLE_CHARS)}
            for each in islice(engine.export(), _EXAMPLES)
        ]
        if graphs := engine.graphs():
            result["named_graphs"] = graphs
        if rules := [each for each in engine.definitions() if not each["built_in"]]:
            result["rules_for_match"] = [shortened(each["text"], _EXAMPLE_CHARS) for each in rules]
        return result

    def look_up(
        self, name: Annotated[str, Field(description="A name, a synonym, an id, or its start.")]
    ) -> JsonObject:
        """Find what the ontology calls something. `concepts` are the types, relations and
        instances of that name, with their definitions, parents and children. `similar` are others
        whose names have those words, or nearly do. In a query, write an instance as (its id)."""
        engine, concepts = self._engine, []
        similar = engine.complete(name).completions or engine.complete(name, near=True).completions
        try:
            concepts = engine.look_up(name)[:_CONCEPTS]
        except InputError:
            if not similar:
                raise
        shown = {(each["kind"], each.get("id", each["name"])) for each in concepts}
        return {
            "concepts": [_concept(each) for each in concepts],
            "similar": [
                {"kind": each.kind, "id": each.id, "name": each.name, "matched": each.matched}
                for each in similar
                if (each.kind, each.id) not in shown
            ],
        }

    def search(
        self,
        query: Annotated[str | None, Field(description="Plain words, or the notation.")] = None,
        filter: Annotated[
            list[str] | None,
            Field(
                description="Keep only labels that contain each of these, such as"
                ' ["(Year: 2020..)", "(asthma) or (eczema)"]. Each is written as a query is.'
            ),
        ] = None,
        exclude: Annotated[
            list[str] | None, Field(description="Drop labels that contain any of these.")
        ] = None,
        exact: Annotated[
            bool, Field(description="Only labels that contain the whole query: no near misses.")
        ] = False,
        top: Annotated[int, Field(ge=1, le=MAX_TOOL_RESULTS, description="How many results.")] = 10,
        offset: Annotated[
            int, Field(ge=0, description="Skip so many results, for the next page.")
        ] = 0,
        sort: Annotated[
            str | None,
            Field(description="Order by the value of a type or relation: Year, or -Year for down."),
        ] = None,
        total: Annotated[
            bool,
            Field(
                description="Count the labels that match in part (`total`) and wholly (`whole`)."
            ),
        ] = False,
        facets: Annotated[
            list[str] | bool,
            Field(
                description="Count the commonest instances and values among the matching labels:"
                " of these types or relations, or with true of all types. Each count comes with"
                " the `filter` that keeps just its labels."
            ),
        ] = False,
        explain: Annotated[
            bool, Field(description="Give the main reasons why each result matched, and a snippet.")
        ] = False,
    ) -> JsonObject:
        text, read = (query or "").strip(), {}
        asked: QueryInput | None = text or None
        if text and not is_notation(text):
            asked, notation = {WORDS: text}, self._engine.read_words(text).notation
            read = {"read_as": shortened(notation, _EXAMPLE_CHARS)}
        answer = self._engine.search(
            asked,
            filter=filter or None,
            exclude=exclude or None,
            exact=exact,
            top=top,
            offset=offset,
            sort=sort or None,
            total=total,
            facets=facets or None,
            facet_size=_FACET_SIZE,
            explain=explain,
        ).to_json()
        for result in answer["results"]:
            del result.get("explanation", [])[_REASONS:]
        return read | answer

    def match(
        self,
        pattern: Annotated[str, Field(description="Such as (?d Drug) -[treats]-> (?x).")],
        each: Annotated[
            bool, Field(description="Match within each label apart, and add the column `label`.")
        ] = False,
        graph: Annotated[
            str | None, Field(description="Match only in the label or named graph with this id.")
        ] = None,
        limit: Annotated[int, Field(ge=1, le=MAX_TOOL_ROWS, description="How many rows.")] = 50,
    ) -> JsonObject:
        with self._engine.match(
            pattern, each=each, graph=graph, limit=limit + 1, names=True
        ) as matches:
            rows = list(chain.from_iterable(page.rows for page in matches.pages()))
        references = [cell for row in rows[:limit] for cell in row if isinstance(cell, Reference)]
        return {
            "columns": matches.variables,
            "rows": [
                [cell.id if isinstance(cell, Reference) else cell for cell in row]
                for row in rows[:limit]
            ],
            "names": {cell.id: cell.name for cell in references if cell.name},
            "more_rows": len(rows) > limit,
            "complete": matches.complete,
            "notices": matches.notices,
        }

    def get(
        self, id: Annotated[str, Field(description="A label's id, as `search` gives it.")]
    ) -> JsonObject:
        """Read one label whole: its title, its text, its other keys, its vertices and its edges.
        The name and the type of each instance are filled in."""
        (found,) = self._engine.highlight(id)
        return found.label if found else self._engine.get(id)  # which raises the error

    def add(
        self,
        labels: Annotated[list[JsonObject], Field(description="Labels in the JSON form.")],
        extend: Annotated[
            bool, Field(description="Add unknown types and relations to the ontology, for good.")
        ] = False,
    ) -> JsonObject:
        return asdict(self._engine.add(labels, extend=extend))

    def remove(
        self, ids: Annotated[list[str], Field(description="Ids of labels or named graphs.")]
    ) -> JsonObject:
        """Remove labels, all or none. It cannot be undone. An unknown id is an error."""
        return {"removed": self._engine.remove(ids)}


def _is_listed(entry: JsonObject, containing: str) -> bool:
    names = (entry["name"], *entry.get("synonyms", ()))
    return not entry.get("obsolete") and any(fold(containing) in fold(name) for name in names)


def _outline(entry: JsonObject, keys: tuple[str, ...]) -> JsonObject:
    outline = {key: entry[key] for key in keys if key in entry}
    if "definition" in outline:
        outline["definition"] = shortened(outline["definition"], _EXAMPLE_CHARS // 2)
    return outline


def _concept(found: JsonObject) -> JsonObject:
    """Without its wire number and its empty keys, and with its neighbours' names in place."""
    names, children = found["names"], found["children"]
    concept = {key: value for key, value in found.items() if key not in ("number", "names")}
    concept |= {"children": children[:_CHILDREN], "has_more_children": len(children) > _CHILDREN}
    for key in concept.keys() & {"parents", "children", "replaced_by", "consider"}:
        concept[key] = [
            f"{names[each]} ({each})" if each in names else each for each in concept[key]
        ]
    return {key: value for key, value in concept.items() if value}
