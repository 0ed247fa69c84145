"""The functions that give an embedded engine."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path

from keynet.client.embedded import EmbeddedBackend, explaining
from keynet.client.engine import Engine
from keynet.client.inputs import OntologySource, PathLike
from keynet.client.ontology_updates import as_document
from keynet.errors import InputError
from keynet.node.writing.creation import create


def _directory(given: PathLike) -> Path:
    if re.match(r"keynet:/", os.fspath(given)):
        raise InputError("that is an address, and a directory is needed here", "Name a folder.")
    return Path(given)


def open(directory: PathLike) -> Engine:
    """The embedded engine on a data directory. Other processes may use it at the same time."""
    if "://" in os.fspath(directory):
        raise InputError(f"{directory} is an address", "Use `keynet.connect` for a served engine.")
    return Engine(EmbeddedBackend(Path(directory)))


def init(
    directory: PathLike,
    ontology: OntologySource = (),
    *,
    encoding: str | None = None,
    language: str | None = None,
    parent_properties: Sequence[str] = (),
) -> Engine:
    """Make a data directory and open it. With no ontology, `add(..., extend=True)` grows one.

    `language` is the code of the labels' language, such as "de". By default it is that of the
    ontology's language tags, or else English. `parent_properties` lead from a concept to its
    parent in the files, beside the properties that are known to.
    """
    path = _directory(directory)
    document = as_document(ontology, encoding, language, parent_properties)
    document.name = document.name or Path(os.path.abspath(path)).name  # noqa: PTH100
    for warning in document.warnings:
        logging.getLogger("keynet").warning("%s", warning)
    with explaining(path):
        create(path, document)
    return Engine(EmbeddedBackend(path))


def from_backup(file: PathLike, directory: PathLike, *, member: bool = False) -> Engine:
    """Make a data directory of a backup, and open it. A `member` rejoins the backup's cluster."""
    from keynet.client.backups import unpack

    return Engine(unpack(Path(file), _directory(directory), as_member=member))
