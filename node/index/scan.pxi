# The exact top k of a shard, by (sum + remote_max_score) / (slope * norm + intercept). Ties go to
# the lower key. `remote_max_score` is the most that other nodes can add to a label's sum; it is 0
# for a node that owns every probe. Every `max_score` here bounds a sum, before the division.
#
# The method is MaxScore (Turtle and Flood, 1995), with the posting lists in order of weight per
# posting. Each list in turn is the *lead*: its labels become candidates, which are looked up in the
# later lists, and dropped as soon as they cannot beat the threshold (the k-th score). The first
# lists hold the winners, so the threshold is high early. A lead ends at the first label too long to
# win even with every remaining list, and the scan ends when that is the first label of all.
#
# Where many lists would have to lead, the scan goes on term at a time instead: it adds up all the
# remaining lists, for one *window* of doc ids after another.
#
# `run` stops after a budget of work, so that no query can hold a node.

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memset

from keynet.integers cimport i32, i64, u32, u64
from keynet.layout cimport FULL_IMPACT, compare_weight_per_posting
from node.index.hits cimport ScoredHit, beats, compare_hits, score_of
from node.index.intrinsics cimport prefetch
from node.index.postings cimport Candidate, DocId, Posting, PostingList, posting_doc, posting_impact
from node.index.segment cimport NORM_SKIP_BITS, aligned

cdef enum:
    WINDOW_DOCS = 4096
    # The lead is read in chunks, whose number of postings doubles from the first to the most.
    FIRST_CHUNK = 16
    MAX_CHUNK = 256
    # Measured, in units of adding one list to one label's sum:
    LOOKUP_COST = 4  # looking a label up in a list
    WINDOW_COST = 8  # clearing and reading a label's sum


cdef int compare_posting_lists(const void* left, const void* right) noexcept nogil:
    """For qsort: required lists by rarity, then essential ones, then the rest; the last two groups
    by weight per posting."""
    cdef const PostingList* a = <const PostingList*>left
    cdef const PostingList* b = <const PostingList*>right
    if a.required != b.required:
        return b.required - a.required
    if a.non_essential != b.non_essential and not a.required:
        return a.non_essential - b.non_essential
    return compare_weight_per_posting(
        1 if a.required else a.weight, a.count, 1 if b.required else b.weight, b.count
    )


