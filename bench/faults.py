"""Faults on real processes, real NATS servers and network namespaces: the long forms."""

from __future__ import annotations

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.harness import ROOT, print_table

sys.path.insert(0, str(ROOT / "tests" / "support"))
import namespaces
from scenarios import kill_writers

from tests.released.installations import build_release

FAULTS = [(how, who) for how in ("kill", "cut") for who in ("leader", "follower")] * 2
PAUSES = [
    (["registrar"], False),
    (["registrar"], True),
    (["0", "matcher"], False),
    (["nats"], True),
    (["front-end", "registrar", "0", "matcher", "web", "nats"], True),
]
#: Each one's function in scenarios.py, and its arguments.
SCENARIOS: dict[str, tuple[str, dict[str, object]]] = {
    "lose_hosts": ("lose_hosts", {"faults": FAULTS}),
    "grow_and_shrink": ("grow_and_shrink", {"rounds": 3}),
    "pause_processes": ("pause_processes", {"pauses": PAUSES}),
    "fill_disk": ("fill_disk", {}),
    "silence_nats": ("silence_nats", {"silences": ["server", "routes", "member"]}),
    "lose_majority": ("lose_majority", {}),
    "upgrade": ("upgrade", {"release": None}),
    "change_key": ("change_key", {}),
    "lose_packets": ("lose_packets", {"searches": 5_000}),
    "kill_writers": ("kill_writers", {"rounds": 200}),
    # The last release gives stale answers here, so this shows that the checker can fail.
    "control": ("pause_processes", {"pauses": PAUSES[:1], "release": None}),
}


def run(name: str) -> bool:
    """Print a scenario's figures, and return whether they are as they must be."""
    function, arguments = SCENARIOS[name]
    if "release" in arguments:
        arguments = arguments | {"release": str(build_release().command)}
    with TemporaryDirectory() as scratch:
        if name == "kill_writers":
            figures = kill_writers(Path(scratch), **arguments)
        else:
            figures = namespaces.run_inside(function, Path(scratch), 900, **arguments)
    print_table(name, list(figures), [list(figures.values())])
    if name == "control":
        return bool(figures["wrong"])
    return not any(map(figures.get, ("wrong", "hosts that differ", "lost or half applied")))


if __name__ == "__main__":
    if reason := namespaces.missing():
        sys.exit(reason)
    if failed := [name for name in sys.argv[1:] or SCENARIOS if not run(name)]:
        sys.exit(f"These failed: {', '.join(failed)}")
