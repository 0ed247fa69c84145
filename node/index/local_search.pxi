# A whole search by a node that holds every list: generate the probes, look them up, weigh them by
# their counts, and scan. Each list is looked up once, and none of the steps needs the GIL.

cimport cython
from cpython.ref cimport PyObject

from keynet.fragments.kernel cimport ProbeSource
from keynet.integers cimport i64
from keynet.layout cimport QueryTerm
from node.index.hits cimport ScoredHit

cdef extern from *:
    const i64 NO_BUDGET "INT64_MAX"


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
                self.advance(budget, batch.unions)
            if self.best:
                batch.release_unions()
        return self.best != NULL

    cdef int advance(self, i64 budget, UnionStore unions) except -1 nogil:
        cdef const QueryTerm* terms
        cdef size_t count, i
        if not self.scan.is_looked_up:
            terms = self.probes.whole_batch(&count)
            self.scan.batch.load(terms, count)
            self.scan.batch.look_up(self.scan.shard, self.scan.shard.segment_count, unions)
            self.scan.batch.count(self.scan.shard, self.scan.batch.flags)
            self.probes.weigh_batch(self.scan.batch.flags, self.labels)
            self.scan.is_looked_up = True
        if self.scan.advance(budget):
            self.best = self.scan.sorted_hits()
            for count in range(2):
                for i in range(self.scan.heap_size):
                    (<Segment>self.best[i].segment).prefetch_stored_fields(self.best[i].doc, count)
        return 0

    def hits(self):
        """For each of the best labels, best first: its score, key, id, title and url."""
        cdef size_t i
        cdef list found = []
        for i in range(self.scan.heap_size if self.best else 0):
            label_id, title, url = (<Segment>self.best[i].segment).stored_fields(self.best[i].doc)
            found.append((self.best[i].score, self.best[i].key, label_id, title, url))
        return found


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
