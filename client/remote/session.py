"""A client's protocol logic."""

from __future__ import annotations

from typing import Any

from keynet.errors import InputError, KeynetError, UnavailableError
from keynet.graph.form import draft
from keynet.ontology.schema import Schema
from keynet.scoring import Options
from keynet.wire import failures, keynets, packets
from keynet.wire.exchange import Done, Exchange
from keynet.wire.packets import Address, Send

#: A silent home node is given up for another, by asking under a new source id.
_SEARCH_ATTEMPTS = 3
_CALL_PATIENCE_S = 4.0
_DEFAULTS = Options()


class Session:
    """An `Endpoint`. Each request ends in one call of its `done`, with a reply or an error."""

    def __init__(self, frontend: Address, send: Send, first_id: int) -> None:
        self._frontend = frontend
        self.exchange = Exchange(send, first_id)

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        kind = packets.packet_type(data)
        if kind == packets.ERROR and len(data) >= failures.ERROR_HEAD.size:
            try:
                self.exchange.fail(*failures.read_error_packet(data))
            except packets.MalformedPacket:
                self.exchange.counters["dropped"] += 1
        elif kind != packets.ACK:
            self.exchange.receive(kind, data, sender)

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.exchange.wake()

    def delay(self) -> float:
        return self.exchange.delay()

    def call(self, message: bytes, done: Done, now: float) -> None:
        self.exchange.now = now
        self.exchange.call(self._frontend, message, done, _CALL_PATIENCE_S)

    def search(self, graph: Any, schema: Schema, options: Options, done: Done, now: float) -> None:
        """Send the paper's query packets, asking for the whole answer in one packed reply."""
        self.exchange.now = now
        drafted = draft(graph, schema, query=True)
        vertices, additions = keynets.from_draft(drafted)
        trailer: dict[str, Any] = {"packed": True, "vertices": additions}
        if options != _DEFAULTS:
            trailer |= options._asdict()

        def attempt(left: int) -> None:
            def ended(reply: bytes | KeynetError) -> None:
                if type(reply) is UnavailableError and left > 1:
                    attempt(left - 1)
                else:
                    done(reply)

            source_id = self.exchange.new_id()
            head = packets.QUERY, 0, 0, source_id, 0
            try:
                datagrams = packets.encode(head, schema.version, vertices, drafted.edges, trailer)
            except (TypeError, ValueError, OverflowError) as error:
                raise InputError(f"the query has a value that cannot be sent: {error}") from None
            self.exchange.call(self._frontend, datagrams, ended, call_id=source_id)

        attempt(_SEARCH_ATTEMPTS)
