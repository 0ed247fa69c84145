"""Finding the declarations of one kind by name or id, and merging those of one concept."""

from __future__ import annotations

from collections.abc import Sequence

from keynet.limits import MAX_NAME_CHARS
from keynet.ontology.names import fold, id_key, local_name
from keynet.ontology.readers.assembly.draft import ConceptKind, Declaration, OntologyDraft, Origin
from keynet.ontology.readers.assembly.namesakes import Identity, StoredSchema


class SymbolTable:
    """The concepts of one kind. The first declaration of each is its head; later ones join it."""

    def __init__(self, kind: ConceptKind, draft: OntologyDraft, stored: StoredSchema) -> None:
        self.kind = kind
        self.draft = draft
        self._stored = stored
        #: Heads, by their key as it is spelled.
        self.entries: dict[str, Declaration] = {}
        #: Later declarations, each with its head.
        self.repeats: list[tuple[Declaration, Declaration]] = []
        self._normal = id_key if kind == "instance" else fold
        self._by_key: dict[str, Declaration] = {}
        self._by_id: dict[str, Declaration] = {}
        self._identified: set[tuple[Origin, Declaration]] = set()
        self._identities: dict[Declaration, Identity] = {}
        self._native: set[tuple[Origin, Declaration]] = set()
        self._places = {origin: place for place, origin in enumerate(draft.origins)}
        for entry in sorted(draft.entries[kind], key=self._precedence):
            self.declare(entry)
        self._claim_alt_ids()

    def _precedence(self, entry: Declaration) -> tuple[int, int]:
        """The user's own wins, and then the earlier file. A live entry keeps a contested name."""
        rank = 0 if entry.origin.strict else 2 if entry.obsolete and self.kind != "instance" else 1
        return rank, self._places[entry.origin]

    def declarations(self) -> list[tuple[Declaration, Declaration]]:
        """Every declaration, with its head."""
        return [*((entry, entry) for entry in self.entries.values()), *self.repeats]

    def find(self, reference: str, origin: Origin) -> Declaration | None:
        """The head that a reference names. Native files try names first, and published ones ids."""
        if self.kind == "instance" or origin.strict:
            return (
                self.entries.get(reference)
                or self._by_key.get(self._normal(reference))
                or self._by_id.get(id_key(reference))
            )
        return self._by_id.get(id_key(reference)) or self._by_key.get(fold(reference))

    def has_id(self, identifier: str) -> bool:
        return id_key(identifier) in self._by_id

    def is_another(
        self, head: Declaration, identifier: str, origin: Origin, equivalents: Sequence[str] = ()
    ) -> bool:
        """Whether the type or relation is not what that file means by the id, despite its name."""
        identity = self._identities.get(head)
        spellings = identifier, self.draft.shorten(identifier)
        if identity is None or any(identity.is_same(each, equivalents) for each in spellings):
            return False
        return (origin, head) in self._identified or identity.excludes(identifier)

    def declare(self, entry: Declaration) -> Declaration:
        """Add a declaration, and return its head."""
        if len(entry.key) > MAX_NAME_CHARS:
            problem = f"the {self.kind} {entry.key[:40]!r}… is over {MAX_NAME_CHARS:,} characters"
            raise entry.origin.error(self.kind, entry.index, problem, "Shorten it.")
        key, identity = self._normal(entry.key), id_key(entry.identity) if entry.identity else ""
        head = self._by_id.get(identity)
        if head is None and self.kind == "instance":
            head = self._by_key.get(key) or self._by_key.get(identity) or self._by_id.get(key)
        elif head is None:
            head = self._settle_name(entry)
            key = fold(entry.key)
        if head is None:
            head = self.entries[entry.key] = self._by_key[key] = entry
        else:
            self._repeat(entry, head)
        if identity:
            self._by_id[identity] = head
        if self.kind != "instance":
            self._identities.setdefault(head, Identity()).add(entry)
            if identity:
                self._identified.add((entry.origin, head))
        return head

    def _settle_name(self, entry: Declaration) -> Declaration | None:
        """The head that a type or relation joins by its name. A name that is another's is changed.

        One that the engine has keeps the name that it has there.
        """
        if not entry.identity:
            return self._by_key.get(fold(entry.key))
        stored_name = self._stored.name_of(entry)
        if stored_name and stored_name != entry.key:
            if not stored_name.startswith(f"{entry.key} ("):  # or its own name was taken
                entry.synonyms = [*entry.synonyms, entry.key]
            entry.key = stored_name
        head = self._by_key.get(fold(entry.key))
        is_taken = head is not None and entry.obsolete != head.obsolete
        if not stored_name:
            self._stored.drop_taken_curie(entry)
            identity, equivalents = entry.identity, entry.equivalents
            is_taken |= self._stored.is_another(self.kind, entry.key, identity, equivalents)
            is_taken |= bool(head and self.is_another(head, identity, entry.origin, equivalents))
        if is_taken:
            self._rename(entry)
        return None if is_taken else head

    def _repeat(self, entry: Declaration, head: Declaration) -> None:
        if entry.origin.strict:
            if entry.origin is head.origin or (entry.origin, head) in self._native:
                spelling = "" if head.key == entry.key else f", first as {head.key!r}"
                raise entry.error(f"is declared twice{spelling}", "Join the two, or rename one.")
            self._native.add((entry.origin, head))
        self.repeats.append((entry, head))

    def _is_free(self, name: str) -> bool:
        return fold(name) not in self._by_key and not self._stored.has(self.kind, name)

    def _rename(self, entry: Declaration) -> None:
        identity = self.draft.shorten(entry.identity)
        stem = entry.key[: MAX_NAME_CHARS // 2]
        marks = (local_name(identity) if "://" in identity else identity, identity)
        names = [
            f"{stem} ({mark[: MAX_NAME_CHARS // 4]})" for mark in marks if fold(mark) != fold(stem)
        ]
        name = next(filter(self._is_free, names), None)
        number = len(self.entries)
        while name is None or not self._is_free(name):
            name, number = f"{stem} ({number})", number + 1
        entry.key = name
        self.draft.note_repair(entry.origin, f"renamed {self.kind}s whose name was taken", name)

    def _claim_alt_ids(self) -> None:
        """Give each alternative id one owner. An obsolete entry gives its id up to a live one."""
        claims = [pair for pair in self.declarations() if pair[0].alt_ids]
        successors: dict[Declaration, Declaration] = {}
        for entry, head in sorted(claims, key=lambda pair: pair[1].obsolete):
            head = successors.get(head, head)
            entry.alt_ids = [
                alt for alt in entry.alt_ids if self._claim(alt, entry, head, successors)
            ]
        if not successors:
            return
        for index in (self._by_key, self._by_id):
            index.update(
                {key: successors[entry] for key, entry in index.items() if entry in successors}
            )
        gone = [
            (entry, successors[head]) for entry, head in self.declarations() if head in successors
        ]
        self.repeats = [pair for pair in self.repeats if pair[1] not in successors]
        for entry, successor in gone:
            alt_ids = [*entry.alt_ids, entry.identity] if entry.identity else entry.alt_ids
            self.repeats.append(
                (Declaration(self.kind, successor.key, entry.origin, alt_ids=alt_ids), successor)
            )
        for entry in successors:
            del self.entries[entry.key]

    def _claim(
        self,
        alt_id: str,
        entry: Declaration,
        head: Declaration,
        successors: dict[Declaration, Declaration],
    ) -> bool:
        key = id_key(alt_id)
        owner = self._by_key.get(self._normal(alt_id)) or self._by_id.get(key)
        if owner is None or successors.get(owner, owner) is head:
            self._by_id[key] = head
            return True
        if owner.obsolete and not head.obsolete and owner not in successors:
            successors[owner] = head
            return True
        if entry.origin.strict:
            problem = f"has the alternative id {alt_id!r}, which belongs to {owner.key!r}"
            raise entry.error(problem, "Keep the id in one of the two, or mark one obsolete.")
        self.draft.note_repair(entry.origin, "dropped alternative ids that are another's", alt_id)
        return False

    def merge_repeats(self) -> None:
        """Join each entry's declarations, once their links are resolved."""
        groups: dict[Declaration, list[Declaration]] = {}
        for entry, head in self.repeats:
            groups.setdefault(head, [head]).append(entry)
        self.repeats = []
        for head, group in groups.items():
            for entry in group[1:]:
                spellings = [entry.identity, entry.key if self.kind == "instance" else ""]
                entry.alt_ids = [*entry.alt_ids, *filter(None, spellings)]
                name = entry.name if self.kind == "instance" else entry.key
                entry.synonyms = [*entry.synonyms, name] if name else entry.synonyms
            for link in ("parents", "superclasses", "synonyms", "alt_ids", "domain", "range"):
                setattr(head, link, [item for entry in group for item in getattr(entry, link)])
            head.replaced_by = [item for entry in group for item in entry.replaced_by]
            head.consider = [item for entry in group for item in entry.consider]
            head.related = {k: w for entry in group[::-1] for k, w in (entry.related or {}).items()}
            head.cardinalities = {
                key: most
                for entry in group[::-1]
                for key, most in (entry.cardinalities or {}).items()
            }
            head.obsolete = any(entry.obsolete for entry in group)
            head.name = next((entry.name for entry in group if entry.name), "")
            head.definition = next((entry.definition for entry in group if entry.definition), "")
            head.url = next((entry.url for entry in group if entry.url), "")
            # Whoever gives the type answers for it; a published file may leave it to be found.
            typed = min(
                group, key=lambda entry: (not entry.type, not entry.type and entry.origin.strict)
            )
            is_overruled = typed.origin.strict and typed.type
            stating = [typed] if is_overruled else group
            head.other_types = [item for entry in stating for item in entry.other_types]
            head.type, head.origin, head.index = typed.type, typed.origin, typed.index

    def is_key(self, alt_id: str) -> bool:
        """Whether the id is only a spelling of some entry's key."""
        owner = self._by_key.get(key := self._normal(alt_id))
        return owner is not None and self._normal(owner.key) == key
