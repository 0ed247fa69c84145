"""The registrar makes a served engine's writes, so that no node stops searching for one."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, Protocol

from xxhash import xxh3_64_hexdigest

from keynet import limits
from keynet import operations as ops
from keynet.errors import BusyError, UnavailableError
from keynet.graph.entry import LabelEntry
from keynet.node.serving.faults import as_reply
from keynet.node.store.repository import Repository
from keynet.node.writing import backups
from keynet.node.writing.writer import Writer
from keynet.operations import calls
from keynet.operations.calls import Returned, dispatch, serves
from keynet.operations.records import AddReport, CheckReport, WriteMode
from keynet.wire import failures, keynets, messages, packets, uploads
from keynet.wire.exchange import Exchange, Key
from keynet.wire.packets import Address, Send

_BACKUP_PART_BYTES = 2**20


class Write(Protocol):
    """Makes a change with a writer: this machine's own, or one that uses the shared log."""

    def __call__(self, change: Callable[[Writer], Returned]) -> Returned: ...


@dataclass
class _Upload:
    """A temporary file on its way: labels that wait for the last of them, or a backup."""

    file: IO[bytes]
    parts: int = 0
    #: Counted down as the registrar idles, so that its own long writes do not use it up.
    left_s: float = limits.UPLOAD_TIME_S


class Registrar:
    """An `Endpoint`. It hears only the front-end."""

    def __init__(self, repository: Repository, frontend: Address, send: Send, write: Write) -> None:
        self._repository, self._frontend, self._make = repository, frontend, write
        self._fence: messages.Fence | None = None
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
        try:
            name, arguments, self._fence = messages.read_request(message)
            call = calls.find(name, ops.REGISTRAR).decode_call(arguments)
            if serves(self, call):
                reply = failures.success(dispatch(self, call))
            else:
                reply = failures.success(self._write(lambda writer: dispatch(writer, call)))
        except Exception as error:
            reply = failures.failure(as_reply(error, self._repository.directory))
        self.exchange.reply(key, reply, is_write=True)

    def _write(self, change: Callable[[Writer], Returned]) -> Returned:
        def fenced(writer: Writer) -> Returned:
            writer.fence = self._fence
            return change(writer)

        return self._make(fenced)

    @ops.check.handler
    def _check(self) -> CheckReport:
        return backups.check(self._repository)

    @ops.upload.handler
    def _upload(
        self, name: str, part: int, rows: bytes | None, mode: WriteMode | None
    ) -> AddReport | None:
        upload = self.uploads.pop(name, None)
        if rows is None:
            if upload:
                upload.file.close()
            return None
        if upload is None and part == 0:
            self._check_room()
            upload = _Upload(TemporaryFile(dir=self._repository.directory))  # noqa: SIM115
        if upload is None or upload.parts != part:
            raise UnavailableError("the engine has lost the labels sent so far", "Add them again.")
        upload.file.write(rows)
        if mode is None:
            self.uploads[name] = _Upload(upload.file, part + 1)
            return None
        with upload.file as file:
            return self._write(lambda writer: writer.add(uploads.unpack(file), mode))

    @ops.backup.handler
    def _backup(self, name: str, part: int) -> bytes:
        download = self.uploads.pop(name, None)
        if download is None and part == 0:
            self._check_room()
            with TemporaryDirectory(prefix=".backup-", dir=self._repository.directory) as scratch:
                write = (
                    backups.write if name.startswith(ops.LATEST_FORMAT) else backups.write_format_2
                )
                write(self._repository, Path(scratch) / "backup")
                download = _Upload((Path(scratch) / "backup").open("rb"))
        if download is None or download.parts != part:
            raise UnavailableError("the engine has lost the backup under way", "Start it again.")
        if data := download.file.read(_BACKUP_PART_BYTES):
            self.uploads[name] = _Upload(download.file, part + 1)
        else:
            download.file.close()
        return data

    def _check_room(self) -> None:
        if len(self.uploads) >= limits.MAX_UPLOADS:
            raise BusyError("too many files are on their way at once", "Try again later.")

    @ops.register.handler
    def _register(self, datagrams: list[bytes]) -> None:
        """A label without an id is named after its content."""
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
        self._write(lambda writer: writer.add([LabelEntry(label)], WriteMode()))
