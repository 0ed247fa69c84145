"""One reader for each ontology format. Each adds what its files declare to a Draft."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from keynet.ontology.readers.assembly.draft import Draft
from keynet.ontology.readers.formats import native
from keynet.ontology.readers.text import format_suffix


def read_files(paths: Sequence[Path], encoding: str | None) -> Draft:
    draft = Draft()
    for path in paths:
        reader = native.read_json if format_suffix(path) == ".json" else native.read_yaml
        reader(draft, path, encoding)
    return draft
