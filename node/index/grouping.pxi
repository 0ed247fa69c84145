# Grouping the postings of one block by term, with a counting sort.

cimport cython

from keynet.integers cimport u32, u64
from node.index.postings cimport Posting
from node.index.segment cimport bucket_bits_for, bucket_of, directory_size


cdef struct InternedTerm:
    u64 hash
    u32 term_id


@cython.final
cdef class PostingGrouper:
    cdef Interner term_ids
    cdef Buffer term_buffer, position_buffer, grouped_buffer, sorted_buffer, bucket_buffer

    def __cinit__(self):
        self.term_ids, self.term_buffer, self.position_buffer = Interner(), Buffer(), Buffer()
        self.grouped_buffer, self.sorted_buffer, self.bucket_buffer = Buffer(), Buffer(), Buffer()

    cdef int group(
        self, const u64* hashes, const Posting* postings, size_t count, BlockWriter writer
    ) except -1 nogil:
        """Give the writer each term's list. `hashes` has the term of each of the postings.

        A term's postings keep their order.
        """
        cdef size_t i, end, start = 0
        cdef u32* term_of = <u32*>self.term_buffer.reserve(4 * count)
        cdef Posting* grouped = <Posting*>self.grouped_buffer.reserve(4 * count)
        self.term_ids.reset(count // 8)
        for i in range(count):
            term_of[i] = self.term_ids.intern(hashes[i])
        cdef size_t term_count = self.term_ids.count
        # Each term's number of postings, and then the position of its next one in `grouped`.
        cdef u32* positions = <u32*>self.position_buffer.zeroed(4 * term_count)
        for i in range(count):
            positions[term_of[i]] += 1
        cdef InternedTerm* terms = self.sorted_terms()
        for i in range(term_count):
            end = start + positions[terms[i].term_id]
            positions[terms[i].term_id], start = start, end
        for i in range(count):
            grouped[positions[term_of[i]]] = postings[i]
            positions[term_of[i]] += 1
        start = 0
        for i in range(term_count):
            end = positions[terms[i].term_id]
            writer.write_list(
                terms[i].hash, grouped + start, end - start,
                writer.encoding_of(grouped + start, end - start),
            )
            start = end
        return 0

    cdef InternedTerm* sorted_terms(self) except NULL nogil:
        """The interned terms, which must be of one block, by ascending hash.

        Hashes are uniform, so a bucket sort by their top bits leaves little for an insertion sort.
        """
        cdef size_t count = self.term_ids.count, i, j
        cdef const u64* hashes = <u64*>self.term_ids.keys.data
        cdef u32 bits = bucket_bits_for(count) + 2, bucket
        cdef u32* starts = <u32*>self.bucket_buffer.zeroed(directory_size(bits))
        cdef InternedTerm* terms = <InternedTerm*>self.sorted_buffer.reserve(
            sizeof(InternedTerm) * count
        )
        cdef InternedTerm moved
        for i in range(count):
            starts[bucket_of(hashes[i], bits) + 1] += 1
        for i in range(<size_t>1 << bits):
            starts[i + 1] += starts[i]
        for i in range(count):
            bucket = bucket_of(hashes[i], bits)
            terms[starts[bucket]] = InternedTerm(hashes[i], i)
            starts[bucket] += 1
        for i in range(1, count):
            moved, j = terms[i], i
            while j and terms[j - 1].hash > moved.hash:
                terms[j] = terms[j - 1]
                j -= 1
            terms[j] = moved
        return terms
