"""What all benchmarks share: their scratch folder, their engines and their tables."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import keynet
from keynet.files.json_values import JsonObject

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "bench"
KEYNET = Path(sys.executable).with_name("keynet")


def read_records(path: Path) -> Iterator[JsonObject]:
    """The objects of a JSON Lines file."""
    with path.open(encoding="utf-8") as lines:
        yield from map(json.loads, lines)


def write_records(path: Path, records: Iterable[JsonObject]) -> Path:
    """Write a JSON Lines file, and return its path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(record) + "\n" for record in records)
    return path


def fresh(name: str) -> Path:
    """A path in the scratch folder at which there is nothing."""
    WORK.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(WORK / name, ignore_errors=True)
    return WORK / name


def engine_of(
    name: str, ontology: Path | JsonObject | None, labels: Iterable[JsonObject]
) -> keynet.Engine:
    """A new engine in the scratch folder, with these labels."""
    engine = keynet.init(fresh(name), ontology)
    engine.add(labels, extend=True)
    return engine


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n{title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
