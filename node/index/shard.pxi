# A node's share of the index at one moment, and the questions that it answers without a scan.
#
# Segments never change. A removed label is indexed once more, in a segment of removed labels. That
# is its tombstone, and subtracting that segment's lists keeps every document frequency exact.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING

from keynet.integers cimport i64, u32, u64
from node.index.hits cimport NO_MATCH
from node.index.postings cimport Candidate


@cython.final
cdef class Shard:
    """The labels of the `added` segments, less those of the `removed` ones."""

    cdef list added, removed

    def __cinit__(self, list added not None, list removed not None):
        self.added = [each for each in added if (<Segment?>each).labels]
        self.removed = [each for each in removed if (<Segment?>each).labels]

    cdef bint is_removed(self, u64 key) noexcept:
        cdef Py_ssize_t i
        for i in range(len(self.removed)):
            if (<Segment>self.removed[i]).doc_id(key) >= 0:
                return True
        return False

    def stored_fields(self, u64 key):
        """A label's stored fields: its id, title and url. Raises KeyError if it was never added."""
        cdef Segment segment
        cdef i64 doc
        for segment in self.added:
            doc = segment.doc_id(key)
            if doc >= 0:
                return segment.stored_fields(doc)
        raise KeyError(key)

    def count(self, bytes batch not None):
        """How many labels have each probe of the batch, as 32-bit integers."""
        cdef ProbeBatch probes = ProbeBatch(batch)
        cdef Buffer result = Buffer()
        cdef u32* doc_freqs = <u32*>result.zeroed(4 * <size_t>probes.probe_count)
        cdef u32 i
        for segment in self.added:
            probes.look_up(<Segment>segment)
            for i in range(probes.probe_count):
                doc_freqs[i] += probes.lists[i].count
        for segment in self.removed:
            probes.look_up(<Segment>segment)
            for i in range(probes.probe_count):
                doc_freqs[i] -= probes.lists[i].count
        return result.to_bytes()

    def sums(self, bytes batch not None, bytes keys not None):
        """What the batch's probes add to the sum of each of some labels, as 32-bit integers.

        `keys` are 64-bit integers, ascending. A label that is unknown, or that lacks a required
        probe, gets NO_MATCH.
        """
        cdef ProbeBatch probes = ProbeBatch(batch)
        cdef const u64* label_keys = <const u64*>PyBytes_AS_STRING(keys)
        cdef size_t count = len(keys) // 8, i, found, j
        cdef Buffer result = Buffer(), candidate_buffer = Buffer()
        cdef u32* sums = <u32*>result.extend(4 * count)
        cdef Candidate* candidates = <Candidate*>candidate_buffer.reserve(sizeof(Candidate) * count)
        cdef Segment segment
        cdef i64 doc
        for i in range(count):
            sums[i] = NO_MATCH
            if i and label_keys[i] <= label_keys[i - 1]:
                raise ValueError("keys must ascend")
        for segment in self.added:
            found = 0
            for i in range(count):
                doc = segment.doc_id(label_keys[i])
                if doc >= 0:
                    # It needs a sum of 0, so the margin that is left at the end is its sum.
                    candidates[found] = Candidate(doc, probes.max_score)
                    found += 1
            if found:
                probes.look_up(segment)
                for j in range(probes.probe_count):
                    found = prune_candidates(&probes.lists[j], candidates, found)
                j = 0
                for i in range(found):
                    while label_keys[j] != segment.keys[candidates[i].doc]:
                        j += 1
                    sums[j] = candidates[i].margin
        return result.to_bytes()
