"""What a machine checks of its keys before it takes part in a cluster.

A member stops at a message of the log that it cannot verify. So a machine that signs with a key
which another lacks must not start, and while the key is changed the steps cannot be done out of
order.
"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from keynet.errors import InputError, UnavailableError
from keynet.node.replication.messages import LogMessage, is_key_of, unverified, verify
from keynet.node.replication.stream import LogUnreachable, Stream
from keynet.node.serving.roster import Heartbeat
from keynet.wire.keys import Key

#: The fingerprints of the keys with which the directory was last served.
_FILE_NAME = ".keys"
_HINT = "To change the key, first give every machine both: the old one, and then the new one."


def remember(directory: Path, key: Key) -> None:
    text = "".join(f"{each.fingerprint()}\n" for each in key.accepted())
    with suppress(OSError):  # `check_own` can ask the cluster instead
        (written := directory / f"{_FILE_NAME}.new").write_text(text, encoding="ascii")
        written.replace(directory / _FILE_NAME)


def check_own(directory: Path, cluster: str, stream: Stream, key: Key) -> None:
    """That one of the keys founded the cluster, served the directory last, or is in use now."""
    if is_key_of(cluster, key):
        return
    with suppress(OSError, ValueError):
        known = (directory / _FILE_NAME).read_text(encoding="ascii").split()
        if any(each.fingerprint() in known for each in key.accepted()):
            return
    with suppress(LogUnreachable):
        heartbeats = (verify(key, b"member", m, Heartbeat) for m in stream.stored_heartbeats())
        if any(each and each["cluster"] == cluster for each in heartbeats):
            return
        last = verify(key, b"log", stream.read(stream.bounds().last) or b"", LogMessage)
        if last and last.cluster == cluster:
            return
    raise InputError(
        f"{directory} is a member of a cluster with another key", f"Give that key. {_HINT}"
    )


def check_members(stream: Stream, key: Key, own_name: str) -> None:
    """That this machine and each other running member can verify what the other signs.

    The error is one that may pass, since a heartbeat is stored for a while after its sender ends.
    """
    signing = key.accepted()[0]
    for message in stream.stored_heartbeats():
        member = unverified(message, Heartbeat)
        if member is None or member["name"] == own_name:
            continue
        name = member["name"]
        if not verify(key, b"member", message, Heartbeat):
            raise UnavailableError(f"the member {name} signs with a key that this one lacks", _HINT)
        signs_alike = verify(signing, b"member", message, Heartbeat) is not None
        if not (signs_alike or signing.fingerprint() in member.get("keys", ())):
            raise UnavailableError(f"the member {name} lacks this machine's first key", _HINT)
