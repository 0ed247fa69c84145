"""Bounds on the files that are read. The engine's own bounds are in `keynet/limits.py`."""

MAX_LINE_BYTES = 16 * 2**20
MAX_NESTING = 64
#: A format that cannot be streamed is read whole, up to this size once decompressed.
MAX_DOCUMENT_BYTES = 2**30
#: YAML aliases may repeat this many times the size of their file, or of a 100 kB file.
MAX_ALIAS_GROWTH = 10
MAX_COLUMNS = 16_384
MAX_NAME_CHARS = 2_000
#: The longest chain of is-a steps.
MAX_DEPTH = 200
MAX_CARDINALITY = 2**31
