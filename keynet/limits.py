"""The engine's bounds. Those on files are in `ontology/limits.py`; docs/limits.md lists all."""

MAX_LABEL_VERTICES = 5_000
MAX_LABEL_EDGES = 10_000
MAX_LABEL_BYTES = 2 * 2**20
