"""The bounds of HTTP itself. The engine's own, in `keynet/limits.py`, hold here too."""

MAX_CONNECTIONS = 512
MAX_HEAD_BYTES = 64 * 2**10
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
#: Together the first are within the 32 that a connection to the engine keeps in flight.
WORKER_POOLS = {"quick": (16, 256), "exact": (8, 48), "write": (1, 64)}
