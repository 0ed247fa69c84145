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
# Four things save lookups:
#
# - Many labels tie with the threshold. One with a higher key goes at the first list that it lacks.
# - Candidates go first to the lists that are likely to cost them most, for the least work.
# - A lead that is a bitmap first goes through the sieve of sieve.pxi.
# - Where many lists would have to lead, the scan goes on term at a time instead: it adds up the
#   remaining lists, for one *window* of doc ids after another.
#
# A scan may be confined to a set of labels. If they are few they lead, as a required list does.
# Otherwise they mask the candidates. Where labels have boosts, every bound allows for the highest.
#
# `advance` stops after a budget of work, so that no query can hold a node. It needs no GIL.

cimport cython
from cpython.ref cimport PyObject
from libc.string cimport memset

from keynet.integers cimport i32, i64, u32, u64
from keynet.layout cimport DENIED, FULL_IMPACT, REQUIRED, WEIGHT_MASK, after_denials
from node.index.hits cimport ScoredHit, beats, score_of
from node.index.intrinsics cimport largest_sum, prefetch, trailing_zeros
from node.index.postings cimport (
    ARRAY, BITMAP, FEW_CANDIDATES, LISTS_AHEAD, MAX_SIEVE_WORDS, Candidate, DocId, Posting,
    PostingList, posting_doc, posting_impact,
)
from node.index.segment cimport NORM_SKIP_BITS, aligned

cdef enum:
    WINDOW_DOCS = 4096
    SUMS_PER_CHECK = 32  # a window's sums are passed over in groups, by their largest
    # The lead is read in chunks, whose number of postings doubles from the first to the most.
    FIRST_CHUNK = 16
    MAX_CHUNK = 256
    SEEN_DOCS = 512
    PRIOR_LOOKUPS = 2  # a list's frequency counts as much as so many observed lookups
    # Measured, in units of adding one list to one label's sum in a window:
    LOOKUP_COST = 25  # looking a label up in a list
    WINDOW_COST = 5  # clearing and reading a label's sum
    BITMAP_LEAD_SAVING = 16  # the sieve leaves about one in so many of a lead's labels
    FEW_LABELS_SHARE = 64  # a set with under one in so many of a segment's labels leads
    ARRAY_LOOKUP_RATIO = 3  # a lookup in an array, against one in a bitmap


