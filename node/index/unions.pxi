# The list of a probe that stands for several terms: each label once, at its highest level.
# A few short lists are merged. Any others are marked in a table of all labels.#
# A query needs each union twice, to count it and to scan it. So the latest few large ones are kept
# for a moment, and their memory is used again, which also saves the page faults of fresh memory.

from collections import deque

from cpython.ref cimport PyObject

cdef extern from "Python.h":
    Py_ssize_t references "Py_REFCNT"(PyObject*) noexcept

cdef enum:
    KEPT_UNIONS = 128
    KEPT_FROM = 1 << 16  # labels; a smaller segment's unions are made again more cheaply
    KEPT_BYTES = 1 << 24


@cython.final
cdef class Union:
    cdef Buffer store
    cdef List list
    cdef object key


cdef dict KEPT = {}
cdef object OLDEST_FIRST = deque()
cdef size_t kept_bytes = 0


cdef object unite(List* parts, size_t count, Segment segment, List* united):
    """Returns what holds the united list's data, if anything new does. Reorders the parts."""
    cdef size_t total = 0, kept = 0, i
    cdef u64 name = 0
    cdef bint dense = False
    cdef Union made
    united[0] = parts[0]
    for i in range(count):
        if parts[i].count:
            parts[kept] = united[0] = parts[i]
            total += parts[i].count
            dense |= parts[i].form != ARRAY
            name = (name ^ name >> 29) * 0xD6E8FEB86659FD93ULL + <size_t>parts[i].data
            kept += 1
    if kept <= 1:
        return None
    if not dense and total * kept * 128 < segment.labels + 8192:
        return merged(parts, kept, total, united)
    if segment.labels < KEPT_FROM:
        return marked(parts, kept, segment.labels, Buffer(), united)
    key = segment.serial, name, total
    made = KEPT.get(key)
    if made is None:
        made = Union()
        made.key, made.store = key, marked(parts, kept, segment.labels, spare_buffer(), &made.list)
        keep(made)
    united[0] = made.list
    return made.store


cdef Buffer marked(List* parts, size_t count, u32 labels, Buffer store, List* united):
    if not as_bitmap(parts, count, labels, store, united):
        as_levels(parts, count, labels, store, united)
    return store


cdef int keep(Union made) except -1:
    global kept_bytes
    KEPT[made.key] = made
    OLDEST_FIRST.append(made)
    kept_bytes += made.store.capacity
    return 0


cdef Buffer spare_buffer():
    """Forgets the oldest unions, and takes over the memory of one that no batch still reads."""
    global kept_bytes
    cdef Union oldest
    cdef Buffer spare = None
    while len(KEPT) >= KEPT_UNIONS or kept_bytes > KEPT_BYTES:
        oldest = OLDEST_FIRST.popleft()
        del KEPT[oldest.key]
        kept_bytes -= oldest.store.capacity
        if references(<PyObject*>oldest.store) == 1:
            spare = oldest.store
    return Buffer() if spare is None else spare


cdef Buffer merged(List* parts, size_t count, size_t total, List* united):
    cdef Buffer store = Buffer()
    cdef u32* out = <u32*>store.reserve(8 * total)
    cdef u32* other = out + total
    cdef const u32* left = <const u32*>parts[0].data
    cdef const u32* right
    cdef size_t length = parts[0].count, part, i, j, made
    cdef u32 a, b
    for part in range(1, count):
        right, i, j, made = <const u32*>parts[part].data, 0, 0, 0
        while i < length and j < parts[part].count:
            a, b = left[i] >> LEVEL_BITS, right[j] >> LEVEL_BITS
            out[made] = max(left[i], right[j]) if a == b else min(left[i], right[j])
            i, j, made = i + (a <= b), j + (b <= a), made + 1
        memcpy(out + made, left + i, 4 * (length - i))
        memcpy(out + made + length - i, right + j, 4 * (parts[part].count - j))
        length = made + length - i + parts[part].count - j
        left, out, other = out, other, out
    united.form, united.data, united.count = ARRAY, left, length
    return store


cdef bint as_bitmap(List* parts, size_t count, u32 labels, Buffer store, List* united) except -1:
    """False if some level is not FULL."""
    cdef size_t words = (labels + 63) // 64, i, j
    cdef u64* bits = <u64*>store.reserve(8 * words)
    cdef const u64* source
    cdef const u32* postings
    cdef u32 place, having = 0, common = FULL - 1
    for i in range(count):
        if parts[i].form == LEVELS:
            return False
        if parts[i].form != BITMAP:
            continue
        source = <const u64*>parts[i].data
        if having == 0:
            memcpy(bits, source, 8 * words)
            having = parts[i].count
            continue
        for j in range(words):
            having += bit_count(source[j] & ~bits[j])
            bits[j] |= source[j]
    if having == 0:
        memset(bits, 0, 8 * words)
    for i in range(count):
        if parts[i].form == ARRAY:
            postings = <const u32*>parts[i].data
            for j in range(parts[i].count):
                place, common = postings[j] >> LEVEL_BITS, common & postings[j]
                having += ~bits[place >> 6] >> (place & 63) & 1
                bits[place >> 6] |= <u64>1 << (place & 63)
    united.form, united.data, united.count = BITMAP, bits, having
    return common == FULL - 1


cdef inline u32 bit_count(u64 word) noexcept:
    """In plain arithmetic, which vectorises, since not every processor has an instruction."""
    word -= word >> 1 & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + (word >> 2 & 0x3333333333333333ULL)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    word += word >> 8
    word += word >> 16
    return (word + (word >> 32)) & 0x7F


cdef int as_levels(List* parts, size_t count, u32 labels, Buffer store, List* united) except -1:
    cdef Buffer read = Buffer()
    cdef u8* levels = <u8*>store.zeroed(aligned(labels))
    cdef u32* postings
    cdef u32 place, having = 0
    cdef size_t i, j
    for i in range(count):
        postings = <u32*>read.reserve(4 * <size_t>parts[i].count + 4)
        for j in range(read_list(&parts[i], 0, labels, postings, parts[i].count)):
            place = postings[j] >> LEVEL_BITS
            having += levels[place] == 0
            levels[place] = max(levels[place], (postings[j] & (FULL - 1)) + 1)
    united.form, united.data, united.count = LEVELS, levels, having
    return 0
