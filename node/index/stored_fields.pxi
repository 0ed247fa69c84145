# A label's stored fields: its id, title and url. The record is four 32-bit words (a checksum and
# the three lengths) and then the texts in UTF-8, padded to a multiple of 8 bytes.

from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.string cimport memset

from keynet.integers cimport u8, u32, u64
from node.index.segment cimport aligned


cdef inline u32 record_checksum(const u64* words, size_t count) noexcept:
    """Of a record of `count` 64-bit words, leaving out the checksum's own 32 bits."""
    cdef u64 hash = (words[0] >> 32) + count
    cdef size_t i
    for i in range(1, count):
        hash = (hash ^ hash >> 29) * 0xD6E8FEB86659FD93ULL + words[i]
    return (hash ^ hash >> 29) * 0xD6E8FEB86659FD93ULL >> 32


cdef int write_stored_fields(Buffer output, tuple fields) except -1:
    """Append the record of three fields, each a string or None. `output.size` must be aligned.

    If a field cannot be encoded, this raises and writes nothing.
    """
    cdef size_t start = output.size, padding, i
    cdef Py_ssize_t[3] lengths = [0, 0, 0]
    cdef const char* encoded[3]
    for i in range(3):
        encoded[i] = NULL
        if fields[i] is not None:
            encoded[i] = PyUnicode_AsUTF8AndSize(fields[i], &lengths[i])
    memset(output.extend(16), 0, 16)
    for i in range(3):
        output.append(encoded[i], lengths[i])
        (<u32*>(output.data + start))[i + 1] = lengths[i]
    padding = aligned(output.size) - output.size
    memset(output.extend(padding), 0, padding)
    cdef u64* words = <u64*>(output.data + start)
    (<u32*>words)[0] = record_checksum(words, (output.size - start) // 8)
    return 0


cdef tuple read_stored_fields(const u8* data, size_t size):
    """The id, title and url in a record of `size` bytes. An empty title or url is None."""
    cdef const u32* header = <const u32*>data
    cdef const char* text = <const char*>data + 16
    if header[0] != record_checksum(<const u64*>data, size // 8):
        raise DamagedSegment("a checksum does not match")
    return (
        PyUnicode_DecodeUTF8(text, header[1], NULL),
        PyUnicode_DecodeUTF8(text + header[1], header[2], NULL) if header[2] else None,
        PyUnicode_DecodeUTF8(text + header[1] + header[2], header[3], NULL) if header[3] else None,
    )
