"""Making a data directory a member of a cluster: as its first, or by copying another member."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from keynet.errors import InputError, KeynetError, UnavailableError
from keynet.node.replication.messages import LogMessage, is_key_of, new_cluster_id, sign, verify
from keynet.node.replication.stream import LogUnreachable, Stream, WriteConflict
from keynet.node.serving.roster import Heartbeat, Machine
from keynet.node.store.database import FILE_NAME
from keynet.node.store.repository import Membership, Repository
from keynet.node.writing import backups
from keynet.node.writing.creation import create
from keynet.ontology.document import Document
from keynet.wire.keys import Key
from keynet.wire.packets import Address

LOG_REPLICAS = 3
_WAIT_S = 60.0
#: Writes a backup of the engine at that front-end to that file.
FetchBackup = Callable[[Address, Path], None]


def join(directory: Path, stream: Stream, key: Key, own: Machine, fetch: FetchBackup) -> None:
    """Make the directory a member of the stream's cluster, retrying for up to a minute.

    One that is a member already needs nothing from NATS, so it can search while the log is down.
    """
    deadline, logged = time.monotonic() + _WAIT_S, set[str]()
    while True:
        try:
            if _join_step(directory, stream, key, own, fetch):
                return
        except UnavailableError as error:
            if isinstance(error, LogUnreachable):
                error.mend = "Check --join and its password, and that NATS runs with JetStream."
            if time.monotonic() > deadline:
                raise
            if error.message not in logged:
                logged.add(error.message)
                logging.getLogger("keynet").warning("waiting: %s", error)
            time.sleep(0.5)


def _inspect(directory: Path) -> tuple[Membership | None, bool]:
    """The directory's membership, and whether it has graphs or definitions, or ever had labels."""
    if not (directory / FILE_NAME).exists():
        return None, False
    with closing(Repository(directory)) as repository:
        data = repository.clock or repository.graphs.all() or repository.definitions.texts()
        return repository.membership(), bool(data)


def _join_step(directory: Path, stream: Stream, key: Key, own: Machine, fetch: FetchBackup) -> bool:
    """Take the next step of joining. Returns True once there is none left."""
    membership, has_data = _inspect(directory)
    if membership and not is_key_of(membership.cluster, key):
        raise InputError(f"{directory} is a member of a cluster with another key", "Give that key.")
    if membership and membership.sequence:
        _check_name_is_free(stream, key, own)
        return True
    stream.create_if_missing(LOG_REPLICAS)
    if membership or stream.bounds().last == 0:
        _found_cluster(directory, stream, key, membership)
    elif has_data:
        raise InputError(
            f"{directory} has data of its own, and the cluster {stream.name!r} exists already",
            "Join with a new directory, and then add the output of `keynet export`.",
        )
    else:
        _check_name_is_free(stream, key, own)
        _copy_member(directory, stream, key, own, fetch)
    return False


def _live_members(stream: Stream, key: Key) -> list[Machine]:
    """The machines with a recent heartbeat, the most up-to-date first."""
    heartbeats = [verify(key, b"member", each, Heartbeat) for each in stream.stored_heartbeats()]
    if heartbeats and not any(heartbeats):
        raise InputError(f"the members of the cluster {stream.name!r} have another key")
    return [
        Machine.from_json(each)
        for each in sorted(filter(None, heartbeats), key=lambda each: -each["sequence"])
    ]


def _check_name_is_free(stream: Stream, key: Key, own: Machine) -> None:
    try:
        namesakes = [each for each in _live_members(stream, key) if each.name == own.name]
    except LogUnreachable:
        return
    if namesakes and namesakes[0].frontend != own.frontend:
        host, port = namesakes[0].frontend
        raise UnavailableError(
            f"the member at {host}:{port} has the name {own.name!r} too",
            "Give each its own --name.",
        )


def _found_cluster(
    directory: Path, stream: Stream, key: Key, membership: Membership | None
) -> None:
    """Append the log's first message, unless another machine does so first.

    The cluster's id is stored beforehand, so that founding can resume after a crash at any point.
    """
    if not (directory / FILE_NAME).exists():
        create(directory, Document(stream.name))
    with closing(Repository(directory)) as repository:
        cluster = membership.cluster if membership else new_cluster_id(key)
        repository.set_membership(Membership(cluster, sequence=0))
        first = sign(key, b"log", LogMessage.no_op(cluster, 1, repository.position))
        try:
            stream.append_with_retries(first, 1, ends_write=False)
        except WriteConflict:
            if stream.read(1) != first:
                repository.set_membership(None)
                return
        repository.set_membership(Membership(cluster, sequence=1))


def _copy_member(
    directory: Path, stream: Stream, key: Key, own: Machine, fetch: FetchBackup
) -> None:
    """Restore into the directory a backup of the first other member that answers."""
    failure: KeynetError = UnavailableError(
        f"no member of the cluster {stream.name!r} is running, to copy the labels from",
        "Start one, or `keynet restore` a member's backup here with --member.",
    )
    directory.mkdir(parents=True, exist_ok=True)
    for donor in (each for each in _live_members(stream, key) if each.name != own.name):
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
