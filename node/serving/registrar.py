"""The registrar makes a served engine's writes, so that no node stops searching for one.

Its own thread only takes requests. Writes are made in a second one, and backups and checks in a
third, so that none of them keeps the others waiting or the machine from following the log.
"""

from __future__ import annotations

import json
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, NamedTuple

from xxhash import xxh3_64_hexdigest

from keynet import limits
from keynet import operations as ops
from keynet.errors import BusyError, UnavailableError
from keynet.graph.entry import LabelEntry
from keynet.node.serving.faults import as_reply
from keynet.node.serving.tasks import Offload
from keynet.node.serving.write_queue import WaitingWrite, WriteQueue
from keynet.node.store.repository import Repository
from keynet.node.writing import backups
from keynet.node.writing.writer import Change, Writer
from keynet.operations import calls
from keynet.operations.calls import Call, dispatch, serves
from keynet.operations.records import AddOptions, AddReport, CheckReport, WriteMode
from keynet.wire import failures, keynets, messages, packets, uploads
from keynet.wire.exchange import Exchange, Key
from keynet.wire.packets import Address, Send

_BACKUP_PART_BYTES = 2**20


@dataclass
class _Upload:
    """A temporary file on its way: labels that wait for the last of them, or a backup."""

    file: IO[bytes]
    parts: int = 0
    #: Counted down as the registrar runs, so that a pause of its own does not use it up.
    left_s: float = limits.UPLOAD_TIME_S


class _Prepared(NamedTuple):
    """What a handler leaves for the writer's thread."""

    change: Change
    may_join_group: bool
    #: To be closed once the write has ended.
    file: IO[bytes] | None = None


class Registrar:
    """An `Endpoint`. It hears only the front-end. `repository` is that of the writer's thread."""

    def __init__(
        self,
        repository: Repository,
        frontend: Address,
        send: Send,
        writes: WriteQueue,
        offload_read: Offload,
    ) -> None:
        self._repository, self._frontend = repository, frontend
        self._writes, self._offload_read = writes, offload_read
        self.exchange = Exchange(send, 0, self._serve)
        self.uploads: dict[str, _Upload] = {}
        self._woken_at = 0.0
        self._prepared: _Prepared | None = None

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        if sender == self._frontend:
            self.exchange.receive(packets.packet_type(data), data, sender)

    def wake(self, now: float) -> None:
        passed_s = min(now - self._woken_at, self.delay())
        self.exchange.now = self._woken_at = now
        self.exchange.wake()
        for name, upload in list(self.uploads.items()):
            upload.left_s -= passed_s
            if upload.left_s <= 0 and (expired := self.uploads.pop(name, None)):
                expired.file.close()

    def delay(self) -> float:
        return self.exchange.delay()

    def _serve(self, key: Key, message: bytes) -> None:
        reply = partial(self._reply, key)
        try:
            name, arguments, fence, _ = messages.read_request(message)
            call = calls.find(name, ops.REGISTRAR).decode_call(arguments)
        except Exception as error:
            return reply(error)
        if name in (ops.upload.name, ops.register.name):
            outcome = self._outcome(call)
            prepared, self._prepared = self._prepared, None
            if prepared is None:
                return reply(outcome)
        elif serves(self, call):
            return self._offload_read(partial(self._outcome, call), reply)
        else:
            prepared = _Prepared(partial(dispatch, call=call), name == ops.remove.name)
        return self._enqueue(key, prepared, fence, len(message))

    def _enqueue(self, key: Key, write: _Prepared, fence: messages.Fence | None, size: int) -> None:
        def fenced(writer: Writer) -> object:
            writer.fence = fence
            return write.change(writer)

        def done(outcome: object) -> None:
            self._reply(key, outcome)
            if write.file:
                with suppress(OSError):  # a full disk may refuse what was still buffered
                    write.file.close()

        is_small = write.may_join_group and size <= limits.MAX_GROUPED_WRITE_BYTES
        self._writes.add(WaitingWrite(fenced, size if is_small else None, self.exchange.now, done))

    def _outcome(self, call: Call[object]) -> object:
        """The result of one of this class's handlers, or its exception."""
        try:
            return dispatch(self, call)
        except Exception as error:
            return error

    def _reply(self, key: Key, outcome: object) -> None:
        try:
            if isinstance(outcome, Exception):
                raise outcome
            reply = failures.success(outcome)
        except Exception as error:
            reply = failures.failure(as_reply(error, self._repository.directory))
        self.exchange.reply(key, reply, is_write=True)

    @ops.check.handler
    def _check(self) -> CheckReport:
        with closing(Repository(self._repository.directory)) as repository:
            return backups.check(repository)

    @ops.upload.handler
    def _upload(
        self,
        name: str,
        part: int,
        rows: bytes | None,
        mode: WriteMode | None,
        options: AddOptions | None = None,
    ) -> AddReport | None:
        upload = self.uploads.pop(name, None)
        if rows is None:
            if upload:
                upload.file.close()
            return None
        if upload is None and part == 0 and mode is None:
            self._check_room()
            upload = _Upload(TemporaryFile(dir=self._repository.directory))  # noqa: SIM115
        elif upload is None and part == 0:
            upload = _Upload(BytesIO())
        if upload is None or upload.parts != part:
            raise UnavailableError("the engine has lost the labels sent so far", "Add them again.")
        upload.file.write(rows)
        if mode is None:
            self.uploads[name] = _Upload(upload.file, part + 1)
        else:
            self._prepared = _Prepared(
                lambda writer: writer.add(uploads.unpack(upload.file), mode, options=options),
                may_join_group=part == 0 and not (mode.replace_all or options),
                file=upload.file,
            )
        return None

    @ops.backup.handler
    def _backup(self, name: str, part: int) -> bytes:
        download = self.uploads.pop(name, None)
        if download is None and part == 0:
            self._check_room()
            directory = self._repository.directory
            version = max(n for n, start in ops.FORMAT_PREFIXES.items() if name.startswith(start))
            with (
                closing(Repository(directory)) as repository,
                TemporaryDirectory(prefix=".backup-", dir=directory) as scratch,
            ):
                backups.write(repository, Path(scratch) / "backup", version)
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
        self._prepared = _Prepared(partial(self._add_packets, datagrams), may_join_group=True)

    def _add_packets(self, datagrams: list[bytes], writer: Writer) -> None:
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
        writer.add([LabelEntry(label)], WriteMode())
