"""The registrar makes a served engine's writes, so that no node stops searching for one."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, Any

import msgpack
from xxhash import xxh3_64_hexdigest

from keynet import limits
from keynet.errors import BusyError, InputError, UnavailableError
from keynet.graph.entry import Entry
from keynet.node.serving.cluster import Cluster, as_reply
from keynet.node.store.repository import Repository
from keynet.node.store.writer import Writer
from keynet.ontology.readers.structured import load_json
from keynet.wire import calls, failures, keynets, packets
from keynet.wire.exchange import Exchange, Key
from keynet.wire.packets import Address, Send


@dataclass
class _Upload:
    """Labels that wait in a temporary file until the last of them has come."""

    file: IO[bytes]
    parts: int = 0
    #: Counted down as the registrar idles, so that its own long writes do not use it up.
    left_s: float = limits.UPLOAD_TIME_S


class Registrar:
    """An `Endpoint`. It hears only the front-end."""

    def __init__(self, repository: Repository, cluster: Cluster, send: Send) -> None:
        self._repository = repository
        self._frontend = cluster.frontend
        self._writer = Writer(repository)
        self.exchange = Exchange(send, 0, self._serve)
        self.uploads: dict[str, _Upload] = {}

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        if sender == self._frontend:
            self.exchange.receive(packets.packet_type(data), data, sender)

    def wake(self, now: float) -> None:
        passed_s, self.exchange.now = min(now - self.exchange.now, self.delay()), now
        self.exchange.wake()
        for name, upload in list(self.uploads.items()):
            upload.left_s -= passed_s
            if upload.left_s <= 0:
                self.uploads.pop(name).file.close()

    def delay(self) -> float:
        return self.exchange.delay()

    def _serve(self, key: Key, message: bytes) -> None:
        operations: dict[str, Any] = {
            "upload": self._upload,
            "register": self._register,
            "remove": self._writer.remove,
            "update_ontology": self._writer.update_ontology,
        }
        try:
            operation, arguments = calls.read_request(message)
            reply = failures.success(operations[operation](*arguments))
        except Exception as error:
            reply = failures.failure(as_reply(error, self._repository.directory))
        self.exchange.reply(key, reply, is_write=True)

    def _upload(self, name: str, part: int, rows: bytes | None, flags: list[bool] | None) -> Any:
        """Take the next part. With `flags` (extend, strict) it is the last; no `rows` gives up."""
        upload = self.uploads.pop(name, None)
        if rows is None:
            return upload.file.close() if upload else None
        if upload is None and part == 0:
            if len(self.uploads) >= limits.MAX_UPLOADS:
                raise BusyError("too many files are being added at once", "Try again later.")
            upload = _Upload(TemporaryFile(dir=self._repository.directory))  # noqa: SIM115
        if upload is None or upload.parts != part:
            raise UnavailableError("the engine has lost the labels sent so far", "Add them again.")
        upload.file.write(rows)
        if flags is None:
            self.uploads[name] = _Upload(upload.file, part + 1)
            return None
        with upload.file:
            upload.file.seek(0)
            extend, strict = flags
            return self._writer.add(_entries(upload.file), extend, strict)

    def _register(self, datagrams: list[bytes]) -> None:
        """A label in the paper's packets. One without an id is named after its content."""
        pieces = [packets.decode(datagram) for datagram in datagrams]
        vertices, edges, trailer = packets.join(pieces)
        self._repository.refresh()
        ontology = self._repository.ontology
        packets.check_version(pieces[0].version, ontology.version)
        given = trailer or {}
        label = given | keynets.to_json(vertices, edges, given.get("vertices"), ontology)
        if "id" not in label:
            content = json.dumps(label, default=repr).encode()
            label = {"id": f"label-{xxh3_64_hexdigest(content)}"} | label
        self._writer.add([Entry(label)], extend=False, strict=False)


def _entries(file: IO[bytes]) -> Iterator[Entry]:
    for body, source, line, fallback_type, lines in msgpack.Unpacker(file):
        try:
            text = body.decode()
        except UnicodeDecodeError:
            raise InputError("the label is not UTF-8", source=source, line=line) from None
        yield Entry(load_json(text, source, line or 1), source, line, text, fallback_type, lines)
