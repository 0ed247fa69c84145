# A node's share of the index at one moment, and the questions that it answers without a scan.
#
# Segments never change. A removed label is indexed once more, in a segment of removed labels. That
# is its tombstone, and subtracting that segment's lists keeps every document frequency exact.

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from cpython.ref cimport PyObject

from keynet.integers cimport i64, u32, u64
from keynet.layout cimport DENIED, FULL_IMPACT, WEIGHT_MASK
from node.index.hits cimport NO_MATCH
from node.index.postings cimport Candidate, PostingList

cdef enum:
    # A segment with under one in so many of the labels is *small*. Those change often, and differ
    # between machines, so every node reads them whole.
    SMALL_SHARE = 16


@cython.final
cdef class Shard:
    """The labels of the `added` segments, less those of the `removed` ones."""

    cdef list segment_list  # keeps `segments` alive
    cdef Buffer segment_buffer
    cdef PyObject** segments  # of Segment: the added ones, then the removed; none is empty
    cdef size_t added_count, segment_count
    cdef u64 added_labels
    #: The 64-bit fingerprints of the large segments.
    cdef readonly bytes layout
    cdef readonly bint has_boosts

    def __cinit__(self, list added not None, list removed not None):
        cdef size_t i
        self.segment_list = [each for each in added if (<Segment?>each).labels]
        self.added_count = len(self.segment_list)
        self.segment_list += [each for each in removed if (<Segment?>each).labels]
        self.segment_count, self.segment_buffer = len(self.segment_list), Buffer()
        self.segments = <PyObject**>self.segment_buffer.reserve(
            sizeof(PyObject*) * self.segment_count
        )
        for i in range(self.segment_count):
            self.segments[i] = <PyObject*>self.segment_list[i]
        for i in range(self.added_count):
            self.added_labels += self.labels_in(i)
            self.has_boosts |= (<Segment>self.segments[i]).load_boosts()
        cdef Buffer fingerprints = Buffer()
        cdef u64 fingerprint
        for i in range(self.segment_count):
            if self.is_large(i):
                fingerprint = (<Segment>self.segments[i]).fingerprint + (i >= self.added_count)
                fingerprints.append(&fingerprint, 8)
        self.layout = fingerprints.to_bytes()

    cdef inline u32 labels_in(self, size_t segment) noexcept nogil:
        return (<Segment>self.segments[segment]).labels

    cdef inline bint is_large(self, size_t segment) noexcept nogil:
        return <u64>self.labels_in(segment) * SMALL_SHARE >= self.added_labels

    cdef bint is_removed(self, u64 key) noexcept nogil:
        cdef size_t i
        for i in range(self.added_count, self.segment_count):
            if (<Segment>self.segments[i]).doc_id(key) >= 0:
                return True
        return False

    def stored_fields(self, u64 key):
        """A label's stored fields: its id, title and url. Raises KeyError if it was never added."""
        cdef size_t i
        cdef i64 doc
        for i in range(self.added_count):
            doc = (<Segment>self.segments[i]).doc_id(key)
            if doc >= 0:
                return (<Segment>self.segments[i]).stored_fields(doc)
        raise KeyError(key)

    def count(self, bytes batch not None):
        """How many labels have each probe of the batch, as 32-bit integers."""
        cdef ProbeBatch probes = checked_batch(batch)
        cdef Buffer result = Buffer()
        probes.borrow_unions()
        probes.look_up(self, self.segment_count, probes.unions)
        probes.count(self, <u32*>result.extend(4 * <size_t>probes.probe_count))
        return result.to_bytes()

    def lists(self, bytes batch not None, size_t max_bytes):
        """For each probe, its encoded lists, or the index of an earlier probe that has the same.

        It ends where they come to more than `max_bytes`, and is empty if one probe's alone would.
        """
        cdef ProbeBatch probes = checked_batch(batch)
        cdef list found = []
        cdef dict indexes = {}
        cdef size_t size = 0
        cdef u32 i
        probes.borrow_unions()
        probes.look_up(self, self.segment_count, probes.unions)
        for i in range(probes.probe_count):
            if least_encoded_size(self, probes, i) > max_bytes:
                return found
        for i in range(probes.probe_count):
            encoded = encode_lists(self, probes, i)
            first = indexes.setdefault(encoded, i)
            size += 2 + (len(encoded) if first == i else 0)
            if size > max_bytes:
                break
            found.append(encoded if first == i else first)
        return found

    def sums(self, bytes batch not None, bytes keys not None):
        """What the batch's probes add to the sum of each of some labels, as 32-bit integers.

        `keys` are 64-bit integers, ascending. A label that is unknown, or that lacks a required
        probe, gets NO_MATCH. A DENIED probe adds its bare weight.
        """
        cdef ProbeBatch probes = checked_batch(batch)
        cdef const u64* label_keys = <const u64*>PyBytes_AS_STRING(keys)
        cdef size_t count = len(keys) // 8, i, found, j, at
        cdef Buffer result = Buffer(), candidate_buffer = Buffer()
        cdef u32* sums = <u32*>result.extend(4 * count)
        cdef Candidate* candidates = <Candidate*>candidate_buffer.reserve(sizeof(Candidate) * count)
        cdef PostingList* lists
        cdef Segment segment
        cdef u32 max_score = 0
        cdef i64 doc
        for i in range(count):
            sums[i] = NO_MATCH
            if i and label_keys[i] <= label_keys[i - 1]:
                raise ValueError("keys must ascend")
        for j in range(probes.probe_count):
            if not probes.flags[j] & DENIED:
                max_score += FULL_IMPACT * (probes.flags[j] & WEIGHT_MASK)
        probes.borrow_unions()
        probes.look_up(self, self.added_count, probes.unions)
        for at in range(self.added_count):
            segment, lists, found = <Segment>self.segments[at], probes.lists_in(at), 0
            for i in range(count):
                doc = segment.doc_id(label_keys[i])
                if doc >= 0:
                    # It needs a sum of 0, so the margin that is left at the end is its sum.
                    candidates[found] = Candidate(doc, max_score)
                    found += 1
            for j in range(probes.probe_count):
                if not probes.flags[j] & DENIED:
                    set_flags(&lists[j], probes.flags[j])
                    found = prune_candidates(&lists[j], candidates, found)
            j = 0
            for i in range(found):
                while label_keys[j] != segment.keys[candidates[i].doc]:
                    j += 1
                sums[j] = candidates[i].margin + probes.denied_weight(at, candidates[i].doc)
        return result.to_bytes()
