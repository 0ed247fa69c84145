"""The bounds of HTTP itself. The engine's own, in `keynet/limits.py`, hold here too."""

MAX_CONNECTIONS = 512
MAX_HEAD_BYTES = 64 * 2**10
#: The requests that a client may send ahead of their answers on one connection.
MAX_PIPELINED = 256
MAX_BULK_BYTES = 32 * 2**20
#: The bodies of all requests under way.
MAX_HELD_BYTES = 256 * 2**20
#: The labels that come with one search's results.
MAX_SHOWN_BYTES = 16 * 2**20
#: How long a request's head may take. Its body may take as long, and then must keep up this rate.
REQUEST_TIME_S = 10
LEAST_BYTES_PER_S = 32 * 2**10
#: How long a client may leave what was sent to it unread.
READER_TIME_S = 60
#: For each kind of work: the requests that are worked on at once, and that may be under way.
#: A search needs no thread, unless it is longer than `MAX_INLINE_CHARS`.
WORKER_POOLS = {"quick": (16, 256), "exact": (8, 48), "write": (32, 64)}
#: Parsing more than this would hold up the event loop.
MAX_INLINE_CHARS = 16 * 2**10
