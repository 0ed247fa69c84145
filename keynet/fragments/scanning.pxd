# Where the texts of a plain label are, within its JSON.

cdef struct Span:  # the inside of a JSON string; `start` is NULL if the key is absent
    const char* start
    size_t size


cdef struct VertexSpans:
    Span id
    Span type
    Span instance
    Span name


cdef struct EdgeSpans:
    Span source
    Span target
    Span type
