"""Everything that turns names into fragments, for one revision of the ontology."""

from __future__ import annotations

from keynet.fragments.kernel import Fragmenter
from keynet.fragments.lineages import Lineages, SchemaExpansions, Substitutes
from keynet.graph.values import Dictionary
from keynet.ontology.concept import Concept, best_matches
from keynet.ontology.lexicon import find_instance
from keynet.ontology.store import Ontology

_MAX_CACHED_IDS = 100_000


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
                self._by_id[text] = found
        return found
