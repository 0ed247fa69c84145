"""Backups, and the check of a data directory. A backup is the repository at one moment, as one
SQLite file; the index is derived from it, and is left out."""

from __future__ import annotations

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from keynet.errors import InputError, KeynetError, StorageError
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.views import Index
from keynet.node.store import log
from keynet.node.store.database import FILE_NAME
from keynet.node.store.repository import Repository
from keynet.node.writing.creation import building
from keynet.node.writing.writer import Writer, rebuild_index
from keynet.operations.records import CheckReport


def write(repository: Repository, path: Path) -> None:
    """Writers are not held up meanwhile. The file must not exist."""
    repository.db.execute("VACUUM INTO ?", (str(path),))


def restore(backup: Path, directory: Path, as_member: bool) -> None:
    """Make a data directory of a backup. Unless `as_member`, it belongs to no cluster."""
    if not backup.is_file():
        raise InputError(f"{backup} is not a file", "Give a file that `keynet backup` wrote.")
    with building(directory) as scratch:
        shutil.copyfile(backup, scratch / FILE_NAME)
        try:
            with closing(Repository(scratch)) as repository:
                if problems := _repository_problems(repository):
                    raise StorageError(problems[0])
                repository.db.execute("PRAGMA journal_mode = WAL")
                if not as_member:
                    repository.set_membership(None)
                Writer(repository).reindex()
        except (sqlite3.DatabaseError, StorageError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL:
                raise
            reason = error.message if isinstance(error, KeynetError) else str(error)
            raise InputError(
                f"{backup} is not a sound backup: {reason.replace(str(scratch / FILE_NAME), 'it')}",
                "Give a file that `keynet backup` wrote.",
            ) from None


def check(repository: Repository) -> CheckReport:
    """Read everything. A damaged index is built again; any other damage is a problem."""
    index, repaired = Index(repository, rebuild_index, kept=0), []
    with repository.reading():
        problems = _repository_problems(repository)
        (labels,) = repository.db.execute("SELECT count(*) FROM body").fetchone()
        stamp = repository.generation, repository.clock
    try:
        view = index.latest()  # outside the transaction, whose tiers may have been merged away
        for tier in view.tiers:
            tier.added.verify()
            tier.removed.verify()
        if view.stamp == stamp and view.labels != labels:
            raise DamagedSegment(f"it has {view.labels:,} labels, and the repository {labels:,}")
    except DamagedSegment as error:
        damage = error
        repaired.append(f"the index was damaged ({error}), and has been built again")
    if repaired and not problems:
        index.repair(damage)
    return {"labels": labels, "problems": problems, "repaired": [] if problems else repaired}


def _repository_problems(repository: Repository) -> list[str]:
    db = repository.db
    try:
        problems = [text for (text,) in db.execute("PRAGMA integrity_check(5)") if text != "ok"]
        (first,) = db.execute("SELECT coalesce(min(position), 1) FROM log").fetchone()
        if first - 1 + sum(1 for _ in log.read(db, first - 1)) != repository.position:
            problems.append("the log does not end where the repository does")
        for serial, checksum, body, packed in db.execute(
            "SELECT serial, checksum, json, packed FROM label LEFT JOIN body USING (serial) "
            "WHERE retired IS NULL"
        ):
            if body is None or checksum != repository.checksum(packed, body):
                return [*problems, f"the label with serial {serial} is damaged"]
        for graph in repository.graphs.all():
            repository.graphs.load(graph)
    except (sqlite3.DatabaseError, StorageError) as error:
        return [str(error)]
    return problems
