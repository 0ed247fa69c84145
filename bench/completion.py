"""Name completion over HTTP, with a million instances: `python -m bench.completion`.

Names are made of seeded syllables. The lexicon is built once, and kept in build/bench.
"""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import time
from collections.abc import Iterator
from http.client import HTTPConnection
from pathlib import Path
from random import Random
from urllib.parse import urlencode

import keynet
from bench.harness import KEYNET, WORK, fresh, print_table
from keynet.files.json_values import JsonObject

#: Each type, and one in how many instances has it. The rest are `Common`.
RARER = {"Rare": 10_000, "Scarce": 100}
SYLLABLES = [c + v + e for c in "bcdfghjklmnprstvwz" for v in "aeiou" for e in ("", "n", "l", "s")]
LABEL_VERTICES = 5_000
REQUESTS = 400


def vertex(number: int) -> dict[str, str]:
    rng = Random(number)
    words = ("".join(rng.choices(SYLLABLES, k=rng.randint(2, 4))) for _ in range(rng.randint(1, 3)))
    kind = next((name for name, every in RARER.items() if number % every == 0), "Common")
    return {"type": kind, "instance": f"SYN:{number:07}", "name": " ".join(words)}


def built(instances: int) -> Path:
    path = WORK / f"completion-{instances}"
    if not path.exists():
        WORK.mkdir(parents=True, exist_ok=True)
        spans = (
            range(instances)[at:][:LABEL_VERTICES] for at in range(0, instances, LABEL_VERTICES)
        )
        labels = ({"id": f"{span.start}", "vertices": list(map(vertex, span))} for span in spans)
        with keynet.init(part := fresh("completion-part")) as engine:
            engine.add(labels, extend=True)
        part.rename(path)
    return path


def cases(instances: int) -> Iterator[tuple[str, list[tuple[dict[str, str], str | None]]]]:
    """Each request comes with an instance that belongs in its answer, where one surely does."""
    rng = Random(1)

    def some(every: int = 1) -> list[dict[str, str]]:
        return [vertex(rng.randrange(0, instances, every)) for _ in range(REQUESTS)]

    for letters in (1, 3, 6):
        yield (
            f"{letters} letter{'s' * (letters > 1)}",
            [({"prefix": v["name"][:letters]}, None) for v in some()],
        )
    yield "a whole name", [({"prefix": v["name"]}, v["name"]) for v in some()]
    yield "nothing fits", [({"prefix": v["name"][:4] + "qq"}, None) for v in some()]
    for name, every in RARER.items():
        title = f"a type of 1 in {every:,}"
        asked = [({"prefix": v["name"][:1], "type": name}, None) for v in some(every)]
        yield f"1 letter, {title}", asked
        asked = [({"prefix": v["name"][:6], "type": name}, v["name"]) for v in some(every)]
        yield f"6 letters, {title}", asked


def ask(connection: HTTPConnection, fields: dict[str, str]) -> tuple[float, JsonObject]:
    began_at = time.perf_counter()
    connection.request("GET", f"/api/complete?{urlencode(fields)}")
    answer = json.load(connection.getresponse())
    return (time.perf_counter() - began_at) * 1000, answer


def row(title: str, times_ms: list[float], found: str = "") -> list[object]:
    p99 = statistics.quantiles(times_ms, n=100, method="inclusive")[-1]
    return [title, len(times_ms), f"{statistics.median(times_ms):.1f}", f"{p99:.1f}", found]


def measure(connection: HTTPConnection, instances: int) -> Iterator[list[object]]:
    # A node reads the lexicon once it is first asked, and until then cannot vouch for a rare type.
    times_ms, whole, began_at = [], 0, time.monotonic()
    while whole < 30 and time.monotonic() < began_at + 60:
        took_ms, answer = ask(connection, {"prefix": "bal", "type": "Rare", "limit": "100"})
        times_ms.append(took_ms)
        whole = whole + 1 if answer["complete"] else 0
    yield row(f"the first {time.monotonic() - began_at:.1f} s, while nodes read names", times_ms)
    for title, requests in cases(instances):
        times_ms, found = [], []
        for fields, wanted in requests:
            took_ms, answer = ask(connection, fields)
            times_ms.append(took_ms)
            if wanted:
                found.append(any(each["name"] == wanted for each in answer["completions"]))
        yield row(title, times_ms, f"{statistics.mean(found):.0%}" if found else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=1_000_000)
    instances = parser.parse_args().instances
    command = [KEYNET, "serve", built(instances), "--port", "0", "--http", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            server.stdout.readline()
            connection = HTTPConnection(server.stdout.readline().partition("//")[2].strip())
            print_table(
                f"Completion over HTTP: {instances:,} instances, 2 nodes, one client",
                ["Prefix", "Requests", "p50 ms", "p99 ms", "The name meant is listed"],
                measure(connection, instances),
            )
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
