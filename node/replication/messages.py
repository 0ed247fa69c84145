"""What is put on NATS. Whoever can reach NATS cannot write, since each message is signed."""

from __future__ import annotations

import secrets
from hmac import compare_digest
from typing import Any, NamedTuple

import msgpack

from keynet.wire.keys import CLUSTER, Key

#: A cluster on loopback may have no key. The signature is then only a checksum.
NO_KEY = Key(CLUSTER, b"")
_SIGNATURE_BYTES = 16


def signed(key: Key, purpose: bytes, value: object) -> bytes:
    data = msgpack.packb(value)
    signer = key.signer(purpose)
    signer.update(data)
    return signer.digest() + data


def verified(key: Key, purpose: bytes, message: bytes) -> Any:
    """The value, or None if the signature is wrong."""
    signer = key.signer(purpose)
    signer.update(message[_SIGNATURE_BYTES:])
    if not compare_digest(signer.digest(), message[:_SIGNATURE_BYTES]):
        return None
    return msgpack.unpackb(message[_SIGNATURE_BYTES:])


def new_cluster(key: Key) -> str:
    """A cluster's id. It shows which key is the cluster's, and tells nothing about that key."""
    return signed(key, b"cluster", secrets.token_hex(8)).hex()


def is_key_of(cluster: str, key: Key) -> bool:
    return verified(key, b"cluster", bytes.fromhex(cluster)) is not None


class Part(NamedTuple):
    """One message of the shared log: a part of one write.

    A write's records run on from part to part, and count only once its last part is there. Each
    part names its own place in the log, so none can be replayed, dropped or moved unnoticed.
    """

    cluster: str
    sequence: int
    write: str
    number: int
    is_last: bool
    #: The repository's log position before the write.
    position: int
    data: bytes
