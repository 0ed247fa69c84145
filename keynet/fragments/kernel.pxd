# How the index's kernel drives a query's probes, without the GIL.

from keynet.integers cimport u32, u64
from keynet.layout cimport QueryTerm


cdef class ProbeSource:
    #: Once weighed: the sum of a label that has every probe but the thesaurus neighbours.
    cdef readonly u64 ideal_sum

    cdef const QueryTerm* whole_batch(self, size_t* term_count) except NULL nogil
    cdef int weigh_batch(self, u32* counts, u32 labels) except -1 nogil
