"""`keynet serve` on loopback, with a key, and what its processes cost."""

from __future__ import annotations

import os
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bench.harness import KEYNET
from bench.processes import cpu_seconds, family
from bench.speed.searchers import Searcher
from bench.speed.turns import Side, Slice
from keynet.files.json_values import JsonObject
from keynet.wire.keys import WRITE, Key

#: A server is idle once it takes less than this share of a core, over this long.
_IDLE_SHARE, _IDLE_S = 0.1, 0.2
_MOST_SETTLING_S = 120


@dataclass(frozen=True)
class Server:
    pid: int
    address: str
    #: A client's key, which may write.
    key: str
    http: tuple[str, int] | None

    def roles(self) -> dict[int, str]:
        """What each process is: `front-end`, `node 0`, `registrar`, `web` and so on."""
        roles = {self.pid: "front-end"}
        for pid in family(self.pid)[1:]:
            with suppress(OSError, IndexError):  # it has just ended
                last = Path(f"/proc/{pid}/cmdline").read_bytes().split(b"\0")[-2].decode()
                roles[pid] = f"node {last}" if last.isdigit() else last
        return roles

    def cpu_by_role(self) -> Counter[str]:
        """Seconds so far. A child that has ended counts with its parent."""
        seconds = Counter[str]()
        for pid, role in self.roles().items():
            with suppress(OSError):
                ended = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[13:15]
                seconds[role] += cpu_seconds(pid) + sum(map(int, ended)) / os.sysconf("SC_CLK_TCK")
        return seconds

    def metered(self, side: Side) -> Side:
        """The same side, whose slices also have the server's processor time."""

        def run(queries: list[JsonObject]) -> Slice:
            before = self.cpu_by_role()
            result = side(queries)
            result.server_s = dict(self.cpu_by_role() - before)
            return result

        return run

    def settle(self) -> float:
        """Wait until it is idle. Returns the processor time that it took meanwhile."""
        first = last = self.cpu_by_role().total()
        for _ in range(int(_MOST_SETTLING_S / _IDLE_S)):
            time.sleep(_IDLE_S)
            previous, last = last, self.cpu_by_role().total()
            if last - previous < _IDLE_SHARE * _IDLE_S:
                return previous - first
        raise TimeoutError("the server does not become idle")

    def warm_up(self, queries: list[JsonObject]) -> None:
        with closing(Searcher(self.address, self.key)) as client:
            for _ in client.engine.search_many(queries):
                pass


@contextmanager
def serve(
    directory: Path, nodes: int, scatter: str = "auto", *, http: bool = False
) -> Iterator[Server]:
    key = Key.generate()
    command = [KEYNET, "serve", directory, "--port", 0, "--nodes", nodes, "--scatter", scatter]
    with subprocess.Popen(
        list(map(str, command + ["--http", 0] * http)),
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"KEYNET_KEY": key.text()},
    ) as process:
        try:
            address, web = process.stdout.readline().split()[-1], None
            if http:
                web = "127.0.0.1", int(process.stdout.readline().rpartition(":")[2])
            yield Server(process.pid, address, key.lowered(WRITE).text(), web)
        finally:
            process.terminate()
