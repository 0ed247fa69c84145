# Grouping the postings of one block by term, with a counting sort.

cimport cython
from libc.string cimport memcpy

from keynet.integers cimport u32, u64
from node.index.postings cimport Posting
from node.index.segment cimport bucket_bits_for, bucket_of, directory_size


@cython.final
cdef class PostingRun:
    """A sequence of *chunks*, each a term and some of its postings. A term may have many chunks."""

    cdef Buffer hashes  # u64: each chunk's term
    cdef Buffer lengths  # u32: each chunk's number of postings; empty if they all have one
    cdef Buffer postings  # Posting: those of every chunk, end to end

    def __cinit__(self):
        self.hashes, self.lengths, self.postings = Buffer(), Buffer(), Buffer()

    cdef void clear(self) noexcept:
        self.hashes.size = self.lengths.size = self.postings.size = 0


cdef struct InternedTerm:
    u64 hash
    u32 term_id


@cython.final
cdef class PostingGrouper:
    cdef Interner term_ids
    cdef Buffer chunk_term_buffer, total_buffer, sorted_buffer, bucket_buffer
    cdef PostingRun output

    def __cinit__(self):
        self.term_ids, self.output = Interner(), PostingRun()
        self.chunk_term_buffer, self.total_buffer = Buffer(), Buffer()
        self.sorted_buffer, self.bucket_buffer = Buffer(), Buffer()

    cdef PostingRun group(self, PostingRun run):
        """The same postings with one chunk for each term, by ascending hash.

        A term's postings keep their order. The result is valid until the next call.
        """
        cdef size_t chunks = run.hashes.size // 8, i, length, start = 0
        cdef const u64* hashes = <u64*>run.hashes.data
        cdef const u32* lengths = <u32*>run.lengths.data if run.lengths.size else NULL
        cdef const Posting* postings = <Posting*>run.postings.data
        cdef u32* chunk_terms = <u32*>self.chunk_term_buffer.reserve(4 * chunks)
        self.term_ids.reset(chunks // (2 if lengths else 8))
        for i in range(chunks):
            chunk_terms[i] = self.term_ids.intern(hashes[i])
        cdef size_t term_count = self.term_ids.count
        cdef u32* totals = <u32*>self.total_buffer.zeroed(4 * term_count)
        for i in range(chunks):
            totals[chunk_terms[i]] += lengths[i] if lengths else 1

        cdef InternedTerm* terms = self.sorted_terms()
        self.output.clear()
        cdef u64* out_hashes = <u64*>self.output.hashes.extend(8 * term_count)
        cdef u32* out_lengths = <u32*>self.output.lengths.extend(4 * term_count)
        cdef Posting* out = <Posting*>self.output.postings.extend(run.postings.size)
        cdef u32* positions = totals  # each term's total gives way to its next position in `out`
        for i in range(term_count):
            out_hashes[i], out_lengths[i] = terms[i].hash, totals[terms[i].term_id]
            positions[terms[i].term_id] = start
            start += out_lengths[i]
        for i in range(chunks):
            length = lengths[i] if lengths else 1
            if length == 1:
                out[positions[chunk_terms[i]]] = postings[0]
            else:
                memcpy(out + positions[chunk_terms[i]], postings, 4 * length)
            positions[chunk_terms[i]] += length
            postings += length
        return self.output

    cdef InternedTerm* sorted_terms(self) except NULL:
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
