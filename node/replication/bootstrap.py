"""Making a data directory a member of a cluster: as its first, or by copying another member."""

from __future__ import annotations

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from keynet.errors import InputError, KeynetError, StorageError, UnavailableError
from keynet.node.replication import key_checks
from keynet.node.replication.messages import LogMessage, new_cluster_id, sign, unverified, verify
from keynet.node.replication.stream import (
    NEW_CLUSTER_HINT,
    LogMissing,
    LogUnreachable,
    Stream,
    WriteConflict,
)
from keynet.node.serving.faults import as_reply
from keynet.node.serving.roster import Heartbeat, Machine
from keynet.node.store.database import FILE_NAME
from keynet.node.store.repository import Membership, Repository
from keynet.node.writing import backups
from keynet.node.writing.creation import create
from keynet.ontology.document import Document
from keynet.wire.keys import Key
from keynet.wire.packets import Address, address_text

LOG_REPLICAS = 3
_WAIT_S = 60.0
#: How long a machine listens for members before it founds a cluster. One with no data gives them
#: time to start too, since it would found an empty cluster in the place of theirs.
_LISTEN_S, _EMPTY_LISTEN_S = 1.0, 4.0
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
                error.mend = (
                    "Check --join, its password and certificates, and that JetStream is on."
                )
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
    if membership:
        key_checks.check_own(directory, membership.cluster, stream, key)
    if membership and membership.sequence:
        _check_may_join(stream, key, own)
        key_checks.remember(directory, key)
        return True
    if _is_log_empty(stream):
        _check_no_member_runs(stream, _LISTEN_S if has_data else _EMPTY_LISTEN_S)
    stream.create_if_missing(LOG_REPLICAS)
    if membership or _is_log_empty(stream):
        _found_cluster(directory, stream, key, membership)
    elif has_data:
        raise InputError(
            f"{directory} has data of its own, and the cluster {stream.name!r} exists already",
            "Join with a new directory, and then add the output of `keynet export`.",
        )
    else:
        _check_may_join(stream, key, own)
        _copy_member(directory, stream, key, own, fetch)
    return False


def _is_log_empty(stream: Stream) -> bool:
    try:
        return stream.bounds().last == 0
    except LogMissing:
        return True


def _check_no_member_runs(stream: Stream, listen_s: float) -> None:
    """Members go on sending heartbeats when NATS has lost their log. Any key's count here."""
    heard: deque[bytes] = deque(maxlen=1)
    stream.start(stream.subscribe_to_heartbeats(heard.append))
    began_at = time.monotonic()
    while not heard and time.monotonic() < began_at + listen_s and _is_log_empty(stream):
        time.sleep(0.1)
    if not _is_log_empty(stream):  # another machine has just founded the cluster
        return
    if heard:
        member = unverified(heard[0], Heartbeat)
        who = f"its member at {address_text(member['frontend'])}" if member else "a member"
        raise UnavailableError(
            f"NATS has lost the log of the cluster {stream.name!r}, but {who} is running",
            f"Put the store of NATS back. Or else {NEW_CLUSTER_HINT}",
        )
    if stream.connected_for_s() < listen_s:
        raise LogUnreachable("the connection to NATS was lost while listening for members")


def _live_members(stream: Stream, key: Key) -> list[Machine]:
    """The machines with a recent heartbeat, the most up-to-date first."""
    heartbeats = [verify(key, b"member", each, Heartbeat) for each in stream.stored_heartbeats()]
    if heartbeats and not any(heartbeats):
        raise InputError(f"the members of the cluster {stream.name!r} have another key")
    return [
        Machine.from_json(each)
        for each in sorted(
            filter(None, heartbeats), key=lambda each: (-each["sequence"], each["name"])
        )
    ]


def _check_may_join(stream: Stream, key: Key, own: Machine) -> None:
    """That no running member has this machine's name, and that they all agree with it on keys."""
    try:
        namesakes = [each for each in _live_members(stream, key) if each.name == own.name]
        key_checks.check_members(stream, key, own.name)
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
            stream.append_with_retries(first, 1, time.monotonic(), ends_write=False)
        except WriteConflict:
            if stream.read(1) != first:
                repository.set_membership(None)
                return
        repository.set_membership(Membership(cluster, sequence=1))


def _copy_member(
    directory: Path, stream: Stream, key: Key, own: Machine, fetch: FetchBackup
) -> None:
    """Restore into the directory a backup of the first other member that gives a sound one."""
    logger, failures = logging.getLogger("keynet"), dict[str, KeynetError]()
    directory.mkdir(parents=True, exist_ok=True)
    for donor in (each for each in _live_members(stream, key) if each.name != own.name):
        logger.warning("copying the repository of %s", donor.name)
        try:
            with TemporaryDirectory(prefix=".join-", dir=directory) as scratch:
                fetch(donor.frontend, copy := Path(scratch) / f"the copy of {donor.name}")
                if (directory / FILE_NAME).exists():  # it has no labels, but may have an ontology
                    (directory / FILE_NAME).rename(directory / f".{FILE_NAME}.before-joining")
                backups.restore(copy, directory, as_member=True)
            return
        except (KeynetError, OSError, sqlite3.Error) as error:
            failures[donor.name] = failure = as_reply(error, directory)
            logger.warning("cannot copy %s: %s", donor.name, failure.message)
    if not failures:
        raise UnavailableError(
            f"no member of the cluster {stream.name!r} is running, to copy the labels from",
            "Start one, or `keynet restore` a member's backup here with --member.",
        )
    may_pass = any(isinstance(each, UnavailableError) for each in failures.values())
    reasons = "; ".join(f"{name}: {each.message}" for name, each in failures.items())
    raise (UnavailableError if may_pass else StorageError)(
        f"no member gave a sound copy ({reasons})",
        "Run `keynet check` on each. Or `keynet restore` an earlier backup here with --member.",
    )
