"""A client's protocol logic."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from keynet.errors import AccessError, InputError, KeynetError
from keynet.limits import MAX_PACKET_BYTES
from keynet.ontology.schema import Schema
from keynet.operations.options import SEARCH_OPTIONS, SearchOptions, narrows
from keynet.wire import failures, keynets, packets
from keynet.wire.bundles import Bundler, unbundle
from keynet.wire.exchange import Done, Exchange, Silence
from keynet.wire.messages import IfStale, with_if_stale
from keynet.wire.packets import Address, Send

#: A silent home node is given up for another, by asking under a new source id.
_ATTEMPTS = 3
#: How long a front-end may be silent; less where there is another to turn to.
_TIMEOUT_S, _FAILOVER_TIMEOUT_S = 1.5, 0.6
_WRITE_TIMEOUT_S = 4.0
#: With this many requests in flight, a query waits for the next `flush`, to go in a bundle.
_BUSY = 4
#: Once no machine has been found up to date, the others are not tried first for this long.
_ALL_STALE_S = 5.0
_PREFERENCES = {"packed": True, "ack": False, "bundles": True}


class ReadResult(NamedTuple):
    value: object
    #: The one that answered, and so has any cursor or backup that the read began.
    frontend: Address


class Frontends:
    """A client keeps to one front-end until that falls silent or behind, then turns to the next.

    All the sockets of a client share this, in whichever threads.
    """

    def __init__(self, addresses: list[Address]) -> None:
        self.replace(addresses)
        self.all_stale_until = 0.0

    def replace(self, addresses: list[Address]) -> None:
        self.addresses, self.current = addresses, addresses[0]

    def fail_over(self, frontend: Address) -> None:
        """Turn to the next front-end, unless this one has been left already."""
        addresses = self.addresses
        if frontend == self.current:
            at = addresses.index(frontend) if frontend in addresses else -1
            self.current = addresses[(at + 1) % len(addresses)]


class ClientProtocol:
    """An `Endpoint`. Each request ends in one call of its `done`, with a reply or an error."""

    def __init__(self, frontends: Frontends | list[Address], send: Send, first_id: int) -> None:
        self.frontends = Frontends(frontends) if isinstance(frontends, list) else frontends
        self._timeout_s = _TIMEOUT_S if len(self.frontends.addresses) == 1 else _FAILOVER_TIMEOUT_S
        self.exchange = Exchange(self._send, first_id)
        self._send_now = send
        #: For the front-end that has shown that it takes bundles.
        self._bundler: Bundler | None = None
        self._may_hold = False

    def _send(self, data: bytes, to: Address) -> None:
        if self._may_hold and self._bundler and self._bundler.to == to:
            self._bundler.add(data)
        else:
            self._send_now(data, to)

    def flush(self) -> None:
        """Send the queries that are held for a bundle. `wake` does so too."""
        if self._bundler:
            self._bundler.flush()

    def on_unsealed(self, data: bytes, sender: Address) -> None:
        """An engine cannot seal its refusal of a key that it does not share."""
        if sender == self.frontends.current and data[:4] == packets.ERROR.to_bytes(4):
            self.fail_all(AccessError("the engine refused the key"))

    def fail_all(self, error: KeynetError) -> None:
        for call_id in list(self.exchange.calls):
            self.exchange.fail(call_id, error)

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        kind = packets.packet_type(data)
        if kind != packets.BUNDLE:
            self._take(kind, data, sender)
            return
        if not (self._bundler and self._bundler.to == sender):
            self.flush()
            self._bundler = Bundler(self._send_now, sender, MAX_PACKET_BYTES)
        for each in unbundle(data):
            self._take(packets.packet_type(each), each, sender)

    def _take(self, kind: int, data: bytes, sender: Address) -> None:
        if kind == packets.ERROR and len(data) >= failures.ERROR_HEAD.size:
            try:
                self.exchange.fail(*failures.read_error_packet(data))
            except packets.MalformedPacket:
                self.exchange.counters["dropped"] += 1
        elif kind != packets.ACK:
            self.exchange.receive(kind, data, sender)

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.flush()
        retries = self.exchange.counters["retries"]
        self.exchange.wake()
        if self.exchange.counters["retries"] > retries:  # an older release may have the address now
            self.flush()
            self._bundler = None

    def delay(self) -> float:
        return 0.0 if self._bundler and self._bundler.held else self.exchange.delay()

    def _ask(
        self,
        send: Callable[[Address, Done, bool], None],
        done: Done,
        tries: int = 1,
        refusal: bytes | None = None,
    ) -> None:
        """Try the front-ends in turn. `send` is told whether this one may make the request wait.

        In the first round, a machine that may lack writes refuses at once. If all do, each is asked
        again, and then waits to catch up. `refusal` is the latest such reply.
        """
        frontends = self.frontends
        frontend, count = frontends.current, len(frontends.addresses)
        may_wait = count == 1 or tries > count or self.exchange.now < frontends.all_stale_until

        def ended(reply: bytes | KeynetError) -> None:
            if isinstance(reply, bytes) and reply.startswith(failures.INCOMPLETE_REPLY):
                frontends.fail_over(frontend)
                if count > 1 and tries < 2 * count:
                    return self._ask(send, done, tries + 1, reply)
            elif isinstance(reply, Silence):
                frontends.fail_over(frontend)
                if tries < _ATTEMPTS * count:
                    return self._ask(send, done, tries + 1, refusal)
                return done(refusal or reply)
            elif refusal and tries > count:
                frontends.all_stale_until = self.exchange.now + _ALL_STALE_S
            return done(reply)

        send(frontend, ended, may_wait)

    def read(
        self,
        message: bytes,
        done: Done,
        now: float,
        on_try: Callable[[Address], object] | None = None,
    ) -> None:
        """`on_try` is told of each front-end that is asked. The last is the one that answers."""
        self.exchange.now = now

        def send(to: Address, ended: Done, may_wait: bool) -> None:
            if on_try:
                on_try(to)
            request = with_if_stale(message, IfStale.MARK if may_wait else IfStale.REFUSE)
            self.exchange.call(to, request, ended, self._timeout_s)

        self._ask(send, done)

    def write(self, message: bytes, done: Done, now: float, to: Address) -> None:
        """A write is never sent on to another front-end, since the first may yet make it. Nor is
        the rest of what a read began at one."""
        self.exchange.now = now
        self.exchange.call(to, message, done, _WRITE_TIMEOUT_S)

    def search(
        self,
        graph: object,
        schema: Schema,
        options: SearchOptions,
        done: Done,
        now: float,
        unchecked: bool = False,
    ) -> None:
        """Send the paper's query packets, asking for the whole answer in one packed reply."""
        self.exchange.now = now
        changed = {} if options == SEARCH_OPTIONS.defaults else SEARCH_OPTIONS.changed(options)
        # An earlier release would ignore these options, so the query takes a form that it refuses.
        is_new = bool(changed) and (narrows(options) or options["offset"] > 0)
        vertices, edges, content = keynets.from_query(graph, schema, is_new, unchecked)
        trailer: dict[str, object] = _PREFERENCES | content | changed

        def send(to: Address, ended: Done, may_wait: bool) -> None:
            if not may_wait or "wait" in trailer:
                trailer["wait"] = may_wait
            source_id = self.exchange.new_id()
            head = packets.QUERY, 0, 0, source_id, 0
            try:
                datagrams = packets.encode(head, schema.version, vertices, edges, trailer)
            except (TypeError, ValueError, OverflowError) as error:
                raise InputError(f"the query has a value that cannot be sent: {error}") from None
            self._may_hold = len(self.exchange.calls) >= _BUSY
            self.exchange.call(to, datagrams, ended, self._timeout_s, source_id)
            self._may_hold = False

        self._ask(send, done)
