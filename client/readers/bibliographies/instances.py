"""One instance for each name, whether a keyword, a journal or a publisher has it.

A keyword states no type. If the journal `ECOLOGY` became an instance beside the subject `Ecology`,
later keywords and queries would be ambiguous, or would mean the journal.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing

from keynet.client.readers.lexicon import Excerpt
from keynet.client.readers.settings import ReadSettings
from keynet.errors import InputError
from keynet.ontology.names import fold


class InstanceNames:
    def __init__(self, options: ReadSettings) -> None:
        self._call, self._spellings = options.call, options.report.spellings

    def look_up(self, fields: Iterable[tuple[str, str]]) -> None:
        """Learn which of these (type, name) the engine has as something else."""
        new = {(kind, fold(name)): name for kind, name in fields}
        new = {key: name for key, name in new.items() if key not in self._spellings}
        if not (new and self._call):
            return
        with closing(Excerpt(self._call)) as lexicon:
            lexicon.fetch(set(new.values()))
            for (kind, folded), name in new.items():
                try:
                    if not (found := lexicon.find(name)):
                        continue
                    is_same = folded in (fold(found.name), fold(found.id))
                except InputError:  # Several have the name.
                    found, is_same = None, False
                # The journal `Cancer` is not the subject `Neoplasms`, whose synonym that is.
                own = found.id if found and is_same else f"{name} ({kind.lower()})"
                self._spellings[kind, folded] = own

    def instance(self, kind: str, name: str) -> str:
        """What the engine has, or else the write's first spelling. A keyword's `kind` is empty."""
        folded = fold(name)
        return self._spellings.get((kind, folded)) or self._spellings.setdefault(("", folded), name)
