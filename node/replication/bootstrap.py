"""Making a data directory a member of a cluster: as its first, or by copying another member."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from keynet.errors import InputError, KeynetError, UnavailableError
from keynet.node.replication.messages import Part, is_key_of, new_cluster, signed, verified
from keynet.node.replication.replica import place
from keynet.node.replication.stream import Overtaken, Stream, Unreachable
from keynet.node.serving.roster import Machine
from keynet.node.store.database import FILE_NAME
from keynet.node.store.repository import Repository
from keynet.node.writing import backups
from keynet.node.writing.creation import create
from keynet.ontology.document import Document
from keynet.wire.keys import Key
from keynet.wire.packets import Address

LOG_COPIES = 3
_WAIT_S = 60.0
#: Writes a backup of the engine at that front-end to that file.
Fetch = Callable[[Address, Path], None]


def join(directory: Path, stream: Stream, key: Key, own: Machine, fetch: Fetch) -> None:
    """A member needs nothing from NATS to start, so it can search while the log is away."""
    give_up_at, said = time.monotonic() + _WAIT_S, set[str]()
    while True:
        try:
            if _step(directory, stream, key, own, fetch):
                return
        except UnavailableError as error:
            if isinstance(error, Unreachable):
                error.mend = "Check --join and its password, and that NATS runs with JetStream."
            if time.monotonic() > give_up_at:
                raise
            if error.message not in said:
                said.add(error.message)
                logging.getLogger("keynet").warning("waiting: %s", error)
            time.sleep(0.5)


def _state(directory: Path) -> tuple[tuple[str, int] | None, bool]:
    """Its membership, and whether it has ever had labels, or has graphs or definitions."""
    if not (directory / FILE_NAME).exists():
        return None, False
    with closing(Repository(directory)) as repository:
        own = repository.clock or repository.graphs.all() or repository.definitions.texts()
        return repository.membership(), bool(own)


def _step(directory: Path, stream: Stream, key: Key, own: Machine, fetch: Fetch) -> bool:
    membership, has_own = _state(directory)
    if membership and not is_key_of(membership[0], key):
        raise InputError(f"{directory} is a member of a cluster with another key", "Give that key.")
    if membership and membership[1]:
        _check_name(stream, key, own)
        return True
    stream.ensure(LOG_COPIES)
    if membership or stream.bounds()[1] == 0:
        _found(directory, stream, key, membership)
    elif has_own:
        raise InputError(
            f"{directory} has data of its own, and the cluster {stream.name!r} exists already",
            "Join with a new directory, and then add the output of `keynet export`.",
        )
    else:
        _check_name(stream, key, own)
        _copy(directory, stream, key, own, fetch)
    return False


def _members(stream: Stream, key: Key) -> list[Machine]:
    """Those with a recent heartbeat, the furthest along first."""
    beats = [verified(key, b"member", each) for each in stream.stored_heartbeats()]
    if beats and not any(beats):
        raise InputError(f"the members of the cluster {stream.name!r} have another key")
    return [
        Machine.from_json(each)
        for each in sorted(filter(None, beats), key=lambda b: -b["sequence"])
    ]


def _check_name(stream: Stream, key: Key, own: Machine) -> None:
    try:
        namesakes = [each for each in _members(stream, key) if each.name == own.name]
    except Unreachable:
        return
    if namesakes and namesakes[0].frontend != own.frontend:
        host, port = namesakes[0].frontend
        raise UnavailableError(
            f"the member at {host}:{port} has the name {own.name!r} too",
            "Give each its own --name.",
        )


def _found(directory: Path, stream: Stream, key: Key, membership: tuple[str, int] | None) -> None:
    """The directory is marked first, so that it can go on after a crash at any point."""
    if not (directory / FILE_NAME).exists():
        create(directory, Document(stream.name))
    with closing(Repository(directory)) as repository:
        cluster = membership[0] if membership else new_cluster(key)
        repository.set_membership((cluster, 0))
        first = signed(key, b"log", Part(cluster, 1, "", 0, True, repository.position, b""))
        try:
            place(stream, first, 1, is_last=False)
        except Overtaken:
            if stream.read(1) != first:
                repository.set_membership(None)
                return
        repository.set_membership((cluster, 1))


def _copy(directory: Path, stream: Stream, key: Key, own: Machine, fetch: Fetch) -> None:
    failure: KeynetError = UnavailableError(
        f"no member of the cluster {stream.name!r} is running, to copy the labels from",
        "Start one, or `keynet restore` a member's backup here with --member.",
    )
    directory.mkdir(parents=True, exist_ok=True)
    for donor in (each for each in _members(stream, key) if each.name != own.name):
        logging.getLogger("keynet").warning("copying the repository of %s", donor.name)
        with TemporaryDirectory(prefix=".join-", dir=directory) as scratch:
            try:
                fetch(donor.frontend, Path(scratch) / "backup")
            except UnavailableError as error:
                failure = error
                continue
            if (directory / FILE_NAME).exists():  # it has no labels, but may have an ontology
                (directory / FILE_NAME).rename(directory / f".{FILE_NAME}.before-joining")
            backups.restore(Path(scratch) / "backup", directory, as_member=True)
            return
    raise failure
