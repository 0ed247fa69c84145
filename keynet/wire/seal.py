"""Authentication, as a layer beneath any endpoint. Nothing is encrypted.

Every datagram ends in a *seal*: a role, the sender's nonce, the receiver's ticket, a counter, and a
keyed hash of all before it. A sender without a ticket holds its datagrams and says HELLO, and the
receiver sends a random ticket, in a datagram of the same size, to the address that it claims. So:

- only a holder of the role's key can make a datagram;
- a ticket is good for one address, which has proved that it receives there, so the engine sends
  nothing large to an address that did not ask;
- a counter is taken once, and a ticket that is forgotten is never issued again, so nothing can be
  replayed, after a restart either, and no clocks need agree.
"""

from __future__ import annotations

import struct
from collections import Counter, deque
from collections.abc import Callable
from hashlib import blake2b
from hmac import compare_digest
from secrets import randbits
from typing import Generic, TypeVar

from keynet.limits import SEAL_BYTES
from keynet.ttl_cache import TtlCache
from keynet.wire.failures import ERROR_HEAD, KEY_ERROR_CODE
from keynet.wire.keys import CLUSTER, Key
from keynet.wire.packets import (
    ERROR,
    HELLO,
    TICKET,
    Address,
    Endpoint,
    Send,
    packet_type,
    request_id,
)

#: A msgpack `bin` marker and length, the role, nonce, ticket and counter. The hash follows.
_SEAL = struct.Struct("!BBBQQQ")
_MARKER = 0xC4
_HASH_BYTES = SEAL_BYTES - _SEAL.size
#: Where the role, nonce and ticket stand, which name a session, counted from a datagram's end.
_SESSION_NAME = slice(2 - SEAL_BYTES, -8 - _HASH_BYTES)
_COUNTER = slice(-8 - _HASH_BYTES, -_HASH_BYTES)
_HELLO, _TICKET = HELLO.to_bytes(4), TICKET.to_bytes(4)
#: A datagram may be overtaken by this many others and still be taken.
_WINDOW = 1_024
_WINDOW_MASK = (1 << _WINDOW) - 1
_HELD_DATAGRAMS = 64
_SESSIONS, _SESSION_TIME_S = 65_536, 300.0
_OFFERS, _OFFER_TIME_S = 8_192, 5.0
Logic = TypeVar("Logic", bound=Endpoint)


class _Sending:
    def __init__(self, role: int, signer: blake2b) -> None:
        self.role, self.signer, self.nonce = role, signer, randbits(64)
        self.ticket = self.counter = 0
        #: The counter when the ticket came. An answer to any earlier datagram is stale.
        self.ticket_at = 0
        self.held: deque[bytes] = deque(maxlen=_HELD_DATAGRAMS)


class _Receiving:
    def __init__(self) -> None:
        self.highest = self.taken = 0

    def take(self, counter: int) -> bool:
        behind = self.highest - counter
        if behind < 0:
            self.taken = (self.taken << -behind | 1) & _WINDOW_MASK if -behind < _WINDOW else 1
            self.highest = counter
            return True
        if behind >= _WINDOW or self.taken >> behind & 1:
            return False
        self.taken |= 1 << behind
        return True


