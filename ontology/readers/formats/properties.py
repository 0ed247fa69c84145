"""Which properties state the hierarchy: the known ones, the user's, and those declared below them.

One table serves all the files, since one may declare a property that another uses.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from keynet.errors import InputError
from keynet.ontology.names import fold, id_key, local_name
from keynet.ontology.readers.formats import vocabulary
from keynet.ontology.readers.formats.vocabulary import DOWNWARD, UPWARD
from keynet.suggestions import did_you_mean, nearest, quoted

_OPPOSITES = UPWARD | DOWNWARD
#: The roles that a declaration or the user may overrule.
_OPEN_ROLES = (None, "part of", "qualifier")


class PropertyRoles:
    """Takes the declarations in any order. Ask for roles only after the last of them."""

    def __init__(self, parent_properties: Sequence[str]) -> None:
        """Each of those leads from a concept to its parent, or the other way after a `^`."""
        self._chosen = {
            _key(text.strip().removeprefix("^").strip("<>")): text.strip()
            for text in parent_properties
        }
        #: What each property implies: (another, whether with its ends swapped).
        self._implied: dict[str, list[tuple[str, bool]]] = {}
        #: The spellings of every property that is declared or used, by their keys.
        self._spellings: dict[str, str] = {}
        self._chosen_roles: dict[str, str] = {}
        self._roles: dict[str, str | None] = {}

    def add_names(self, iri: str, names: Iterable[str] = ()) -> None:
        """Let the user choose the property by its IRI, its local name, or one of these."""
        for name in (iri, local_name(iri), *names) if self._chosen else ():
            self._spellings[key := _key(name)] = name
            if text := self._chosen.get(key):
                if vocabulary.role(iri) not in (*_OPEN_ROLES, *_OPPOSITES):
                    message = (
                        f"the property {quoted(text)} has another meaning, and gives no parent"
                    )
                    raise InputError(message, "Leave it out of --parent-property.")
                self._chosen_roles[iri] = "narrower" if text.startswith("^") else "broader"

    def add_superproperty(self, iri: str, above: str) -> None:
        self._implied.setdefault(iri, []).append((above, False))

    def add_equivalent(self, iri: str, other: str, *, inverse: bool = False) -> None:
        self._implied.setdefault(iri, []).append((other, inverse))
        self._implied.setdefault(other, []).append((iri, inverse))

    def check_chosen(self) -> None:
        """Refuse a property that the user chose and no file has."""
        for key, text in self._chosen.items():
            if key not in self._spellings:
                near = [self._spellings[each] for each in nearest(key, self._spellings)]
                hint = did_you_mean(near) or "Give its IRI, its prefixed name or its label."
                raise InputError(f"no ontology file has the property {quoted(text)}", hint)

    def role(self, iri: str) -> str | None:
        """As `vocabulary.role`, with what the files and the user say."""
        if iri not in self._roles:
            known = vocabulary.role(iri)
            implied = self._implied_role(iri) if known in _OPEN_ROLES else None
            self._roles[iri] = self._chosen_roles.get(iri) or implied or known
        return self._roles[iri]

    def role_between_classes(self, iri: str, subject: str) -> str | None:
        """The role of the link by which every `subject` has some other class, if it is read."""
        role = self.role(iri)
        if role == "part of":
            return "broader" if subject.startswith(vocabulary.CLASSIFIED_BY_PART_OF) else role
        return role if role in _OPPOSITES else None

    def _implied_role(self, iri: str) -> str | None:
        """The place in the hierarchy of the nearest property that this one implies."""
        queue, seen = [(iri, False)], {iri}
        for below, is_swapped in queue:
            for above, swaps in self._implied.get(below, ()):
                swapped = is_swapped != swaps
                # Every hand is part of a body, and it does not follow that every body has one.
                chosen = None if swapped else self._chosen_roles.get(above)
                if (role := chosen or vocabulary.role(above)) in _OPPOSITES:
                    return _OPPOSITES[role] if swapped else role
                if above not in seen:
                    seen.add(above)
                    queue.append((above, swapped))
        return None


def _key(name: str) -> str:
    return fold(id_key(name))
