"""Backups, and the check of a data directory. A backup is the repository at one moment, as one
SQLite file; the index is derived from it, and is left out."""

from __future__ import annotations

import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from keynet.errors import InputError, StorageError
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.views import Index
from keynet.node.store import connections, database, upgrades, verification
from keynet.node.store.database import FILE_NAME
from keynet.node.store.repository import Repository
from keynet.node.writing.creation import building
from keynet.node.writing.transactions import rebuild_index
from keynet.node.writing.writer import Writer
from keynet.operations.records import CheckReport


def write(repository: Repository, path: Path, version: int = upgrades.FORMAT_VERSION) -> None:
    """Every page is verified as it is read, and writers are not held up. The file must be new.

    An earlier `version` of the format is for a client of a release that reads no later one.
    """
    if version < upgrades.FIRST_WITH_CHECKSUMS:
        write_format_2(repository, path)
        return
    repository.refresh()
    try:
        repository.db.execute("VACUUM INTO ?", (connections.uri(path, "mode=rwc"),))
        if version < upgrades.FORMAT_VERSION:
            upgrades.mark_as_format_3(path)
    except sqlite3.OperationalError as error:  # it is the copy that could not be written
        raise database.failure(path.parent, error) from error


def write_format_2(repository: Repository, path: Path) -> None:
    with closing(database.connect(repository.directory)) as db:
        upgrades.copy_as_format_2(db, path)


def flaw(backup: Path) -> str | None:
    """Why a file of any format cannot be restored, or None if it can. All of it is read."""
    try:
        try:
            db, has_checksums = connections.connect_to(connections.uri(backup, "immutable=1")), True
        except sqlite3.DatabaseError as error:
            if connections.code_of(error) != sqlite3.SQLITE_FORMAT:
                raise
            db, has_checksums = _unverified(backup, "immutable=1"), False
        with closing(db):
            if (upgrades.format_of(db, backup) >= upgrades.FIRST_WITH_CHECKSUMS) != has_checksums:
                return "its header is damaged"
            return next(iter(verification.problems(db)), None)
    except StorageError as error:
        return error.message.replace(str(backup), "it")
    except sqlite3.DatabaseError as error:
        return "it is damaged, or is not Keynet's" if connections.is_damage(error) else str(error)


def _unverified(path: Path, options: str) -> connections.CheckedConnection:
    return connections.connect_to(connections.uri(path, options, vfs=None))


def restore(backup: Path, directory: Path, as_member: bool) -> None:
    """Make a data directory of a backup. Unless `as_member`, it belongs to no cluster."""
    hint = "Give a file that `keynet backup` wrote."
    if not backup.is_file():
        raise InputError(f"{backup} is not a file", hint)
    with building(directory) as scratch:
        shutil.copyfile(backup, scratch / FILE_NAME)
        connections.sync(scratch / FILE_NAME)
        if reason := flaw(scratch / FILE_NAME):
            raise InputError(f"{backup} is not a sound backup: {reason}", hint)
        with closing(Repository(scratch)) as repository:
            if not as_member:
                repository.set_membership(None)
            Writer(repository).reindex()
            repository.checkpoint()


def check(repository: Repository) -> CheckReport:
    """Read all that is stored. Damaged derived data is built again; other damage is a problem."""
    path, labels = repository.directory / FILE_NAME, 0
    try:
        # A new connection has no page in its cache.
        with closing(database.connect(repository.directory)) as db:
            db.execute("BEGIN")
            problems = verification.problems(db)
            with suppress(sqlite3.DatabaseError):
                (labels,) = db.execute("SELECT count(*) FROM body").fetchone()
            stamp = (
                None if problems else db.execute("SELECT generation, clock FROM head").fetchone()
            )
    except sqlite3.DatabaseError as error:
        if not connections.is_damage(error):
            raise
        problems = ["its first pages are damaged"]
    if problems:
        with suppress(sqlite3.DatabaseError), closing(_unverified(path, "mode=ro")) as unverified:
            problems += verification.damaged_records(unverified)
        problems = [f"{FILE_NAME}: {each}" for each in dict.fromkeys(problems)]
        return {"labels": labels, "problems": problems, "repaired": []}
    findings = _check_index(repository, stamp, labels) + _check_edge_index(repository)
    if repository.db.is_read_only:
        problems = [f"{each}, and the directory is read-only" for each in findings]
        return {"labels": labels, "problems": problems, "repaired": []}
    repaired = [f"{each}, and is built again" for each in findings]
    return {"labels": labels, "problems": [], "repaired": repaired}


def _check_index(repository: Repository, stamp: object, labels: int) -> list[str]:
    """`labels` is how many the repository had at that stamp."""
    index = Index(repository, rebuild_index, kept=0)
    try:
        view = index.latest()
        for tier in view.tiers:
            tier.added.verify()
            tier.removed.verify()
        if view.stamp == stamp and view.labels != labels:
            raise DamagedSegment(f"it has {view.labels:,} labels, and the repository {labels:,}")
    except DamagedSegment as damage:
        index.repair(damage)
        return [f"the index was damaged ({damage})"]
    return []


def _check_edge_index(repository: Repository) -> list[str]:
    from keynet.node.exact.edges import files

    if files.is_sound(repository.directory):
        return []
    if not repository.db.is_read_only:
        files.discard(repository.directory)
    return [f"{files.FILE_NAME} was damaged"]
