"""Warning of a large file that gave no hierarchy, and naming the property that may hold one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from keynet.ontology.readers.assembly.draft import OntologyDraft, Origin
from keynet.ontology.readers.assembly.linker import Linker

#: A file with fewer concepts may well be a plain list.
_LARGE = 50
#: Up to this share may have parents by the way, as the classes of a vocabulary's own schema do.
_STRAY_SHARE = 0.05


class Candidate(NamedTuple):
    """A property that may state the hierarchy."""

    links: int
    #: As `--parent-property` takes it.
    option: str

    def advice(self) -> str:
        return (
            f"The commonest property is {self.option.removeprefix('^')}, with {self.links:,} links."
            f" If it states the hierarchy, add --parent-property '{self.option}'."
        )


def flat_file_warnings(linker: Linker) -> Iterator[str]:
    draft, tables = linker.draft, [linker.symbol_tables[kind] for kind in ("type", "instance")]
    if all(origin.strict for origin in draft.origins):
        return
    concepts: Counter[Origin] = Counter()
    placed: Counter[Origin] = Counter()
    for entry in (each for table in tables for each in table.entries.values()):
        is_made_up = entry.kind == "type" and not entry.url
        concepts[entry.origin] += not (entry.obsolete or is_made_up)
        placed[entry.origin] += bool(entry.parents or entry.superclasses)
    for origin in draft.origins:
        total, few = concepts[origin], placed[origin]
        if origin.strict or total < _LARGE or few > _STRAY_SHARE * total:
            continue

        def is_concept(reference: str, origin: Origin = origin) -> bool:
            return any(table.find(reference, origin) for table in tables)

        found = commonest_property(draft, origin, is_concept)
        if few and not (found and 2 * found.links >= total):
            continue
        how_many = f"only {few:,}" if few else "none"
        yield (
            f"{origin.source}: {how_many} of its {total:,} concepts {'have' if few > 1 else 'has'}"
            " a parent, so a search for a broad one will not find the narrower ones. "
            + (found.advice() if found else "If the hierarchy is in another file, give that too.")
        )


def commonest_property(
    draft: OntologyDraft, origin: Origin, is_concept: Callable[[str], bool]
) -> Candidate | None:
    """Of the properties between the file's concepts that were not read as is-a."""
    found = []
    for iri, pairs in draft.unread.get(origin, {}).items():
        links = {(a, b) for a, b in pairs if a != b and is_concept(a) and is_concept(b)}
        # A hierarchy has more children than parents, and never runs both ways.
        leads_down = len({a for a, _ in links}) < len({b for _, b in links})
        is_mutual = 2 * sum((b, a) in links for a, b in links) > len(links)
        if links and not is_mutual:
            found.append((-len(links), leads_down, "^" * leads_down + draft.shorten(iri)))
    count, _, option = min(found, default=(0, False, ""))
    return Candidate(-count, option) if option else None
