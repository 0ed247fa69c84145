"""The messages on NATS. Each is signed, so being able to reach NATS is not enough to write."""

from __future__ import annotations

import secrets
from hmac import compare_digest
from typing import NamedTuple, TypeVar

import msgpack
import msgspec

from keynet.wire.keys import CLUSTER, Key

#: A cluster on loopback may have no key. The signature is then only a checksum.
NO_KEY = Key(CLUSTER, b"")
_SIGNATURE_BYTES = 16
T = TypeVar("T")


class LogMessage(NamedTuple):
    """One message of the shared log, which holds one part of a write.

    A write's records continue from part to part, and count only once its last part is there. Each
    message states its own sequence number, so none can be replayed, dropped or moved unnoticed.
    """

    cluster: str
    sequence: int
    write_id: str
    #: Counts from 0 within the write.
    part_number: int
    is_last: bool
    #: The repository's log position before the write.
    position: int
    data: bytes

    @classmethod
    def no_op(cls, cluster: str, sequence: int, position: int) -> LogMessage:
        """A complete write that has no records."""
        return cls(
            cluster, sequence, write_id="", part_number=0, is_last=True, position=position, data=b""
        )


def sign(key: Key, purpose: bytes, value: object) -> bytes:
    """The value in MessagePack, after a signature that is valid only for that purpose."""
    data = msgpack.packb(value)
    return _signature(key, purpose, data) + data


def _signature(key: Key, purpose: bytes, data: bytes) -> bytes:
    signer = key.signer(purpose)
    signer.update(data)
    return signer.digest()


def verify(key: Key, purpose: bytes, message: bytes, expected: type[T]) -> T | None:
    """The value that `sign` was given, or None if its signature or its type is wrong."""
    signature, data = message[:_SIGNATURE_BYTES], message[_SIGNATURE_BYTES:]
    if any(compare_digest(_signature(each, purpose, data), signature) for each in key.accepted()):
        return unverified(message, expected)
    return None


def unverified(message: bytes, expected: type[T]) -> T | None:
    """The value in a signed message, whoever signed it; or None if its type is wrong."""
    try:
        return msgspec.msgpack.decode(message[_SIGNATURE_BYTES:], type=expected)
    except msgspec.DecodeError:
        return None


def new_cluster_id(key: Key) -> str:
    """A random id, signed so that `is_key_of` can recognise the key without storing it."""
    return sign(key, b"cluster", secrets.token_hex(8)).hex()


def is_key_of(cluster: str, key: Key) -> bool:
    """Whether the cluster with that id was founded with one of these keys."""
    return verify(key, b"cluster", bytes.fromhex(cluster), str) is not None
