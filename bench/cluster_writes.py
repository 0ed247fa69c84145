"""How many single-label writes a second a cluster takes, with one and with many in flight.

Three members and three NATS servers, which sync every write, run on loopback beside the client.
`python -m bench.cluster_writes released` measures the last release in the same way.
"""

from __future__ import annotations

import asyncio
import itertools
import sys
import time
from contextlib import AsyncExitStack
from pathlib import Path
from random import Random
from statistics import median

import keynet
from bench.harness import ROOT, fresh, print_table

sys.path.insert(0, str(ROOT / "tests" / "support"))
import worlds
from clusters import Site
from scenarios import wait_for_members
from traffic import found_with_reference, status

from tests.released.installations import build_release

#: The writes in flight, and the members among which they are dealt.
LOADS = [(1, 1), (32, 1), (32, 3)]
SECONDS = 3.0
_numbers = itertools.count()


async def measure(addresses: list[str], key: str, in_flight: int) -> tuple[list[float], float]:
    """Each write's latency, and the time that all took. Every write adds a new label."""
    latencies: list[float] = []

    async def keep_writing(engine: keynet.AsyncEngine) -> None:
        while (sent_at := time.perf_counter()) < began_at + SECONDS:
            number = next(_numbers)
            await engine.add(worlds.label(Random(number), f"new{number}"))
            latencies.append(time.perf_counter() - sent_at)

    async with AsyncExitStack() as stack:
        engines = [
            await stack.enter_async_context(keynet.connect_async(each, key=key))
            for each in addresses
        ]
        began_at = time.perf_counter()
        await asyncio.gather(*(keep_writing(engines[n % len(engines)]) for n in range(in_flight)))
        return latencies, time.perf_counter() - began_at


def main(release: Path | None) -> None:
    (folder := fresh("cluster-writes")).mkdir()
    rows = []
    with Site(folder) as site:
        hosts = [site.host(name) for name in "abc"]
        site.start_nats()
        found_with_reference(site, hosts[0].directory, release)
        for host in hosts:
            host.command = release or host.command
            host.start_keynet()
        wait_for_members(hosts)
        labels = status(hosts[0])["labels"]
        for in_flight, members in LOADS:
            addresses = [host.address for host in hosts[:members]]
            latencies, took_s = asyncio.run(measure(addresses, site.key, in_flight))
            labels += len(latencies)
            assert [status(host)["labels"] for host in hosts] == [labels] * len(hosts)
            in_ms = [round(1000 * pick(latencies)) for pick in (median, max)]
            rows.append([in_flight, members, round(len(latencies) / took_s), *in_ms])
    headers = ["In flight", "Members written to", "Writes a second", "Median ms", "Slowest ms"]
    print_table("Single-label writes to three members", headers, rows)


if __name__ == "__main__":
    main(build_release().command if sys.argv[1:] == ["released"] else None)