class Sealed(Generic[Logic]):
    """An `Endpoint` around the one that `make` returns. With no key it passes everything through.

    It takes its key's role and those down to `lowest_role`, and answers each in its own. `role` is
    that of the datagram being handled. Of several keys, a client is answered in the one that it
    used, and the cluster's own processes in the first.
    """

    def __init__(
        self, key: Key | None, lowest_role: int, send: Send, make: Callable[[Send], Logic]
    ) -> None:
        self._send = send
        self.role = self._own_role = key.role if key else CLUSTER
        roles = range(key.role, max(key.role, lowest_role) + 1) if key else ()
        self._signers = {
            role: [each.signer(b"datagram") for each in key.lowered(role).accepted()]
            for role in roles
            if key
        }
        self._sending: TtlCache[Address, _Sending] = TtlCache(_SESSION_TIME_S, _SESSIONS)
        self._receiving: TtlCache[tuple[Address, bytes], _Receiving] = TtlCache(
            _SESSION_TIME_S, _SESSIONS
        )
        self._offers: TtlCache[tuple[Address, int, int], int] = TtlCache(_OFFER_TIME_S, _OFFERS)
        #: Told of a datagram with no good seal. By default its sender gets a short error.
        self.on_unsealed: Callable[[bytes, Address], None] = self._refuse
        self.counters: Counter[str] = Counter()
        self.inner = make(self._seal if key else send)

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        if not self._signers:
            self.inner.receive(data, sender, now)
            return
        body = data[:-SEAL_BYTES]
        role = data[_SESSION_NAME.start] if body else 0
        for signer in self._signers.get(role, ()):
            expected = signer.copy()
            expected.update(data[:-_HASH_BYTES])
            if compare_digest(expected.digest(), data[-_HASH_BYTES:]):
                break
        else:
            self.counters["unauthenticated"] += 1
            self.on_unsealed(data, sender)
            return
        if body == _TICKET:
            self._adopt(sender, *_SEAL.unpack_from(data, len(body))[2:])
            return
        session = self._receiving.get((sender, data[_SESSION_NAME]))
        if session is None and (session := self._admit(data, sender, signer)) is None:
            return
        sending = self._sending.get(sender)
        if sending is None or (sending.signer is not signer and sending.role != CLUSTER):
            own = self._signers[role][0] if role == CLUSTER else signer
            self._sending.put(sender, _Sending(role, own))  # no client displaces a node
        if not session.take(int.from_bytes(data[_COUNTER])):
            self.counters["replayed"] += 1
        elif body != _HELLO:
            self.role = role
            self.inner.receive(body, sender, now)

    def wake(self, now: float) -> None:
        for table in (self._sending, self._receiving, self._offers):
            table.expire(now)
        self.inner.wake(now)

    def delay(self) -> float:
        return self.inner.delay()

    def _emit(
        self,
        body: bytes,
        to: Address,
        signer: blake2b,
        role: int,
        nonce: int,
        ticket: int,
        counter: int,
    ) -> None:
        signed = body + _SEAL.pack(_MARKER, SEAL_BYTES - 2, role, nonce, ticket, counter)
        signer = signer.copy()
        signer.update(signed)
        self._send(signed + signer.digest(), to)

    def _seal(self, data: bytes, to: Address) -> None:
        sending = self._sending.get(to)
        if sending is None:
            sending = _Sending(self._own_role, self._signers[self._own_role][0])
            self._sending.put(to, sending)
        if not sending.ticket:
            sending.held.append(data)
            data = _HELLO
        sending.counter += 1
        self._emit(
            data, to, sending.signer, sending.role, sending.nonce, sending.ticket, sending.counter
        )

    def _adopt(self, sender: Address, role: int, nonce: int, ticket: int, counter: int) -> None:
        sending = self._sending.get(sender)
        if not sending or (sending.role, sending.nonce) != (role, nonce):
            return
        if sending.ticket_at < counter <= sending.counter:
            sending.ticket, sending.ticket_at = ticket, sending.counter
            while sending.held:
                self._seal(sending.held.popleft(), sender)

    def _admit(self, data: bytes, sender: Address, signer: blake2b) -> _Receiving | None:
        """A new session, if the datagram has the ticket on offer. If not, its sender gets that."""
        *_, role, nonce, ticket, counter = _SEAL.unpack_from(data, len(data) - SEAL_BYTES)
        offered = self._offers.get((sender, role, nonce))
        if offered == ticket:
            self._offers.drop((sender, role, nonce))
            self._receiving.put((sender, data[_SESSION_NAME]), session := _Receiving())
            return session
        self._offers.put((sender, role, nonce), offered := offered or 1 + randbits(63))
        self._emit(_TICKET, sender, signer, role, nonce, offered, counter)
        return None

    def _refuse(self, data: bytes, sender: Address) -> None:
        """Never longer than what it answers, and never an answer to an error."""
        source_id = request_id(data)
        if source_id is not None and len(data) >= ERROR_HEAD.size and packet_type(data) != ERROR:
            self._send(ERROR_HEAD.pack(ERROR, source_id, 0, KEY_ERROR_CODE), sender)
