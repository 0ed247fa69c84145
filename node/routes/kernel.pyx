"""Dijkstra's algorithm and A*. Unlike SciPy's, they stop at the target and take a heuristic.

Arrays are copied and checked once, and never change. A search runs without the interpreter's
lock, on a `SearchWorkspace` of its own that is reused, so it costs only as much as it explores.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport INT32_MAX
from libc.stdlib cimport calloc, free, realloc
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from keynet.integers cimport i32, u64

cdef enum:
    # A vertex's `stamp` is the number of the search that last reached it, plus the next two
    # flags. A lower stamp marks a state as stale, so nothing is cleared between searches.
    SETTLED = 1
    LOCAL = 2
    STAMP_STEP = 4
    STEPS_PER_CLOCK_CHECK = 4096

cdef enum SearchStatus:
    FOUND, EXHAUSTED, TIMED_OUT, OUT_OF_MEMORY

cdef struct VertexState:
    double cost
    u64 stamp
    i32 predecessor  # on the cheapest path so far
    i32 settled_before  # the vertex that was settled just before this one

cdef struct HeapEntry:
    double priority
    i32 vertex


cdef inline double now() noexcept nogil:
    cdef timespec moment
    clock_gettime(CLOCK_MONOTONIC, &moment)
    return moment.tv_sec + 1e-9 * moment.tv_nsec


@cython.final
@cython.internal
cdef class SearchWorkspace:
    """The vertices' states, and a binary heap of the open ones."""

    cdef VertexState* states
    cdef u64 stamp
    cdef i32 last_settled
    cdef HeapEntry* heap
    cdef size_t size, capacity

    def __cinit__(self, size_t vertices):
        self.states = <VertexState*>calloc(vertices + 1, sizeof(VertexState))
        if self.states == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.states)
        free(self.heap)

    cdef inline VertexState* state(self, i32 vertex) noexcept nogil:
        """The vertex's state in the present search."""
        if self.states[vertex].stamp < self.stamp:
            self.states[vertex] = VertexState(INFINITY, self.stamp, -1, -1)
        return &self.states[vertex]

    cdef inline bint push(self, double priority, i32 vertex) noexcept nogil:
        """False if there is no memory for it."""
        cdef size_t hole = self.size
        cdef HeapEntry* moved
        if hole == self.capacity:
            moved = <HeapEntry*>realloc(self.heap, (2 * hole + 256) * sizeof(HeapEntry))
            if moved == NULL:
                return False
            self.heap, self.capacity = moved, 2 * hole + 256
        self.size += 1
        while hole and self.heap[(hole - 1) // 2].priority > priority:
            self.heap[hole] = self.heap[(hole - 1) // 2]
            hole = (hole - 1) // 2
        self.heap[hole] = HeapEntry(priority, vertex)
        return True

    cdef inline i32 pop(self) noexcept nogil:
        """Remove and return the vertex of least priority. The heap must not be empty."""
        cdef HeapEntry* heap = self.heap
        cdef size_t hole = 0, child = 1, size = self.size - 1
        cdef HeapEntry last = heap[size]
        cdef i32 least = heap[0].vertex
        self.size = size
        while child < size:
            child += heap[child + 1].priority < heap[child].priority
            if heap[child].priority >= last.priority:
                break
            heap[hole] = heap[child]
            hole, child = child, 2 * child + 1
        heap[hole] = last
        return least


@cython.final
@cython.auto_pickle(False)
cdef class Estimator:
    """The heuristic of A*: a lower bound on the cost between two vertices, from a row for each.

    With `straight`, the rows are coordinates, and the bound is their Euclidean distance. Else they
    come from landmarks, and it is the most by which a number of the source's row exceeds the
    target's. If both are infinite they are ignored; an infinite bound means there is no route.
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
    """A graph in CSR form: the arcs that leave `v` are from `starts[v]` up to `starts[v + 1]`."""

    cdef const i32[::1] starts, heads
    cdef const double[::1] costs
    cdef Py_ssize_t vertices
    cdef list idle_workspaces

    def __cinit__(
        self,
        const i32[::1] starts not None,
        const i32[::1] heads not None,
        const double[::1] costs not None,
    ):
        cdef Py_ssize_t i, count = heads.shape[0]
        self.vertices, self.idle_workspaces = starts.shape[0] - 1, []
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
        """The vertices of a cheapest path, or None. Raises TimeoutError after `seconds`.

        The estimator's bounds are multiplied by `weight`; above 1, the path may not be cheapest.
        With `main` roads, the search leaves a vertex by those alone, unless the vertex is `local`.
        """
        cdef i32 start = self.checked_vertex(source), vertex = self.checked_vertex(target)
        if estimator is not None and estimator.rows.shape[0] != self.vertices:
            raise ValueError("the estimator is of another graph")
        cdef SearchWorkspace workspace = self.take_workspace()
        cdef list path = None
        for each in local:
            workspace.state(self.checked_vertex(each)).stamp |= LOCAL
        if self.search(workspace, start, vertex, seconds, estimator, weight, main, 0):
            path = []
            while vertex >= 0:
                path.append(vertex)
                vertex = workspace.states[vertex].predecessor
            path.reverse()
        self.idle_workspaces.append(workspace)
        return path

    def around(self, source, Arcs main not None, size_t entries, double seconds):
        """The vertices nearest to `source`, out to the first `entries` that have arcs in `main`."""
        cdef SearchWorkspace workspace = self.take_workspace()
        cdef list settled = []
        self.search(workspace, self.checked_vertex(source), -1, seconds, None, 1, main, entries)
        cdef i32 vertex = workspace.last_settled
        while vertex >= 0:
            settled.append(vertex)
            vertex = workspace.states[vertex].settled_before
        self.idle_workspaces.append(workspace)
        return settled

    def cost(self, path):
        """The sum of the cheapest arcs along a path. Infinite if one is missing."""
        cdef double total = 0, least
        cdef i32 arc, head, tail = -1
        for each in path:
            head, least = self.checked_vertex(each), INFINITY
            if tail >= 0:
                for arc in range(self.starts[tail], self.starts[tail + 1]):
                    if self.heads[arc] == head:
                        least = min(least, self.costs[arc])
                total += least
            tail = head
        return total

    cdef i32 checked_vertex(self, Py_ssize_t vertex) except -1:
        if not 0 <= vertex < self.vertices:
            raise ValueError("there is no such vertex")
        return <i32>vertex

    cdef SearchWorkspace take_workspace(self):
        """A workspace for a new search, which hands it back to `idle_workspaces` when it ends."""
        cdef SearchWorkspace workspace = (
            self.idle_workspaces.pop() if self.idle_workspaces else SearchWorkspace(self.vertices)
        )
        workspace.stamp += STAMP_STEP
        workspace.size, workspace.last_settled = 0, -1
        return workspace

    cdef bint search(
        self, SearchWorkspace workspace, i32 source, i32 target, double seconds,
        Estimator estimator, double weight, Arcs main, size_t entries,
    ) except -1:
        """Settle vertices until the target is settled, and say whether it was.

        With a target of -1, the goal is to settle `entries` vertices that have arcs in `main`.
        `main` may be None only if `entries` is 0.
        """
        cdef double deadline = now() + seconds
        cdef bint untargeted = target < 0
        cdef SearchStatus status = EXHAUSTED
        cdef size_t steps = 0
        cdef VertexState* state
        cdef i32 vertex
        cdef bint has_memory
        if main is not None and main.vertices != self.vertices:
            raise ValueError("the main roads are of another graph")
        workspace.state(source).cost = 0
        if not workspace.push(0, source):
            raise MemoryError
        with nogil:
            while workspace.size and status == EXHAUSTED:
                vertex = workspace.pop()
                state = &workspace.states[vertex]
                if state.stamp & SETTLED:
                    continue
                state.stamp |= SETTLED
                steps += 1
                state.settled_before, workspace.last_settled = workspace.last_settled, vertex
                if entries and main.starts[vertex] < main.starts[vertex + 1]:
                    entries -= 1
                if vertex == target or (untargeted and not entries):
                    status = FOUND
                elif steps % STEPS_PER_CLOCK_CHECK == 0 and now() > deadline:
                    status = TIMED_OUT
                else:
                    if untargeted or main is None or state.stamp & LOCAL:
                        has_memory = self.relax(workspace, vertex, target, estimator, weight)
                    else:
                        has_memory = main.relax(workspace, vertex, target, estimator, weight)
                    status = EXHAUSTED if has_memory else OUT_OF_MEMORY
        if status == TIMED_OUT:
            raise TimeoutError
        if status == OUT_OF_MEMORY:
            raise MemoryError
        return status == FOUND

    cdef inline bint relax(
        self, SearchWorkspace workspace, i32 vertex, i32 target, Estimator estimator, double weight
    ) noexcept nogil:
        """Relax the arcs that leave a settled vertex. False if memory runs out.

        A settled vertex is never reopened. The estimators are consistent, so there is no need, and
        the predecessors then cannot form a cycle.
        """
        cdef double so_far = workspace.states[vertex].cost, cost
        cdef VertexState* state
        cdef i32 arc
        for arc in range(self.starts[vertex], self.starts[vertex + 1]):
            cost, state = so_far + self.costs[arc], workspace.state(self.heads[arc])
            if cost < state.cost and not state.stamp & SETTLED:
                state.cost, state.predecessor = cost, vertex
                if estimator is not None:
                    cost += weight * estimator.between(self.heads[arc], target)
                if cost < INFINITY and not workspace.push(cost, self.heads[arc]):
                    return False
        return True
