# A whole search by a node that holds every list, or has been sent those it lacks: generate the
# probes, look them up, weigh them by their counts, and scan. None of these steps needs the GIL.

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport llrint
from libc.string cimport memset

from keynet.fragments.kernel cimport ProbeSource
from keynet.integers cimport i64, u8, u32
from keynet.layout cimport QueryTerm
from node.index.hits cimport ScoredHit

cdef extern from *:
    const i64 NO_BUDGET "INT64_MAX"

cdef extern from "gil_turns.h":
    void end_gil_turn() noexcept nogil
    void await_gil_turn() noexcept nogil


@cython.final
cdef class LocalSearch:
    """Call `run` until it returns True, and then `hits`. One thread at a time may use it."""

    cdef ProbeSource probes
    cdef TopKScan scan
    cdef size_t labels
    cdef ScoredHit* best  # NULL until the search is finished
    cdef object error  # what ended it, in `run_searches`

    def __cinit__(self, Shard shard not None, ProbeSource probes not None, unsigned int labels,
                  size_t limit, double slope, double intercept):
        self.probes, self.labels, self.scan = probes, labels, TopKScan.__new__(TopKScan)
        self.scan.start(shard, ProbeBatch.__new__(ProbeBatch), limit, 0, slope, intercept)

    def run(self, i64 budget=NO_BUDGET):
        """Do about as much work as reading `budget` postings. True once the search is finished."""
        cdef ProbeBatch batch = self.scan.batch
        if self.error is not None:
            raise self.error
        if self.best == NULL:
            batch.borrow_unions()
            with nogil:
                end_gil_turn()
                self.advance(budget, batch.unions)
                await_gil_turn()
            if self.best:
                batch.release_unions()
        return self.best != NULL

    def take(self, dict lists not None):
        """Before `run`: use the lists that peers sent, each under its probe from `split_batch`."""
        cdef ProbeBatch batch = self.scan.batch
        cdef Shard shard = self.scan.shard
        cdef Buffer is_remote = Buffer()
        cdef list remote = []
        cdef size_t size
        cdef u32 index
        if self.scan.is_looked_up:
            raise ValueError("the search has been started")
        self.load()
        probes = split_batch((<const char*>batch.terms)[: batch.term_count * sizeof(QueryTerm)])
        for index, probe in enumerate(probes):
            encoded, size = lists.get(probe), len(probe) // sizeof(QueryTerm)
            memset(is_remote.extend(size), encoded is not None, size)
            if encoded is not None:
                remote.append((index, <bytes?>encoded))
        batch.borrow_unions()
        batch.is_remote = <const u8*>is_remote.data
        try:
            batch.look_up(shard, shard.segment_count, batch.unions)
        finally:
            batch.is_remote = NULL
        for index, encoded in remote:
            decode_lists(encoded, shard, batch, index, only_lengths=True)
        self.weigh()
        for index, encoded in remote:
            if batch.flags[index]:  # the scan reads no list that weighs nothing
                decode_lists(encoded, shard, batch, index, only_lengths=False)
        self.scan.is_looked_up = True

    cdef int load(self) except -1 nogil:
        cdef size_t count
        cdef const QueryTerm* terms = self.probes.whole_batch(&count)
        return self.scan.batch.load(terms, count)

    cdef int weigh(self) except -1 nogil:
        self.scan.batch.count(self.scan.shard, self.scan.batch.flags)
        return self.probes.weigh_batch(self.scan.batch.flags, self.labels)

    cdef int advance(self, i64 budget, UnionStore unions) except -1 nogil:
        cdef size_t step, i
        if not self.scan.is_looked_up:
            self.load()
            self.scan.batch.look_up(self.scan.shard, self.scan.shard.segment_count, unions)
            self.weigh()
            self.scan.is_looked_up = True
        if self.scan.advance(budget):
            self.best = self.scan.sorted_hits()
            for step in range(2):
                for i in range(self.scan.heap_size):
                    (<Segment>self.best[i].segment).prefetch_stored_fields(self.best[i].doc, step)
        return 0

    def hits(self):
        """For each of the best labels, best first: its score, key, id, title and url."""
        cdef size_t i
        cdef list found = []
        for i in range(self.scan.heap_size if self.best else 0):
            label_id, title, url = (<Segment>self.best[i].segment).stored_fields(self.best[i].doc)
            found.append((self.best[i].score, self.best[i].key, label_id, title, url))
        return found


def result_rows(list hits not None, double scale, double denominator):
    """The `ResultRow` of each hit. The score `scale` gets the weight `denominator`."""
    return [
        (label_id, title, url, max(llrint(<double>score / scale * denominator), 1), None)
        for score, _, label_id, title, url in hits
    ]


def run_searches(tuple searches not None):
    """Finish new searches, without taking the GIL between them. One's error waits for its `run`."""
    cdef Buffer pointer_buffer = Buffer()
    cdef size_t count = len(searches), i
    cdef PyObject** pointers = <PyObject**>pointer_buffer.reserve(sizeof(PyObject*) * count)
    cdef UnionStore unions = borrow_union_store()
    for i in range(count):
        if (<LocalSearch?>searches[i]).scan.is_looked_up:
            raise ValueError("a search has been started")
        pointers[i] = <PyObject*>searches[i]
    i = 0
    while i < count:
        try:
            with nogil:
                while i < count:
                    if (<LocalSearch>pointers[i]).best == NULL:
                        (<LocalSearch>pointers[i]).advance(NO_BUDGET, unions)
                    unions.end_search()
                    i += 1
        except Exception as error:
            (<LocalSearch>pointers[i]).error = error
            i += 1
    return_union_store(unions)
