"""Everything that turns names into fragments, for one revision of the ontology."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from keynet.fragments.kernel import ForwardIndex, Fragmenter, LabelBatch
from keynet.fragments.label_words import IndexedLabel, LabelWords, NameStore
from keynet.fragments.lineages import Lineages, SchemaExpansions, Substitutes
from keynet.graph.values import Dictionary
from keynet.ontology.concept import Concept
from keynet.ontology.lexicon import find_instance
from keynet.ontology.store import Ontology
from keynet.text.analysis import analyzer_for
from keynet.text.names import Names
from keynet.text.schema_names import SchemaNames
from keynet.text.tagging import Tagger, roots

_MAX_CACHED_IDS = 100_000
_MAX_CACHED_THRESHOLDS = 4
_MAX_FORWARD_BYTES = 512 << 20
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
        self[text] = bound = found.number, self._ontology.likely_type(found), substitutes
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

    def __init__(
        self, ontology: Ontology, dictionary: Dictionary, used: set[int], store: NameStore
    ) -> None:
        self.ontology = ontology
        self.revision = ontology.revision
        self.dictionary = dictionary
        self.substitutes = Substitutes(ontology)
        #: The codes of the types and relations that labels have had.
        self.used = used
        self.expansions = SchemaExpansions(ontology, self.substitutes, used)
        self._lineages = Lineages(ontology, dictionary)
        self._fragmenter = Fragmenter(self._lineages, ontology.nested)
        self._forward: ForwardIndex | None = None
        self.analyzer = analyzer_for(ontology.language)
        self._tagger: tuple[object, Tagger] | None = None
        self._store, self._words = store, LabelWords(ontology, dictionary, store)
        #: By the threshold of broadening, and then by id.
        self.bound_instances = _ByThreshold(ontology, self.substitutes)

    @cached_property
    def schema_names(self) -> SchemaNames:
        return SchemaNames(self.ontology.schema, self.analyzer, self.used)

    def forward_index(self) -> ForwardIndex:
        """It keeps the labels that are added to it, until it is too large and starts afresh."""
        if self._forward is None or self._forward.size > _MAX_FORWARD_BYTES:
            self._forward = ForwardIndex(self._lineages, self.used, self.ontology.nested)
        return self._forward

    def fields_above(self, code: int) -> Sequence[int]:
        """The codes of a type or a relation, and of its ancestors."""
        return memoryview(self._lineages[code]).cast("Q")

    def names(self) -> Names:
        return self._store.names()

    def tagger(self, under: Sequence[str]) -> Tagger:
        """The latest is kept, since it remembers what it has worked out."""
        names = self.names()
        key = roots(self.ontology, under), names, names.additions
        if not self._tagger or self._tagger[0] != key:
            self._tagger = key, Tagger(self.ontology, self.analyzer, names, key[0])
        return self._tagger[1]

    def batch(self, labels: list[IndexedLabel]) -> LabelBatch:
        """Look up all that the labels need, so that any thread can then cut them into terms."""
        own_words = map(self._words.own, labels)
        packed = [label[1] for label in labels]
        return self._fragmenter.batch(packed, own_words, self._words, self._store.has_names())

    def terms(self, label: IndexedLabel) -> tuple[bytes, bytes]:
        """A label's distinct terms: their 64-bit hashes, and their impacts, a byte each."""
        return self.batch([label]).next_terms(0)[1:]

    def stems(self, label: IndexedLabel) -> list[bytes]:
        """Those of each of a label's fields: its title, its text, and its vertices' names."""
        return self._words.fields(label)

    def instance(self, text: str, type_number: int) -> Concept | None:
        """The instance with this id or name, or None."""
        return self.ontology.with_id(text) or find_instance(self.ontology, text, type_number)
