"""Everything that turns names into fragments, for one revision of the ontology."""

from __future__ import annotations

from keynet.fragments.kernel import Fragmenter
from keynet.fragments.lineages import Lineages, SchemaExpansions, Substitutes
from keynet.graph.values import Dictionary
from keynet.ontology.concept import Concept
from keynet.ontology.lexicon import find_instance
from keynet.ontology.store import Ontology

_MAX_CACHED_IDS = 100_000
_MAX_CACHED_THRESHOLDS = 4
#: An instance's number, usual type and substitutes, which is all that a query needs of it.
BoundInstance = tuple[int, int, bytes]


class _BoundInstances(dict[str, BoundInstance | None]):
    """By id. None for an obsolete instance, which needs a notice, and for any other text.

    Names are not cached, since a new instance can make one ambiguous.
    """

    def __init__(self, ontology: Ontology, substitutes: Substitutes, threshold: float) -> None:
        self._ontology, self._substitutes, self._threshold = ontology, substitutes, threshold

    def __missing__(self, text: str) -> BoundInstance | None:
        found = self._ontology.with_id(text)
        if found is None or found.obsolete:
            return None
        if len(self) >= _MAX_CACHED_IDS:
            self.clear()
        substitutes = self._substitutes.of(found, self._threshold)
        self[text] = bound = found.number, self._ontology.usual_type(found), substitutes
        return bound


class _ByThreshold(dict[float, _BoundInstances]):
    def __init__(self, ontology: Ontology, substitutes: Substitutes) -> None:
        self._ontology, self._substitutes = ontology, substitutes

    def __missing__(self, threshold: float) -> _BoundInstances:
        if len(self) >= _MAX_CACHED_THRESHOLDS:
            self.clear()
        self[threshold] = made = _BoundInstances(self._ontology, self._substitutes, threshold)
        return made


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
        #: By the threshold of broadening, and then by id.
        self.bound_instances = _ByThreshold(ontology, self.substitutes)

    def instance(self, text: str, type_number: int) -> Concept | None:
        """The instance with this id or name, or None."""
        return self.ontology.with_id(text) or find_instance(self.ontology, text, type_number)
