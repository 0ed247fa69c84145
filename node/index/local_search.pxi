# A whole search by a node that holds every list, or has been sent those it lacks: generate the
# probes, look them up, weigh them by their counts, and scan. None of these steps needs the GIL.
#
# *Whole matches* come first: the labels that have every REQUIRED probe and no DENIED one. One scan
# finds the best of those. If they are too few, they are all known, and another scan finds the rest.

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport llrint

from keynet.fragments.kernel cimport ProbeSource
from keynet.integers cimport i64, u32
from keynet.layout cimport DENIED, REQUIRED, WEIGHT_MASK, QueryTerm
from node.index.hits cimport ScoredHit

cdef extern from *:
    const i64 NO_BUDGET "INT64_MAX"

cdef extern from "gil_turns.h":
    void end_gil_turn() noexcept nogil
    void await_gil_turn() noexcept nogil

cdef double NEAR_MISS_SHARE = 0.99  # the most that a near miss gets of a whole match's weight


@cython.final
cdef class LocalSearch:
    """Call `run` until it returns True, and then `hits`. One thread at a time may use it."""

    cdef ProbeSource probes
    cdef TopKScan scan
    cdef size_t labels, limit
    cdef Buffer found  # ScoredHit
    cdef bint has_begun, is_finished
    cdef object error  # what ended it, in `run_searches`
    #: How many of the hits are whole matches.
    cdef readonly size_t wholes

    def __cinit__(self, Shard shard not None, ProbeSource probes not None, unsigned int labels,
                  size_t limit, double slope, double intercept):
        self.probes, self.labels, self.scan = probes, labels, TopKScan.__new__(TopKScan)
        self.limit, self.found = limit, Buffer.__new__(Buffer)
        self.scan.start(shard, ProbeBatch.__new__(ProbeBatch), limit, 0, slope, intercept)
        self.scan.is_boosted = shard.has_boosts

    def run(self, i64 budget=NO_BUDGET):
        """Do about as much work as reading `budget` postings. True once the search is finished."""
        cdef ProbeBatch batch = self.scan.batch
        if self.error is not None:
            raise self.error
        if not self.is_finished:
            batch.borrow_unions()
            with nogil:
                end_gil_turn()
                self.advance(budget, batch.unions)
                await_gil_turn()
            if self.is_finished and self.scan.among is None:
                batch.release_unions()
        return self.is_finished

    def take(self, dict lists not None):
        """Before `run`: use the lists that peers sent, each under its probe from `split_batch`."""
        cdef ProbeBatch batch = self.scan.batch
        cdef u32 index
        if self.scan.is_looked_up:
            raise ValueError("the search has been started")
        self.load()
        remote = batch.look_up_beside(self.scan.shard, lists)
        for index, encoded in remote:
            decode_lists(encoded, self.scan.shard, batch, index, only_lengths=True)
        self.weigh()
        for index, encoded in remote:
            if batch.flags[index]:  # the scan reads no list that weighs nothing
                decode_lists(encoded, self.scan.shard, batch, index, only_lengths=False)
        self.scan.is_looked_up = True

    def confine(self, LabelSet among not None, size_t limit):
        """After `take`: begin again, for the best `limit` of these labels.

        Between calls of `run` some may be taken out, but none may be put in.
        """
        self.check_taken(among)
        if limit == 0:
            raise ValueError("a scan needs a limit")
        self.scan.among_buffer = Buffer()
        self.scan.among, self.limit, self.has_begun, self.is_finished = among, limit, False, False

    def matches(self, LabelSet among not None):
        """After `take`: those of some labels that match at all, and the whole matches."""
        cdef ProbeBatch batch = self.scan.batch
        cdef LabelSet matching = LabelSet(among.shard), whole = LabelSet(among.shard)
        cdef u32 i
        self.check_taken(among)
        for i in range(batch.probe_count):
            if batch.flags[i] & WEIGHT_MASK and not batch.flags[i] & DENIED:
                matching.add_having(batch, i)
        matching &= among
        if batch.has_required():
            whole |= matching
            for i in range(batch.probe_count):
                if batch.flags[i] & (REQUIRED | DENIED):
                    whole.narrow_by(batch, i, batch.flags[i] & REQUIRED != 0)
        return matching, whole

    cdef int check_taken(self, LabelSet among) except -1:
        if not self.scan.is_looked_up or self.scan.batch.unions is None:
            raise ValueError("the search does not have its lists")
        if among.shard is not self.scan.shard:
            raise ValueError("the labels are of another shard")
        return 0

    cdef int load(self) except -1 nogil:
        cdef size_t count
        cdef const QueryTerm* terms = self.probes.whole_batch(&count)
        return self.scan.batch.load(terms, count)

    cdef int weigh(self) except -1 nogil:
        self.scan.batch.count(self.scan.shard, self.scan.batch.flags)
        return self.probes.weigh_batch(self.scan.batch.flags, self.labels)

    cdef int advance(self, i64 budget, UnionStore unions) except -1 nogil:
        cdef size_t step, i
        cdef ScoredHit* hits
        if not self.scan.is_looked_up:
            self.load()
            self.scan.batch.look_up(self.scan.shard, self.scan.shard.segment_count, unions)
            self.weigh()
            self.scan.is_looked_up = True
        if not self.has_begun:
            self.found.size, self.wholes, self.has_begun = 0, 0, True
            self.scan.restart(self.limit, self.scan.batch.has_required(), False)
        while not self.is_finished and self.scan.advance(budget):
            self.found.append(self.scan.sorted_hits(), sizeof(ScoredHit) * self.scan.heap_size)
            if self.scan.only_wholes:
                self.wholes = self.scan.heap_size
            self.is_finished = self.wholes == self.limit or not self.scan.only_wholes
            if not self.is_finished:
                self.scan.restart(self.limit - self.wholes, False, self.wholes > 0)
        hits = <ScoredHit*>self.found.data
        for step in range(2 * self.is_finished):
            for i in range(self.found.size // sizeof(ScoredHit)):
                (<Segment>hits[i].segment).prefetch_stored_fields(hits[i].doc, step)
        return 0

    def hits(self):
        """For each of the best labels, in their order: its score, key, id, title and url."""
        cdef const ScoredHit* hits = <const ScoredHit*>self.found.data
        cdef size_t i
        cdef list found = []
        for i in range(self.found.size // sizeof(ScoredHit) if self.is_finished else 0):
            label_id, title, url = (<Segment>hits[i].segment).stored_fields(hits[i].doc)
            found.append((hits[i].score, hits[i].key, label_id, title, url))
        return found


def result_rows(list hits not None, Py_ssize_t wholes, double scale, double denominator):
    """The `ResultRow` of each hit. The score `scale` gets the weight `denominator`.

    The first hits are `wholes`. The others' weights are scaled down, if need be, to stay below.
    """
    cdef double near_scale = scale, worst, best
    cdef list rows = []
    cdef Py_ssize_t i
    if 0 < wholes < len(hits):
        worst, best = hits[wholes - 1][0], hits[wholes][0]
        near_scale *= max(best / (worst * NEAR_MISS_SHARE), 1)
    for i in range(len(hits)):
        score, _, label_id, title, url = <tuple?>hits[i]
        scale = near_scale if i >= wholes else scale
        rows.append((label_id, title, url, max(llrint(<double>score / scale * denominator), 1), None))
    return rows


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
                    if not (<LocalSearch>pointers[i]).is_finished:
                        (<LocalSearch>pointers[i]).advance(NO_BUDGET, unions)
                    unions.end_search()
                    i += 1
        except Exception as error:
            (<LocalSearch>pointers[i]).error = error
            i += 1
    return_union_store(unions)
