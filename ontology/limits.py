"""Bounds on the files that are read. The engine's own bounds are in `keynet/limits.py`."""

MAX_LINE_BYTES = 16 * 2**20
MAX_NESTING = 64
#: A format that cannot be streamed is read whole, up to this size once decompressed.
MAX_DOCUMENT_BYTES = 2**30
MAX_NAME_CHARS = 2_000
