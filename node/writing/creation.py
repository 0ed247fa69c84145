"""Making a data directory. It appears whole, or not at all."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from keynet.errors import InputError
from keynet.node.index.snapshot import FOLDER_NAME
from keynet.node.store import announcement
from keynet.node.store.connections import sync
from keynet.node.store.database import FILE_NAME
from keynet.node.store.repository import Repository
from keynet.node.writing.writer import Writer
from keynet.ontology.document import Document


@contextmanager
def building(directory: Path) -> Iterator[Path]:
    """A scratch directory whose repository and index become the directory's."""
    if (directory / FILE_NAME).exists():
        raise InputError(
            f"{directory} is a data directory already", "Choose another, or add to it."
        )
    directory.mkdir(parents=True, exist_ok=True)
    names = {path.name for path in directory.iterdir() if not path.name.startswith(".")}
    if names - {"lost+found", announcement.FILE_NAME}:
        raise InputError(f"{directory} is not empty", "Choose a new or an empty directory.")
    with TemporaryDirectory(prefix=".new-", dir=directory) as scratch:
        yield Path(scratch)
        (directory / announcement.FILE_NAME).unlink(missing_ok=True)  # of an earlier repository
        for name in (FILE_NAME, FOLDER_NAME):  # without its index, a repository builds another
            if (Path(scratch) / name).exists():
                shutil.move(Path(scratch) / name, directory / name)
    sync(directory)


def create(directory: Path, document: Document) -> None:
    with building(directory) as scratch:
        Repository.create(scratch)
        repository = Repository(scratch)
        with closing(Writer(repository)) as writer:
            writer.evolve(document, major=True, dry_run=False)
            repository.checkpoint()
