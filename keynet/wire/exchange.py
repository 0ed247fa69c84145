"""Calls and replies of any size, over datagrams that are lost, repeated and reordered.

A message is cut into pieces, and its *receiver* sets the pace: the sender sends one burst, and the
receiver, on getting the burst's last piece, WANTs the next pieces that it lacks. Only the caller
has a timer. When nothing comes it repeats itself, and the callee says what it lacks, that it is
still working, or its reply once more. A call and a reply of one piece each cost two datagrams.
"""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from zlib import crc32

from keynet import limits
from keynet.errors import InputError, KeynetError, UnavailableError
from keynet.ttl_cache import TtlCache
from keynet.wire.packets import CALL, REPLY, WANT, Address, Send, address_text

#: The type, call id, count of pieces, sequence number, end of burst, and the message's checksum.
_HEAD = struct.Struct("!6I")
#: The type, call id, and CALL or REPLY. The sequence numbers follow; none means "still working".
_WANT_HEAD = struct.Struct("!3I")
_PIECE_BYTES = limits.MAX_PACKET_BYTES - _HEAD.size
_BURST = 24
_FIRST_BURST = range(_BURST)
_MAX_PIECES = limits.MAX_MESSAGE_BYTES // _PIECE_BYTES + 1
_FIRST_RETRY_S = 0.04
_LAST_RETRY_S = 0.2
TICK_S = 0.01
IDLE_S = 1.0
#: How long a callee may be silent before a call fails.
TIMEOUT_S = 1.5

#: The caller's address and its call id.
Key = tuple[Address, int]
Done = Callable[[bytes | KeynetError], None]


class Silence(UnavailableError):
    """The callee said nothing for too long."""


class _Assembly:
    def __init__(self, count: int, checksum: int) -> None:
        self.count, self.checksum = count, checksum
        self.pieces: dict[int, bytes] = {}
        self.size = 0
        self._lowest_missing = 0

    def add(self, sequence: int, piece: bytes) -> bytes | None:
        """The message, once it is whole."""
        self.size += 0 if sequence in self.pieces else len(piece) + 100
        self.pieces[sequence] = piece
        if len(self.pieces) < self.count:
            return None
        return b"".join(self.pieces[each] for each in range(self.count))

    def missing(self) -> list[int]:
        lacking = (n for n in range(self._lowest_missing, self.count) if n not in self.pieces)
        wanted = list(islice(lacking, _BURST))
        self._lowest_missing = wanted[0]
        return wanted


@dataclass(slots=True)
class _PendingCall:
    address: Address
    #: A message; or datagrams of another kind that will be answered with a reply.
    request: bytes | list[bytes]
    done: Done
    timeout_s: float
    checksum: int
    retry_at: float
    retry_s: float
    began_at: float
    silent_s: float = 0.0
    reply: _Assembly | None = None


