"""Vertices with several types, or with a term for a type, made into vertices with one type."""

from __future__ import annotations

from collections.abc import Collection

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import Admit, blame, text_field
from keynet.limits import MAX_NAME_CHARS
from keynet.node.registration.individuals import Individuals, lacked_terms
from keynet.ontology import lexicon
from keynet.ontology.concept import INSTANCE, TYPE, Concept, current
from keynet.ontology.names import fold
from keynet.ontology.punning import single_type, stated_types
from keynet.ontology.schema import AND
from keynet.ontology.store import Ontology
from keynet.suggestions import quoted

_CACHED_LISTS = 10_000


class VertexTypes:
    """Stages the intersections and the individuals that one transaction's vertices need."""

    def __init__(
        self, ontology: Ontology, individuals: Individuals, admit: Admit, *, strict: bool
    ) -> None:
        self._ontology, self._individuals = ontology, individuals
        self._admit, self._strict = admit, strict
        #: For each list of types that has no term: the one type that it comes to.
        self._intersections: dict[str, str | None] = {}
        self.new_instances = 0
        #: How many vertices have been given an instance.
        self.implied = 0

    def are_plain(self, label: object) -> bool:
        """Whether every vertex has one known type, or none. A malformed label counts as plain."""
        vertices = label.get("vertices") if isinstance(label, dict) else None
        known = self._ontology.schema.numbers[TYPE]
        for vertex in vertices if isinstance(vertices, list | tuple) else ():
            given = vertex.get("type") if isinstance(vertex, dict) else None
            if not (given is None or (type(given) is str and given in known)):
                return False
        return True

    def simplified(self, label: JsonObject) -> JsonObject:
        """A copy with one type for each vertex. `label` gains the instances that are implied."""
        edges = label.get("edges")
        edges = [e for e in edges if isinstance(e, dict)] if isinstance(edges, list | tuple) else []
        relations = {fold(str(edge.get("type"))) for edge in edges}
        ends = {str(edge.get(end)) for edge in edges for end in ("source", "target")}
        vertices = []
        for at, vertex in enumerate(label["vertices"]):
            try:
                if isinstance(vertex, dict):
                    owner = str(label.get("id")) if str(vertex.get("id")) in ends else None
                    vertex = self.vertex(vertex, owner, relations, f"{label.get('id')}#{at + 1}")
            except InputError as error:
                raise blame(error, "vertices", at, "type") from None
            vertices.append(vertex)
        return label | {"vertices": vertices}

    def vertex(
        self, given: JsonObject, owner: str | None, relations: Collection[str], place: str
    ) -> JsonObject:
        """The vertex with one type. `owner` names its graph, unless the vertex has no edges.

        A catalogue's field has one name for its type and its relation, and is never a term.
        """
        ontology, stated = self._ontology, given.get("type")
        if stated is None or (type(stated) is str and stated in ontology.schema.numbers[TYPE]):
            return given
        # A skipped label takes its types back, and the schema then no longer has them.
        if self._intersections.get(key := repr(stated)) in ontology.schema.numbers[TYPE]:
            return given | {"type": self._intersections[key]}
        is_value = given.get("value") is not None
        types, terms, unknown = named = stated_types(
            ontology, stated, lambda name: not is_value and fold(name) not in relations
        )
        for name in unknown:
            types.append(ontology.schema.find(TYPE, name) or self._admit(TYPE, name))
        if terms and is_value:
            raise InputError(
                f"a value has the type {terms[0].caption()}, which is an instance",
                "Give the value a vertex of its own, with an edge from that instance.",
            )
        own = single_type(ontology, named)
        if not terms and len(self._intersections) < _CACHED_LISTS:
            self._intersections[key] = own
        if own and terms:
            if not text_field(given, "instance"):
                place = f"{owner}#{given['id']}" if owner is not None else place
                ids = AND.join(each.id for each in terms)
                is_term = owner is None and len(terms) == 1
                # Two things of one kind are not one thing, where a pattern can follow their edges.
                given["instance"] = ids if is_term else f"{place} ({ids})"[-MAX_NAME_CHARS:]
                self.implied += 1
            number = ontology.schema.find(TYPE, own) or 0
            self._place(text_field(given, "instance"), text_field(given, "name"), number, terms)
        return given | {"type": own}

    def _place(self, text: str, name: str, type_number: int, terms: list[Concept]) -> None:
        """Put the instance below the terms."""
        ontology = self._ontology
        found = lexicon.find_for_label(ontology, text, type_number, name)
        if found:
            found = current(found, ontology.get)
            if self._strict and (lacked := lacked_terms(ontology, found, terms)):
                raise InputError(
                    f"{found.caption()} is not a kind of {lacked[0].caption()}",
                    "Without --strict it becomes one.",
                )
        elif self._strict:
            raise InputError(
                f"unknown instance {quoted(text)}", "Without --strict it joins the lexicon."
            )
        else:
            number = ontology.next_number(INSTANCE)
            new = Concept(INSTANCE, number, text.strip(), name, (type_number,))
            found = new._replace(instance_of=tuple(each.number for each in terms))
            ontology.stage(found)
            self.new_instances += 1
        self._individuals.note(found, terms)