@cython.final
cdef class TopKScan:
    """Finds a shard's best `limit` labels for a batch, of those that score `threshold` or more.

    Call `run` until it returns True, and then `hits`.
    """

    cdef Shard shard
    cdef ProbeBatch batch
    cdef size_t limit
    cdef double remote_max_score, slope, intercept
    cdef Buffer heap_buffer, max_score_buffer
    cdef size_t heap_size
    cdef ScoredHit threshold  # what a label must beat: the caller's, then the worst of a full heap
    cdef i64 work
    # Where the scan stands:
    cdef Py_ssize_t segments_opened
    cdef Segment segment
    cdef PostingList* lists  # the segment's non-empty ones, sorted
    cdef u32* max_scores  # [i] is the most that the lists from i on can add to a sum
    cdef u32 list_count
    cdef u32 lead  # an index into `lists`; it is `list_count` once the segment is finished
    cdef DocId next_doc
    cdef u32 chunk_size
    cdef bint by_windows

    def __cinit__(self, Shard shard not None, bytes batch not None, size_t limit,
                  u32 remote_max_score, double threshold, double slope, double intercept):
        if limit == 0 or not (
            slope >= 0 and intercept >= 0 and 0 < slope + intercept < 1e30 and threshold >= 0
        ):
            raise ValueError("a scan needs a limit and a positive divisor")
        self.shard, self.batch, self.limit = shard, ProbeBatch(batch), limit
        self.remote_max_score, self.slope, self.intercept = remote_max_score, slope, intercept
        self.threshold = ScoredHit(threshold, 0xFFFFFFFFFFFFFFFFULL, 0)
        self.heap_buffer, self.max_score_buffer = Buffer(), Buffer()
        self.max_scores = <u32*>self.max_score_buffer.reserve(
            4 * <size_t>self.batch.probe_count + 4
        )
        self.lists = self.batch.lists

    def run(self, i64 budget):
        """Do about as much work as reading `budget` postings. True once the scan is finished."""
        self.work = 0
        while self.work < budget:
            if self.lead < self.list_count:
                self.score_window() if self.by_windows else self.score_chunk()
            elif self.segments_opened < len(self.shard.added):
                self.open_segment(self.shard.added[self.segments_opened])
            else:
                return True
        return False

    def hits(self):
        """The keys (64-bit) and sums (32-bit) of the best labels, best first. Ends the scan."""
        cdef ScoredHit* heap = <ScoredHit*>self.heap_buffer.reserve(0)
        cdef Buffer keys = Buffer(), sums = Buffer()
        cdef size_t i
        self.list_count, self.segments_opened = 0, len(self.shard.added)
        qsort(heap, self.heap_size, sizeof(ScoredHit), compare_hits)
        for i in range(self.heap_size):
            keys.append(&heap[i].key, 8)
            sums.append(&heap[i].sum, 4)
        return keys.to_bytes(), sums.to_bytes()

    cdef int open_segment(self, Segment segment) except -1:
        """Look up and sort the segment's lists. It is skipped if a required one is empty."""
        cdef u32 i, kept = 0
        self.segment, self.list_count, self.by_windows = segment, 0, False
        self.segments_opened += 1
        self.batch.look_up(segment)
        self.work += 32 * self.batch.term_count
        for i in range(self.batch.probe_count):
            if self.lists[i].count:
                self.lists[kept] = self.lists[i]
                kept += 1
            elif self.lists[i].required:
                return 0
        qsort(self.lists, kept, sizeof(PostingList), compare_posting_lists)
        self.list_count, self.max_scores[kept] = kept, 0
        for i in reversed(range(kept)):
            self.max_scores[i] = self.max_scores[i + 1] + FULL_IMPACT * self.lists[i].weight
        self.set_lead(0)
        return 0

    cdef void set_lead(self, u32 lead) noexcept:
        """Go on to a list, or finish the segment if no new label can win. May switch to windows."""
        cdef u32 i, min_sum = self.min_sum(0)
        cdef u64 essential_postings = 0, essential_lists = 0
        self.lead, self.next_doc, self.chunk_size = lead, 0, FIRST_CHUNK
        # With a required list, every match is in list 0, and no other needs to lead.
        if lead == self.list_count or self.max_scores[lead] < min_sum or (
            lead if self.batch.has_required else self.lists[lead].non_essential
        ):
            self.lead = self.list_count
        for i in range(self.lead, self.list_count):
            self.lists[i].cursor = 0
            if self.max_scores[i] >= min_sum and not self.lists[i].non_essential:
                essential_postings += self.lists[i].count
                essential_lists += 1
        self.work += self.list_count
        if self.lead < self.list_count and lead and self.heap_size == self.limit:
            # A candidate is looked up in about as many lists as are essential.
            self.by_windows = essential_postings * essential_lists * LOOKUP_COST > (
                <u64>self.segment.labels * (WINDOW_COST + self.list_count - lead)
            )

    cdef inline u32 min_sum(self, DocId doc) noexcept:
        """A sum below which no label from `doc` on can beat the threshold."""
        cdef double norm = self.segment.norm_skips[doc >> NORM_SKIP_BITS]
        cdef double sum = (
            self.threshold.score * (self.slope * norm + self.intercept) - self.remote_max_score - 1
        )
        return <u32>min(sum, 0x7FFFFFFF) if sum > 0 else 0  # a divisor of 0 can give NaN, and so 0

    cdef inline double score(self, u32 sum, u64 key) noexcept:
        return score_of(sum + self.remote_max_score, key, self.slope, self.intercept)

    cdef inline bint cannot_win_from(self, DocId doc) noexcept:
        """Whether the lead and the later lists are too little for every label from `doc` on."""
        cdef u64 key = self.segment.keys[doc]
        return not beats(self.score(self.max_scores[self.lead], key), key, &self.threshold)

    cdef int score_chunk(self) except -1:
        """Score the lead's next postings, or go on to the next lead."""
        cdef Posting[MAX_CHUNK + 1] postings
        cdef Candidate[MAX_CHUNK] candidates
        cdef PostingList* lead = &self.lists[self.lead]
        cdef u32 count = decode_postings(
            lead, self.next_doc, self.segment.labels, postings, self.chunk_size
        )
        cdef u32 i, max_score, kept = 0, later_max_score = self.max_scores[self.lead + 1]
        cdef DocId doc
        cdef i32 margin
        self.work += 4 * count + 16
        if count == 0 or self.cannot_win_from(posting_doc(postings[0])):
            self.set_lead(self.lead + 1)
            return 0
        for i in range(count):
            doc = posting_doc(postings[i])
            max_score = lead.weight * posting_impact(postings[i]) + later_max_score
            margin = <i64>max_score - self.min_sum(doc)
            candidates[kept] = Candidate(doc, margin)
            kept += margin >= 0
        self.next_doc = posting_doc(postings[count - 1]) + 1
        self.chunk_size = min(2 * self.chunk_size, <u32>MAX_CHUNK)
        return self.score_candidates(candidates, kept, self.lead + 1)

    cdef int score_window(self) except -1:
        """Score the next window of doc ids by the lists from the lead on, or finish the segment."""
        cdef u32[WINDOW_DOCS] sums
        cdef Candidate[WINDOW_DOCS + 1] candidates
        cdef DocId start = self.next_doc, end = min(start + <u32>WINDOW_DOCS, self.segment.labels)
        cdef DocId skip
        cdef u32 i, kept = 0, next_list = self.lead, min_sum = self.min_sum(start)
        cdef i32 margin, base_margin
        if start >= end or self.cannot_win_from(start):
            self.lead = self.list_count
            return 0
        memset(sums, 0, 4 * aligned(end - start))
        # A few lists past the essential ones are added too: it costs less than their lookups.
        while next_list < self.list_count and self.max_scores[next_list] >= min_sum * 0.7:
            self.work += accumulate(&self.lists[next_list], start, end, sums)
            next_list += 1
        for skip in range(start, end, 1 << NORM_SKIP_BITS):
            base_margin = <i64>self.max_scores[next_list] - self.min_sum(skip)
            for i in range(skip - start, min(skip + (1 << NORM_SKIP_BITS), end) - start):
                margin = <i32>sums[i] + base_margin
                if margin >= 0 and sums[i]:
                    candidates[kept] = Candidate(start + i, margin)
                    kept += 1
        self.next_doc = end
        self.work += (end - start) // 2
        return self.score_candidates(candidates, kept, next_list)

    cdef int score_candidates(self, Candidate* candidates, u32 count, u32 first) except -1:
        """Look the candidates up in the lists from `first` on, and collect those that are left.

        Their margins must be measured from `min_sum` at the present threshold.
        """
        cdef u32 i
        for i in range(first, self.list_count):
            if count == 0:
                return 0
            self.work += 4 * count
            count = prune_candidates(&self.lists[i], candidates, count)
        for i in range(count):  # margins become sums, before `collect` moves the threshold
            candidates[i].margin += self.min_sum(candidates[i].doc)
            prefetch(&self.segment.keys[candidates[i].doc])
        for i in range(count):
            self.collect(candidates[i].doc, candidates[i].margin)
        return 0

    cdef int collect(self, DocId doc, u32 sum) except -1:
        """Put a label in the heap if it beats the threshold, is new, and has not been removed."""
        cdef u64 key = self.segment.keys[doc]
        cdef ScoredHit hit = ScoredHit(self.score(sum, key), key, sum)
        cdef u32 i
        if not beats(hit.score, key, &self.threshold):
            return 0
        self.work += 16 + 8 * self.lead
        for i in reversed(range(self.lead)):  # a label in an earlier lead was scored there
            self.lists[i].cursor = 0
            if impact_in(&self.lists[i], doc):
                return 0
        if not self.shard.is_removed(key):
            self.push(hit)
        return 0

    cdef int push(self, ScoredHit hit) except -1:
        """Add a hit that beats the threshold. The worst hit is on top, and leaves a full heap."""
        cdef ScoredHit* heap = <ScoredHit*>self.heap_buffer.reserve(
            sizeof(ScoredHit) * (self.heap_size + 1)
        )
        cdef size_t hole = 0, child
        if self.heap_size < self.limit:
            hole = self.heap_size
            self.heap_size += 1
            while hole and beats(heap[(hole - 1) // 2].score, heap[(hole - 1) // 2].key, &hit):
                heap[hole] = heap[(hole - 1) // 2]
                hole = (hole - 1) // 2
        else:
            while 2 * hole + 1 < self.heap_size:
                child = 2 * hole + 1
                if child + 1 < self.heap_size:
                    child += beats(heap[child].score, heap[child].key, &heap[child + 1])
                if not beats(hit.score, hit.key, &heap[child]):
                    break
                heap[hole] = heap[child]
                hole = child
        heap[hole] = hit
        if self.heap_size == self.limit:
            self.threshold = heap[0]
        return 0