@cython.final
cdef class TopKScan:
    """Finds a shard's best `limit` labels for a batch, of those that score `threshold` or more.

    Call `run` until it returns True, and then `hits`.
    """

    cdef Shard shard
    cdef ProbeBatch batch
    cdef size_t limit
    cdef double remote_max_score, slope, intercept
    cdef Buffer heap_buffer, order_buffer
    cdef size_t heap_size
    cdef ScoredHit threshold  # what a label must beat: the caller's, then the worst of a full heap
    cdef DocId first_tie_loser  # from this doc id on, a label must have more than `threshold.sum`
    cdef i64 work
    cdef bint is_looked_up, has_required, has_denied
    cdef bint heeds_required, only_wholes  # see `restart`
    cdef u32 least_whole_sum  # of the whole matches, once they are all known
    cdef bint is_boosted  # the labels' boosts multiply their scores
    cdef LabelSet among  # or None, for all labels
    cdef Buffer among_buffer  # set with it
    # Where the scan stands:
    cdef size_t segments_opened
    cdef PyObject* segment
    cdef const u64* keys  # this and the next two are the segment's
    cdef const u32* norm_skips
    cdef u32 doc_count
    cdef const u64* mask  # the segment's part of `among`; NULL if there is none, or if that leads
    cdef u32 thinning  # the mask keeps one label in about so many
    cdef double max_boost, least_reciprocal  # of the segment's boosts
    cdef PostingList* lists  # the segment's non-empty ones, in the order in which they lead
    cdef u32* max_scores  # [i] is the most that the lists from i on can add to a sum
    cdef u64* lookups  # the lists' indexes, in their low halves, in the order of lookups
    cdef u32 list_count
    cdef u32 lead  # an index into `lists`; it is `list_count` once the segment is finished
    cdef DocId next_doc
    cdef u32 chunk_size
    cdef bint by_windows
    cdef DocId[SEEN_DOCS] seen  # some of the labels that earlier leads had, by their low bits

    def __cinit__(self):
        self.heap_buffer, self.order_buffer = Buffer.__new__(Buffer), Buffer.__new__(Buffer)

    def __init__(self, Shard shard not None, bytes batch not None, size_t limit,
                 u32 remote_max_score, double threshold, double slope, double intercept):
        if self.shard is not None:
            raise ValueError("a scan is started once")
        self.start(shard, checked_batch(batch), limit, threshold, slope, intercept)
        self.remote_max_score = remote_max_score

    cdef int start(
        self, Shard shard, ProbeBatch batch, size_t limit, double threshold, double slope,
        double intercept,
    ) except -1:
        if limit == 0 or not (
            slope >= 0 and intercept >= 0 and 0 < slope + intercept < 1e30 and threshold >= 0
        ):
            raise ValueError("a scan needs a limit and a positive divisor")
        self.shard, self.batch, self.limit = shard, batch, limit
        self.slope, self.intercept = slope, intercept
        self.threshold = ScoredHit(threshold, 0xFFFFFFFFFFFFFFFFULL, 0, 0, NULL)
        self.heeds_required, self.least_whole_sum = True, 0xFFFFFFFFU
        return 0

    cdef void restart(self, size_t limit, bint only_wholes, bint no_wholes) noexcept nogil:
        """Scan the same lists again: for only the whole matches, or none of them, or any label.

        A scan for none of them must follow one that found them all.
        """
        cdef size_t i
        self.limit, self.only_wholes = limit, only_wholes
        self.heeds_required, self.least_whole_sum = only_wholes, 0xFFFFFFFFU
        for i in range(self.heap_size * no_wholes):
            self.least_whole_sum = min(
                self.least_whole_sum, (<ScoredHit*>self.heap_buffer.data)[i].sum
            )
        self.heap_size = self.segments_opened = self.lead = self.list_count = 0
        self.threshold = ScoredHit(0, 0xFFFFFFFFFFFFFFFFULL, 0, 0, NULL)

    def run(self, i64 budget):
        """Do about as much work as reading `budget` postings. True once the scan is finished."""
        if self.shard is None:
            raise ValueError("the scan has not been started")
        if not self.is_looked_up:
            self.batch.borrow_unions()
            self.batch.look_up(self.shard, self.shard.added_count, self.batch.unions)
            self.is_looked_up = True
        return self.advance(budget)

    def hits(self):
        """The keys (64-bit) and sums (32-bit) of the best labels, best first. Ends the scan."""
        cdef ScoredHit* hits = self.sorted_hits()
        cdef Buffer keys = Buffer(), sums = Buffer()
        cdef size_t i
        for i in range(self.heap_size):
            keys.append(&hits[i].key, 8)
            sums.append(&hits[i].sum, 4)
        return keys.to_bytes(), sums.to_bytes()

    cdef ScoredHit* sorted_hits(self) except NULL nogil:
        """End the scan. There are `heap_size` hits."""
        cdef ScoredHit* hits = <ScoredHit*>self.heap_buffer.reserve(0)
        self.list_count, self.segments_opened = 0, <size_t>-1
        sort_hits(hits, self.heap_size)
        return hits

    cdef bint advance(self, i64 budget) except -1 nogil:
        """The batch must have been looked up in the added segments."""
        self.work = 0
        while self.work < budget:
            if self.lead >= self.list_count:
                if self.segments_opened >= self.shard.added_count:
                    return True
                self.open_segment()
            elif self.by_windows:
                self.score_window()
            elif self.lists[self.lead].encoding == BITMAP:
                self.score_words()
            else:
                self.score_chunk()
        return False

    cdef int open_segment(self) except -1 nogil:
        """Sort the next segment's lists. It is skipped if no label in it can win."""
        cdef PostingList* found = self.batch.lists_in(self.segments_opened)
        cdef const u32* flags = self.batch.flags
        cdef size_t room = self.batch.probe_count + 2
        cdef u32 i, kept = 0, max_score = 0, required = REQUIRED if self.heeds_required else 0
        cdef PostingList among
        self.segment = self.shard.segments[self.segments_opened]
        self.keys = (<Segment>self.segment).keys
        self.norm_skips = (<Segment>self.segment).norm_skips
        self.doc_count = (<Segment>self.segment).labels
        self.list_count, self.by_windows, self.has_required = 0, False, False
        self.first_tie_loser = self.doc_count
        self.max_boost = (<Segment>self.segment).max_boost if self.is_boosted else 1
        self.least_reciprocal = 1 / self.max_boost
        if self.heap_size == self.limit and not self.is_boosted:
            self.first_tie_loser = (<Segment>self.segment).docs_below(self.threshold.key)
        self.segments_opened += 1
        self.work += 32 * room
        self.lists = <PostingList*>self.order_buffer.reserve(room * (sizeof(PostingList) + 12))
        self.lookups = <u64*>(self.lists + room)
        self.max_scores = <u32*>(self.lookups + room)
        for i in range(self.batch.probe_count):
            if flags[i] & DENIED:
                self.has_denied = True
            elif found[i].count and flags[i] & (WEIGHT_MASK | required):
                set_flags(&found[i], flags[i] & (~REQUIRED | required))
                self.lookups[kept] = lead_rank(&found[i]) << 32 | i
                kept += 1
                max_score += FULL_IMPACT * found[i].weight
                self.has_required |= found[i].required
            elif flags[i] & required:
                return 0
        if max_score < self.min_sum(0):
            return 0
        self.mask, self.thinning = NULL, 1
        if self.among is not None:
            among.count = self.among.size_in(self.segments_opened - 1)
            if among.count == 0:
                return 0
            if <u64>among.count * FEW_LABELS_SHARE >= self.doc_count or (
                self.has_required and among.count >= self.least_required(found, kept)
            ):
                self.mask = self.among.words_in(self.segments_opened - 1)
                self.thinning = self.doc_count // among.count
            else:
                self.among.as_list(self.segments_opened - 1, self.among_buffer, &among)
                self.has_required = among.required = True
                self.lookups[kept] = self.batch.probe_count  # before any other
                kept += 1
        sort_integers(self.lookups, kept)
        self.list_count, self.max_scores[kept] = kept, 0
        for i in reversed(range(kept)):
            if <u32>self.lookups[i] == self.batch.probe_count:
                self.lists[i] = among
            else:
                self.lists[i] = found[<u32>self.lookups[i]]
            self.max_scores[i] = self.max_scores[i + 1] + FULL_IMPACT * self.lists[i].weight
            self.lookups[i] = i
        memset(self.seen, 0xFF, sizeof(self.seen))
        self.set_lead(0)
        return 0

    cdef u32 least_required(self, const PostingList* found, u32 kept) noexcept nogil:
        """The length of the shortest required list, of those that `open_segment` has kept."""
        cdef u32 i, least = self.doc_count
        for i in range(kept):
            if found[<u32>self.lookups[i]].required:
                least = min(least, found[<u32>self.lookups[i]].count)
        return least

    cdef void set_lead(self, u32 lead) noexcept nogil:
        """Go on to a list, or finish the segment if no new label can win. May switch to windows."""
        cdef u32 i
        self.lead, self.next_doc = lead, 0
        self.chunk_size = FIRST_CHUNK * min(self.thinning, <u32>(MAX_CHUNK // FIRST_CHUNK))
        # With a required list, every match is in list 0, and no other needs to lead.
        if lead == self.list_count or self.max_scores[lead] < self.min_sum(0) or (
            lead > 0 if self.has_required else self.lists[lead].non_essential
        ):
            self.lead = self.list_count
        for i in range(self.lead, self.list_count):
            self.lists[i].cursor = 0
            forget_lookups(&self.lists[i])
        self.work += self.list_count
        self.by_windows = self.windows_cost_less()

    cdef bint windows_cost_less(self) noexcept nogil:
        """Whether adding up the lists that are left costs less than letting them lead."""
        cdef u32 i, min_sum = self.min_sum(0)
        cdef u64 postings = 0, essential = 0
        if self.heap_size < self.limit or self.has_required:
            return False
        for i in range(self.lead, self.list_count):
            if self.max_scores[i] >= min_sum and not self.lists[i].non_essential:
                essential += 1
                postings += self.lists[i].count // (
                    BITMAP_LEAD_SAVING if self.lists[i].encoding == BITMAP else 1
                )
        # A candidate is looked up in about as many lists as are essential.
        return postings * essential * LOOKUP_COST // self.thinning > (
            <u64>self.doc_count * (WINDOW_COST + self.list_count - self.lead)
        )

    cdef inline u32 min_sum(self, DocId doc) noexcept nogil:
        """A sum below which no label from `doc` on can beat the threshold."""
        cdef double norm = self.norm_skips[doc >> NORM_SKIP_BITS]
        cdef double score = self.threshold.score * self.least_reciprocal
        cdef double sum = score * (self.slope * norm + self.intercept) - self.remote_max_score - 1
        cdef u32 least = <u32>min(sum, 0x7FFFFFFF) if sum > 0 else 0  # NaN gives 0
        return max(least, self.threshold.sum + 1) if doc >= self.first_tie_loser else least

    cdef inline double score(self, u32 sum, u64 key) noexcept nogil:
        return score_of(sum + self.remote_max_score, key, self.slope, self.intercept)

    cdef inline bint cannot_win_from(self, DocId doc) noexcept nogil:
        """Whether the lead and the later lists are too little for every label from `doc` on."""
        cdef u32 max_score = self.max_scores[self.lead], min_sum = self.min_sum(doc)
        if max_score < min_sum:
            return True
        if max_score > min_sum + <u64>min_sum // 8:  # not worth the cache miss of reading its key
            return False
        cdef u64 key = self.keys[doc]
        return not beats(self.score(max_score, key) * self.max_boost, key, &self.threshold)

    cdef inline bint is_in_mask(self, DocId doc) noexcept nogil:
        return self.mask[doc >> 6] >> (doc & 63) & 1

    cdef int score_chunk(self) except -1 nogil:
        """Score the lead's next postings, or go on to the next lead."""
        cdef Posting[MAX_CHUNK + 1] postings
        cdef Candidate[MAX_CHUNK] candidates
        cdef PostingList* lead = &self.lists[self.lead]
        cdef u32 count = decode_postings(
            lead, self.next_doc, self.doc_count, postings, self.chunk_size
        )
        cdef u32 i, max_score, kept = 0, later_max_score = self.max_scores[self.lead + 1]
        cdef DocId doc
        cdef i32 margin
        self.work += 4 * count + 16
        if count == 0 or self.cannot_win_from(posting_doc(postings[0])):
            self.set_lead(self.lead + 1)
            return 0
        self.next_doc = posting_doc(postings[count - 1]) + 1
        if self.mask:
            for i in range(count):
                postings[kept] = postings[i]
                kept += self.is_in_mask(posting_doc(postings[i]))
            count, kept = kept, 0
        for i in range(count):
            doc = posting_doc(postings[i])
            max_score = lead.weight * posting_impact(postings[i]) + later_max_score
            margin = <i64>max_score - self.min_sum(doc)
            candidates[kept] = Candidate(doc, margin)
            kept += (margin >= 0) & (self.seen[doc % SEEN_DOCS] != doc)
            self.seen[doc % SEEN_DOCS] = doc
        self.chunk_size = min(2 * self.chunk_size, <u32>MAX_CHUNK)
        return self.score_candidates(candidates, kept, self.lead + 1)

    cdef int score_words(self) except -1 nogil:
        """Like `score_chunk`, for a bitmap. `chunk_size` counts its words here."""
        cdef u64[MAX_SIEVE_WORDS] alive
        cdef Candidate[MAX_CHUNK + 64] candidates
        cdef u32 first = self.next_doc >> 6, w = 0, kept = 0, max_score = self.max_scores[self.lead]
        cdef DocId doc
        cdef u64 word
        cdef i64 margin
        if self.next_doc >= self.doc_count or self.cannot_win_from(self.next_doc):
            self.set_lead(self.lead + 1)
            return 0
        cdef u32 count = min(self.chunk_size, (self.doc_count + 63) // 64 - first)
        cdef const u64* words = <const u64*>self.lists[self.lead].data + first
        cdef const u64* mask = self.mask + first if self.mask else words
        cdef size_t i
        for i in range(count):
            alive[i] = words[i] & mask[i]
        self.work += 16 + count + sift(
            self.lists + self.lead + 1, self.list_count - self.lead - 1,
            max_score - self.min_sum(self.next_doc), first, count, alive,
        )
        while w < count and kept < self.chunk_size:
            word = alive[w]
            while word:
                doc = ((first + w) << 6) + trailing_zeros(word)
                margin = <i64>max_score - self.min_sum(doc)
                candidates[kept] = Candidate(doc, margin)
                kept, word = kept + (margin >= 0), word & (word - 1)
            w += 1
        self.next_doc = (first + w) << 6
        self.chunk_size = max(<u32>FIRST_CHUNK, min(2 * w, <u32>MAX_SIEVE_WORDS))
        return self.score_candidates(candidates, kept, self.lead + 1)

    cdef int score_window(self) except -1 nogil:
        """Score the next window of doc ids by the lists from the lead on, or finish the segment."""
        cdef u32[WINDOW_DOCS] sums
        cdef Candidate[WINDOW_DOCS + 1] candidates
        cdef DocId start = self.next_doc, end = min(start + <u32>WINDOW_DOCS, self.doc_count)
        cdef u32 i, group, group_end, kept = 0, next_list = self.lead
        cdef i64 least
        if start >= end or self.cannot_win_from(start):
            self.lead = self.list_count
            return 0
        cdef u32 min_sum = self.min_sum(start)
        memset(sums, 0, 4 * aligned(end - start))
        # Some lists past the essential ones are added too: it costs less than their lookups.
        while next_list < self.list_count and self.max_scores[next_list] >= min_sum * 0.5:
            self.work += accumulate(&self.lists[next_list], start, end, sums)
            next_list += 1
        group_end = 0
        while group_end < end - start:
            group, group_end = group_end, min(group_end + <u32>SUMS_PER_CHECK, end - start)
            least = max(<i64>self.min_sum(start + group) - self.max_scores[next_list], 1)
            if <i64>largest_sum(sums + group, group_end - group) >= least:
                for i in range(group, group_end):
                    candidates[kept] = Candidate(start + i, sums[i] + self.max_scores[next_list])
                    kept += sums[i] >= least and (not self.mask or self.is_in_mask(start + i))
        for i in range(kept):
            candidates[i].margin -= <i32>self.min_sum(candidates[i].doc)
        self.next_doc = end
        self.work += (end - start) // 4
        return self.score_candidates(candidates, kept, next_list)

    cdef int score_candidates(self, Candidate* candidates, u32 count, u32 first) except -1 nogil:
        """Look the candidates up in the lists from `first` on, and collect those that are left.

        Their margins must be measured from `min_sum` at the present threshold.
        """
        cdef u32 i
        if self.threshold.score > 0 or self.has_required:
            count = self.prune(candidates, count, first)
        elif count:
            look_up_everywhere(self.lists + first, self.list_count - first, candidates, count)
            self.work += 4 * <i64>count * (self.list_count - first)
        for i in range(count):  # margins become sums, before `collect` moves the threshold
            candidates[i].margin += self.min_sum(candidates[i].doc)
            prefetch(&self.keys[candidates[i].doc])
        for i in range(count):
            self.collect(candidates[i].doc, candidates[i].margin)
        return 0

    cdef u32 prune(self, Candidate* candidates, u32 count, u32 first) noexcept nogil:
        """Returns how many candidates are left."""
        cdef u32 i, ahead, prefetched = 0
        if count > 2:
            self.order_lookups()
        for i in range(self.list_count):
            if count == 0:
                break
            if <u32>self.lookups[i] < first:
                continue
            prefetched = max(prefetched, i + 1)
            ahead = LISTS_AHEAD if count <= FEW_CANDIDATES else 1
            while prefetched < self.list_count and prefetched <= i + ahead:
                if <u32>self.lookups[prefetched] >= first:
                    prefetch_lookups(&self.lists[<u32>self.lookups[prefetched]], candidates, count)
                prefetched += 1
            self.work += 4 * count
            count = prune_candidates(&self.lists[<u32>self.lookups[i]], candidates, count)
        return count

    cdef void order_lookups(self) noexcept nogil:
        cdef u32 i, index
        for i in range(self.list_count):
            index = <u32>self.lookups[i]
            self.lookups[i] = lookup_rank(&self.lists[index], self.doc_count) << 32 | index
        sort_integers(self.lookups, self.list_count)
        self.work += 2 * self.list_count

    cdef int collect(self, DocId doc, u32 sum) except -1 nogil:
        """Put a label in the heap if it beats the threshold, is new, and has not been removed."""
        cdef u64 key = self.keys[doc]
        cdef double boost = (<Segment>self.segment).boost_of(doc) if self.is_boosted else 1
        cdef ScoredHit hit = ScoredHit(self.score(sum, key) * boost, key, sum, doc, self.segment)
        cdef u32 i, lost
        if hit.score == 0 or not beats(hit.score, key, &self.threshold):
            return 0
        self.work += 16 + 8 * self.lead
        for i in reversed(range(self.lead)):  # a label in an earlier lead was scored there
            if has_doc(self.lists[i], doc):
                return 0
        if self.has_denied:
            self.work += 8 * self.batch.probe_count
            lost = self.batch.denied_weight(self.segments_opened - 1, doc)
            if lost and self.only_wholes:
                return 0
            hit.sum = after_denials(sum, lost)
            hit.score = self.score(hit.sum, key) * boost
        if not beats(hit.score, key, &self.threshold) or self.shard.is_removed(key):
            return 0
        if sum >= self.least_whole_sum and self.batch.is_whole(self.segments_opened - 1, doc):
            return 0
        cdef ScoredHit* heap = <ScoredHit*>self.heap_buffer.reserve(
            sizeof(ScoredHit) * (self.heap_size + 16)
        )
        self.heap_size = push_hit(heap, self.heap_size, self.limit, hit)
        if self.heap_size == self.limit:
            self.threshold = heap[0]
        if self.heap_size == self.limit and not self.is_boosted:
            self.first_tie_loser = (
                heap[0].doc if heap[0].segment == self.segment
                else (<Segment>self.segment).docs_below(heap[0].key)
            )
        return 0


cdef inline u64 lead_rank(const PostingList* source) noexcept nogil:
    """Ascends from the required lists, by rarity, over the essential ones to the rest; those two
    groups by weight per posting."""
    cdef u64 group = 0 if source.required else 2 if source.non_essential else 1
    cdef float weight = 1 if source.required else source.weight
    return group << 30 | descending_rank(weight / source.count)


cdef inline void forget_lookups(PostingList* source) noexcept nogil:
    """What the last lead's labels had says only a little about the next one's."""
    if source.lookups > 2 * PRIOR_LOOKUPS:
        source.losses *= 2 * PRIOR_LOOKUPS / source.lookups
        source.lookups = 2 * PRIOR_LOOKUPS


cdef inline u64 lookup_rank(const PostingList* source, u32 doc_count) noexcept nogil:
    """Ascends as the weight that a candidate may expect to lose, for a unit of work, descends."""
    cdef float weight = WEIGHT_MASK if source.required else source.weight
    cdef float absent = 1 - <float>min(source.count, doc_count) / doc_count
    cdef float loss = weight * (source.losses / FULL_IMPACT + PRIOR_LOOKUPS * absent) / (
        source.lookups + PRIOR_LOOKUPS
    )
    return descending_rank(loss / ARRAY_LOOKUP_RATIO if source.encoding == ARRAY else loss)
