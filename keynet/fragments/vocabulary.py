"""Everything that turns names into fragments, for one revision of the ontology."""

from __future__ import annotations

from keynet.fragments.kernel import Fragmenter
from keynet.fragments.lineages import Lineages, SchemaExpansions, Substitutes
from keynet.graph.values import Dictionary
from keynet.ontology.concept import INSTANCE, Concept, best_matches
from keynet.ontology.lexicon import find_instance
from keynet.ontology.store import Ontology

_MAX_CACHED_IDS = 100_000
_MAX_CACHED_THRESHOLDS = 4


class _Thresholds(dict[float, dict[str, tuple[int, int, bytes]]]):
    def __missing__(self, threshold: float) -> dict[str, tuple[int, int, bytes]]:
        if len(self) >= _MAX_CACHED_THRESHOLDS:
            self.clear()
        return self.setdefault(threshold, {})


class Vocabulary:
    """An ontology and a dictionary of values, with caches of what is derived from them.

    New instances and values leave it valid. Any other change needs a new one.
    """

    def __init__(self, ontology: Ontology, dictionary: Dictionary, used: set[int]) -> None:
        self.ontology = ontology
        self.revision = ontology.revision
        self.dictionary = dictionary
        self.substitutes = Substitutes(ontology)
        #: The codes of the types and relations that labels have had.
        self.used = used
        self.expansions = SchemaExpansions(ontology, self.substitutes, used)
        self.fragmenter = Fragmenter(Lineages(ontology, dictionary), ontology.nested)
        self._by_id: dict[str, Concept] = {}
        #: By the threshold of broadening, and then by id: an instance's number, usual type and
        #: substitutes, which is all that a query needs of it.
        self.bound_instances: dict[float, dict[str, tuple[int, int, bytes]]] = _Thresholds()

    def instance(self, text: str, type_number: int) -> Concept | None:
        """The instance with this id or name, or None.

        Ids are cached. Names are not, since a new instance can make one ambiguous.
        """
        found = self._by_id.get(text)
        if found is None:
            found = find_instance(self.ontology, text, type_number)
            if found and (found.id == text or best_matches(text, [found], ids_only=True)):
                if len(self._by_id) >= _MAX_CACHED_IDS:
                    self._by_id.clear()
                    self.bound_instances.clear()
                self._by_id[text] = found
        return found

    def remember(self, text: str, found: Concept, threshold: float) -> None:
        """Put what `instance` found into `bound_instances`, if it is an id that needs no notice."""
        if text in self._by_id and not found.obsolete:
            self.bound_instances[threshold][text] = (
                found.number,
                self.ontology.usual_type(found),
                self.substitutes[INSTANCE, found.number, threshold],
            )
