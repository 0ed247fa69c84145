"""Faults on real processes, real NATS servers and network namespaces: the long forms."""

from __future__ import annotations

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.harness import ROOT, print_table

sys.path.insert(0, str(ROOT / "tests" / "support"))
import namespaces
from scenarios import kill_writers

FAULTS = [(how, who) for how in ("kill", "cut") for who in ("leader", "follower")] * 2
SCENARIOS = {
    "lose_hosts": {"faults": FAULTS},
    "grow_and_shrink": {"rounds": 3},
    "lose_packets": {"searches": 20_000},
    "kill_writers": {"rounds": 200},
}

if __name__ == "__main__":
    if reason := namespaces.missing():
        sys.exit(reason)
    for name in sys.argv[1:] or SCENARIOS:
        with TemporaryDirectory() as scratch:
            if name == "kill_writers":
                figures = kill_writers(Path(scratch), **SCENARIOS[name])
            else:
                figures = namespaces.run_inside(name, Path(scratch), 900, **SCENARIOS[name])
        print_table(name, list(figures), [list(figures.values())])
