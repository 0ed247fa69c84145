"""A process that adds 1,000 labels a second and removes as many, in batches of 100."""

from __future__ import annotations

import json
import sys
import time
from itertools import islice
from pathlib import Path

import keynet
from bench.harness import read_records

RATE, BATCH = 1_000, 100


def main(target: str, labels: str, seconds: str) -> None:
    """Each batch of stored labels is removed and then added again, so the size stays."""
    old = list(islice(read_records(Path(labels)), int(float(seconds) * RATE)))
    with keynet.connect(target) if "://" in target else keynet.open(target) as engine:
        print("ready", flush=True)
        began = time.monotonic()
        for start in range(0, len(old), BATCH):
            time.sleep(max(0, began + start / RATE - time.monotonic()))
            batch = old[start : start + BATCH]
            engine.remove(label["id"] for label in batch)
            engine.add(batch)
        print(json.dumps(len(old) / max(float(seconds), time.monotonic() - began)))


if __name__ == "__main__":
    main(*sys.argv[1:])