class Exchange:
    """Both ends: `call` calls others, and `serve` is told of calls, to `reply` now or later."""

    def __init__(
        self, send: Send, first_id: int, serve: Callable[[Key, bytes], None] | None = None
    ) -> None:
        self._send, self._last_id, self._serve = send, first_id, serve
        self.now = 0.0
        self.counters: Counter[str] = Counter()
        self.calls: dict[int, _PendingCall] = {}
        #: The calls being served, each with whether its caller has asked again.
        self.working: dict[Key, bool] = {}
        bounds = limits.ASSEMBLY_TIME_S, limits.MAX_ASSEMBLIES, limits.MAX_HELD_BYTES
        self.arriving: TtlCache[Key, _Assembly] = TtlCache(*bounds)
        self._replies: TtlCache[Key, tuple[bytes, int]] = TtlCache(*bounds)
        #: Apart, so that a flood of searches cannot make a write happen twice.
        self._write_replies: TtlCache[Key, tuple[bytes, int]] = TtlCache(*bounds)
        self._tick_at = 0.0
        #: How long calls have lately taken. Under load they are slow, not lost.
        self._usual_s = 0.0

    def new_id(self) -> int:
        self._last_id = (self._last_id + 1) & 0xFFFFFFFF
        return self._last_id

    def call(
        self,
        address: Address,
        request: bytes | list[bytes],
        done: Done,
        timeout_s: float = TIMEOUT_S,
        call_id: int | None = None,
    ) -> None:
        if len(request) > limits.MAX_MESSAGE_BYTES:
            raise InputError(
                f"the request is larger than the limit of {limits.MAX_MESSAGE_BYTES:,} bytes",
                "Send it in parts, or name the data directory in place of the address.",
            )
        call_id = self.new_id() if call_id is None else call_id
        checksum = crc32(request) if isinstance(request, bytes) else 0
        wait_s = 3 * self._usual_s
        wait_s = _FIRST_RETRY_S if wait_s < _FIRST_RETRY_S else min(wait_s, _LAST_RETRY_S)
        call = _PendingCall(
            address, request, done, timeout_s, checksum, self.now + wait_s, wait_s, self.now
        )
        self.calls[call_id] = call
        self._request(call_id, call, _FIRST_BURST)

    def fail(self, call_id: int, error: KeynetError) -> None:
        if call := self.calls.pop(call_id, None):
            call.done(error)

    def begin(self, key: Key) -> bool:
        """Whether a request is new, and so now being served. A repeated one is answered here."""
        if key in self.working:
            self.working[key] = True
            self._want(key[0], key[1], CALL, ())
        elif kept := self._kept(key):
            self._burst(REPLY, key[1], *kept, _FIRST_BURST, key[0])
        else:
            self.working[key] = False
            return True
        return False

    def reply(self, key: Key, message: bytes, is_write: bool = False) -> None:
        asked_again, checksum = self.working.pop(key, False), crc32(message)
        if is_write or asked_again or len(message) > _PIECE_BYTES:
            table = self._write_replies if is_write else self._replies
            table.put(key, (message, checksum), len(message))
        self._burst(REPLY, key[1], message, checksum, _FIRST_BURST, key[0])

    def receive(self, kind: int, data: bytes, sender: Address) -> None:
        if len(data) > limits.MAX_DATAGRAM_BYTES:
            taken = False
        elif kind == WANT:
            taken = self._on_want(data, sender)
        else:
            taken = kind in (CALL, REPLY) and self._on_piece(data, sender)
        if not taken:
            self.counters["dropped"] += 1

    def wake(self) -> None:
        now = self.now
        if now < self._tick_at:
            return
        self._tick_at = now + TICK_S / 2
        for table in (self.arriving, self._replies, self._write_replies):
            table.expire(now)
        for call_id, call in [each for each in self.calls.items() if each[1].retry_at <= now]:
            # Silence is counted in tries, so our own pauses are not held against the callee.
            call.silent_s += call.retry_s
            if call.silent_s > call.timeout_s:
                self.fail(call_id, Silence(f"no answer from {address_text(call.address)}"))
                continue
            self.counters["retries"] += 1
            call.retry_s = min(1.5 * call.retry_s, _LAST_RETRY_S)
            call.retry_at = now + call.retry_s
            if call.reply:
                self._want(call.address, call_id, REPLY, call.reply.missing())
            else:
                self._request(call_id, call, [0])

    def delay(self) -> float:
        return TICK_S if self.calls else IDLE_S

    def _kept(self, key: Key) -> tuple[bytes, int] | None:
        return self._replies.get(key) or self._write_replies.get(key)

    def _request(self, call_id: int, call: _PendingCall, sequences: Iterable[int]) -> None:
        if isinstance(call.request, bytes):
            self._burst(CALL, call_id, call.request, call.checksum, sequences, call.address)
        else:
            for datagram in call.request:
                self._send(datagram, call.address)

    def _burst(
        self,
        kind: int,
        call_id: int,
        message: bytes,
        checksum: int,
        wanted: Iterable[int],
        to: Address,
    ) -> None:
        count = -(-len(message) // _PIECE_BYTES)
        if count == 1:
            self._send(_HEAD.pack(kind, call_id, 1, 0, True, checksum) + message, to)
            return
        sequences = [each for each in wanted if each < count]
        for sequence in sequences:
            head = _HEAD.pack(kind, call_id, count, sequence, sequence == sequences[-1], checksum)
            self._send(head + message[sequence * _PIECE_BYTES : (sequence + 1) * _PIECE_BYTES], to)

    def _want(self, to: Address, call_id: int, kind: int, sequences: Iterable[int]) -> None:
        words = WANT, call_id, kind, *sequences
        self._send(struct.pack(f"!{len(words)}I", *words), to)

    def _on_want(self, data: bytes, sender: Address) -> bool:
        if len(data) % 4 or not 0 <= len(data) - _WANT_HEAD.size <= 4 * _BURST:
            return False
        _, call_id, kind, *wanted = struct.unpack(f"!{len(data) // 4}I", data)
        if kind == REPLY and (kept := self._kept((sender, call_id))):
            self._burst(REPLY, call_id, *kept, wanted, sender)
        elif kind == CALL and (call := self.calls.get(call_id)):
            call.silent_s = 0.0
            if wanted:
                call.retry_s, call.retry_at = _FIRST_RETRY_S, self.now + _FIRST_RETRY_S
                self._request(call_id, call, wanted)
        return kind in (CALL, REPLY)

    def _on_piece(self, data: bytes, sender: Address) -> bool:
        if len(data) <= _HEAD.size:
            return False
        kind, call_id, count, sequence, last, checksum = _HEAD.unpack_from(data)
        if not sequence < count <= _MAX_PIECES:
            return False
        key, call, assembly = (sender, call_id), None, None
        if kind == REPLY:
            if (call := self.calls.get(call_id)) is None:
                return True  # a repeat
            assembly = call.reply
        elif self._serve is None:
            return False
        elif count > 1:
            if key in self.working or self._kept(key):
                return not (last and self.begin(key))
            assembly = self.arriving.get(key)

        message: bytes | None = data[_HEAD.size :]
        if count > 1:
            if assembly is None or (assembly.count, assembly.checksum) != (count, checksum):
                assembly = _Assembly(count, checksum)
            message = assembly.add(sequence, data[_HEAD.size :])
            if call:
                call.reply = None if message else assembly
                call.silent_s, call.retry_s = 0.0, _FIRST_RETRY_S
                call.retry_at = self.now + _FIRST_RETRY_S
                call.address = sender  # a query's reply comes from its home node
            elif message:
                self.arriving.drop(key)
            else:
                self.arriving.put(key, assembly, assembly.size)
            if message is None and last:
                self._want(sender, call_id, kind, assembly.missing())
        if message is None:
            return True
        if crc32(message) != checksum:
            return False
        if call:
            del self.calls[call_id]
            self._usual_s += (min(self.now - call.began_at, _LAST_RETRY_S) - self._usual_s) / 16
            call.done(message)
        elif self._serve and self.begin(key):
            self._serve(key, message)
        return True
