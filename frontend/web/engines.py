"""The engine, as the holder of a key reaches it. `client/` fits these protocols."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from hmac import compare_digest
from typing import Any, Protocol

from keynet.errors import InputError
from keynet.frontend.web.refusals import Refusal
from keynet.wire.keys import WRITE, Key


class Answer(Protocol):
    @property
    def results(self) -> Sequence[Any]: ...
    @property
    def complete(self) -> bool: ...
    @property
    def notices(self) -> Sequence[str]: ...


class Matches(Protocol):
    variables: tuple[str, ...]

    def _pages(self) -> Iterator[dict[str, Any]]: ...
    def close(self) -> None: ...


class Engine(Protocol):
    def _call(self, operation: str, *arguments: Any) -> Any: ...
    def _match(self, pattern: str, **options: Any) -> Matches: ...
    def _edges(self, source: Any, relation: Any, target: Any, **options: Any) -> Matches: ...
    def search(
        self, query: Any, *, top: int, exact: bool, explain: bool, broaden: float, slope: float
    ) -> Answer: ...
    def similar(self, label_id: str, **options: Any) -> Answer: ...
    def route(
        self, graph: str, source: str | int, target: str | int, *, where: str | None,
        max_slope: float | None, algorithm: str | None, approximate: bool, timeout: float,
    ) -> Any: ...  # fmt: skip
    def graphs(self) -> list[dict[str, Any]]: ...
    def definitions(self) -> list[dict[str, Any]]: ...
    def build(self, name: str, rows: Any, /, *, extend: bool) -> Any: ...
    def add(self, labels: Any, *, extend: bool, strict: bool) -> Any: ...
    def remove(self, ids: str) -> int: ...
    def get(self, label_id: str) -> dict[str, Any]: ...
    def ontology(self, *, instances: bool) -> dict[str, Any]: ...
    def look_up(self, name: str) -> list[dict[str, Any]]: ...
    def status(self) -> dict[str, Any]: ...


class Connect(Protocol):
    def __call__(self, address: str, *, key: str | None) -> Engine: ...


class Engines:
    """A connection for each role. A role has one key, so that is the caller's own."""

    def __init__(self, address: str, key: Key | None, connect: Connect) -> None:
        self._address, self.key, self._connect = address, key, connect
        self._open: dict[int, Engine] = {}
        self._lock = threading.Lock()

    def role(self, authorization: str | None) -> int:
        if self.key is None:
            return WRITE
        hint = "Send it as `Authorization: Bearer KEY`."
        scheme, _, text = (authorization or "").partition(" ")
        if scheme.lower() != "bearer":
            raise Refusal(401, "this engine needs a key", hint)
        try:
            given = Key.parse(text)
        except InputError as error:
            raise Refusal(401, error.message, error.mend) from None
        role = max(given.role, WRITE)
        if not compare_digest(given.lowered(role).secret, self.key.lowered(role).secret):
            raise Refusal(401, "this engine does not take that key", "Ask its operator for one.")
        return role

    def of(self, role: int) -> Engine:
        with self._lock:
            if role not in self._open:
                key = self.key.lowered(role).text() if self.key else None
                self._open[role] = self._connect(self._address, key=key)
            return self._open[role]
