"""Best-first search that stops at its target and takes an estimator, as SciPy's does not.

Arrays are copied and checked once, and never change. A search runs without the interpreter's
lock, on a `Scratch` of its own that is reused, so it costs only as much as it explores.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport INT32_MAX, int32_t as i32, uint64_t as u64
from libc.stdlib cimport calloc, free, realloc
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef enum:
    SETTLED = 1
    LOCAL = 2
    STAMP_STEP = 4
    CLOCK_STEPS = 4096

cdef enum Outcome:
    FOUND, EXHAUSTED, LATE, FULL

cdef struct State:
    double cost
    u64 stamp  # the search that this is of, plus its flags
    i32 before  # on the cheapest path so far
    i32 earlier  # the vertex that was settled before this one

cdef struct Open:
    double priority
    i32 vertex


cdef inline double now() noexcept nogil:
    cdef timespec moment
    clock_gettime(CLOCK_MONOTONIC, &moment)
    return moment.tv_sec + 1e-9 * moment.tv_nsec


@cython.final
@cython.internal
cdef class Scratch:
    """The vertices' states, and a binary heap of the open ones."""

    cdef State* states
    cdef u64 stamp
    cdef i32 latest
    cdef Open* heap
    cdef size_t size, room

    def __cinit__(self, size_t vertices):
        self.states = <State*>calloc(vertices + 1, sizeof(State))
        if self.states == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.states)
        free(self.heap)

    cdef inline State* state(self, i32 vertex) noexcept nogil:
        if self.states[vertex].stamp < self.stamp:
            self.states[vertex] = State(INFINITY, self.stamp, -1, -1)
        return &self.states[vertex]

    cdef inline bint push(self, double priority, i32 vertex) noexcept nogil:
        cdef size_t at = self.size
        cdef Open* moved
        if at == self.room:
            moved = <Open*>realloc(self.heap, (2 * at + 256) * sizeof(Open))
            if moved == NULL:
                return False
            self.heap, self.room = moved, 2 * at + 256
        self.size += 1
        while at and self.heap[(at - 1) // 2].priority > priority:
            self.heap[at] = self.heap[(at - 1) // 2]
            at = (at - 1) // 2
        self.heap[at] = Open(priority, vertex)
        return True

    cdef inline i32 pop(self) noexcept nogil:
        cdef Open* heap = self.heap
        cdef size_t at = 0, child = 1, size = self.size - 1
        cdef Open last = heap[size]
        cdef i32 least = heap[0].vertex
        self.size = size
        while child < size:
            child += heap[child + 1].priority < heap[child].priority
            if heap[child].priority >= last.priority:
                break
            heap[at] = heap[child]
            at, child = child, 2 * child + 1
        heap[at] = last
        return least


@cython.final
@cython.auto_pickle(False)
cdef class Estimator:
    """A lower bound on the cost from one vertex to another, from a row of numbers for each.

    It is the straight line between two rows, or else the most by which the first exceeds the
    second. There, infinity less infinity says nothing, and a lone infinity rules a route out.
    """

    cdef const double[:, ::1] rows
    cdef bint straight

    def __cinit__(self, const double[:, ::1] rows not None, bint straight):
        self.rows, self.straight = rows.copy(), straight

    cdef inline double between(self, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
        cdef const double* own = &self.rows[source, 0]
        cdef const double* other = &self.rows[target, 0]
        cdef double result = 0, gap
        cdef Py_ssize_t i
        if self.straight:
            for i in range(self.rows.shape[1]):
                result += (own[i] - other[i]) * (own[i] - other[i])
            return sqrt(result)
        for i in range(self.rows.shape[1]):
            gap = own[i] - other[i]
            result = gap if gap > result else result
        return result


@cython.final
@cython.auto_pickle(False)
cdef class Arcs:
    """Compressed rows: the arcs of vertex `v` are those from `starts[v]` up to `starts[v + 1]`."""

    cdef const i32[::1] starts, heads
    cdef const double[::1] costs
    cdef Py_ssize_t vertices
    cdef list spare

    def __cinit__(
        self,
        const i32[::1] starts not None,
        const i32[::1] heads not None,
        const double[::1] costs not None,
    ):
        cdef Py_ssize_t i, count = heads.shape[0]
        self.vertices, self.spare = starts.shape[0] - 1, []
        if not 0 < self.vertices < INT32_MAX or costs.shape[0] != count:
            raise ValueError("give a start for each vertex and one more, and a cost for each arc")
        self.starts = starts.copy()
        self.heads, self.costs = (heads.copy(), costs.copy()) if count else (heads, costs)
        for i in range(self.vertices):
            if not 0 <= self.starts[i] <= self.starts[i + 1] <= count:
                raise ValueError("the starts must ascend, within the arcs")
        for i in range(count):
            if not (0 <= self.heads[i] < self.vertices and self.costs[i] >= 0):
                raise ValueError("an arc needs a vertex as its head, and a cost of 0 or more")

    def path(
        self,
        source,
        target,
        double seconds,
        Estimator estimator=None,
        double weight=1,
        Arcs main=None,
        local=(),
    ):
        """The vertices of a cheapest path, or None.

        With `main`, only the `local` vertices are left by these arcs, and the others by those.
        """
        cdef i32 start = self.checked(source), vertex = self.checked(target)
        if estimator is not None and estimator.rows.shape[0] != self.vertices:
            raise ValueError("the estimator is of another graph")
        cdef Scratch scratch = self.scratch()
        cdef list path = None
        for each in local:
            scratch.state(self.checked(each)).stamp |= LOCAL
        if self.explore(scratch, start, vertex, seconds, estimator, weight, main, 0):
            path = []
            while vertex >= 0:
                path.append(vertex)
                vertex = scratch.states[vertex].before
            path.reverse()
        self.spare.append(scratch)
        return path

    def around(self, source, Arcs main not None, size_t entries, double seconds):
        """The vertices nearest to `source`, until so many of them have arcs in `main`."""
        cdef Scratch scratch = self.scratch()
        cdef list settled = []
        self.explore(scratch, self.checked(source), -1, seconds, None, 1, main, entries)
        cdef i32 vertex = scratch.latest
        while vertex >= 0:
            settled.append(vertex)
            vertex = scratch.states[vertex].earlier
        self.spare.append(scratch)
        return settled

    def cost(self, path):
        """The sum of the cheapest arcs along a path. Infinite if one is missing."""
        cdef double total = 0, least
        cdef i32 at, head, tail = -1
        for each in path:
            head, least = self.checked(each), INFINITY
            if tail >= 0:
                for at in range(self.starts[tail], self.starts[tail + 1]):
                    if self.heads[at] == head:
                        least = min(least, self.costs[at])
                total += least
            tail = head
        return total

    cdef i32 checked(self, Py_ssize_t vertex) except -1:
        if not 0 <= vertex < self.vertices:
            raise ValueError("there is no such vertex")
        return <i32>vertex

    cdef Scratch scratch(self):
        cdef Scratch scratch = self.spare.pop() if self.spare else Scratch(self.vertices)
        scratch.stamp += STAMP_STEP
        scratch.size, scratch.latest = 0, -1
        return scratch

    cdef bint explore(
        self, Scratch scratch, i32 source, i32 target, double seconds,
        Estimator estimator, double weight, Arcs main, size_t entries,
    ) except -1:
        """Settle vertices until the target is. With none, until `entries` on `main` are."""
        cdef double end = now() + seconds
        cdef bint roaming = target < 0
        cdef Outcome outcome = EXHAUSTED
        cdef size_t steps = 0
        cdef State* state
        cdef i32 vertex
        cdef bint fits
        if main is not None and main.vertices != self.vertices:
            raise ValueError("the main roads are of another graph")
        scratch.state(source).cost = 0
        if not scratch.push(0, source):
            raise MemoryError
        with nogil:
            while scratch.size and outcome == EXHAUSTED:
                vertex = scratch.pop()
                state = &scratch.states[vertex]
                if state.stamp & SETTLED:
                    continue
                state.stamp |= SETTLED
                steps += 1
                state.earlier, scratch.latest = scratch.latest, vertex
                if entries and main.starts[vertex] < main.starts[vertex + 1]:
                    entries -= 1
                if vertex == target or (roaming and not entries):
                    outcome = FOUND
                elif steps % CLOCK_STEPS == 0 and now() > end:
                    outcome = LATE
                else:
                    if roaming or main is None or state.stamp & LOCAL:
                        fits = self.expand(scratch, vertex, target, estimator, weight)
                    else:
                        fits = main.expand(scratch, vertex, target, estimator, weight)
                    outcome = EXHAUSTED if fits else FULL
        if outcome == LATE:
            raise TimeoutError
        if outcome == FULL:
            raise MemoryError
        return outcome == FOUND

    cdef inline bint expand(
        self, Scratch scratch, i32 vertex, i32 target, Estimator estimator, double weight
    ) noexcept nogil:
        """Settled vertices stay so: the estimators are consistent, and no path can then loop."""
        cdef double so_far = scratch.states[vertex].cost, cost
        cdef State* state
        cdef i32 at
        for at in range(self.starts[vertex], self.starts[vertex + 1]):
            cost, state = so_far + self.costs[at], scratch.state(self.heads[at])
            if cost < state.cost and not state.stamp & SETTLED:
                state.cost, state.before = cost, vertex
                if estimator is not None:
                    cost += weight * estimator.between(self.heads[at], target)
                if cost < INFINITY and not scratch.push(cost, self.heads[at]):
                    return False
        return True
