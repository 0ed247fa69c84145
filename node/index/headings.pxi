# A heading: a checksum, the lengths of a label's id, title and url, and their UTF-8, padded to 8.

from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8


class DamagedSegment(Exception):
    """The bytes are not what the builder wrote."""


cdef inline size_t aligned(size_t size) noexcept:
    return (size + 7) & ~(<size_t>7)


cdef inline u32 heading_checksum(const u64* words, size_t count) noexcept:
    cdef u64 hash = (words[0] >> 32) + count
    cdef size_t i
    for i in range(1, count):
        hash = (hash ^ hash >> 29) * 0xD6E8FEB86659FD93ULL + words[i]
    return (hash ^ hash >> 29) * 0xD6E8FEB86659FD93ULL >> 32


cdef int write_heading(Buffer output, tuple texts) except -1:
    """Writes nothing if a text is refused."""
    cdef size_t start = output.size, length, i
    cdef Py_ssize_t[3] lengths = [0, 0, 0]
    cdef const char* encoded[3]
    for i in range(3):
        encoded[i] = NULL
        if texts[i] is not None:
            encoded[i] = PyUnicode_AsUTF8AndSize(texts[i], &lengths[i])
    memset(output.extend(16), 0, 16)
    for i in range(3):
        output.append(encoded[i], lengths[i])
        (<u32*>(output.data + start))[i + 1] = lengths[i]
    length = aligned(output.size) - output.size
    memset(output.extend(length), 0, length)
    cdef u64* words = <u64*>(output.data + start)
    (<u32*>words)[0] = heading_checksum(words, (output.size - start) // 8)
    return 0


cdef tuple read_heading(const u8* data, size_t size):
    cdef const u32* head = <const u32*>data
    cdef const char* text = <const char*>data + 16
    if head[0] != heading_checksum(<const u64*>data, size // 8):
        raise DamagedSegment("a checksum does not match")
    return (
        PyUnicode_DecodeUTF8(text, head[1], NULL),
        PyUnicode_DecodeUTF8(text + head[1], head[2], NULL) if head[2] else None,
        PyUnicode_DecodeUTF8(text + head[1] + head[2], head[3], NULL) if head[3] else None,
    )
