# Recognising the commonest kind of label in its JSON text, without making a Python object of it.
#
# A label is *plain* if its vertices have only `id`, `type`, `instance` and `name`, and its edges
# only `source`, `target` and `type`, each a text with no escape; and if any key of its own, beside
# `id`, `title`, `url`, `vertices` and `edges`, has a text, a short number, true, false or null.
# This reports no error. Whatever it does not accept, valid or not, goes to the JSON decoder.
#
# The text ends in a zero byte, which no rule accepts, so every loop stops there at the latest.

from keynet import limits

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.string cimport memcmp, memset, strchr, strlen, strncmp

from keynet.fragments.scanning cimport EdgeSpans, Span, VertexSpans
from keynet.integers cimport u8

cdef enum:
    MAX_DIGITS = 18  # on either side of the point


cdef inline bint spells(Span span, const char* word) noexcept:
    return span.size == strlen(word) and memcmp(span.start, word, span.size) == 0


cdef inline bint is_among(char byte, const char* choices) noexcept:
    return byte != 0 and strchr(choices, byte) != NULL


@cython.final
cdef class PlainScanner:
    cdef size_t max_name, max_id, max_title, max_vertices, max_edges
    cdef const char* at
    # What `scan` has found:
    cdef Span id, title, url
    cdef Buffer vertices  # VertexSpans
    cdef Buffer edges  # EdgeSpans

    def __cinit__(self):
        self.vertices, self.edges = Buffer(), Buffer()
        self.max_name, self.max_id = limits.MAX_NAME_CHARS, limits.MAX_ID_CHARS
        self.max_title = limits.MAX_TITLE_CHARS
        self.max_vertices, self.max_edges = limits.MAX_LABEL_VERTICES, limits.MAX_LABEL_EDGES

    def accepts(self, str text not None):
        """Whether it is a plain label. If so, `load_json` accepts it too."""
        cdef Py_ssize_t size
        cdef const char* data
        try:
            data = PyUnicode_AsUTF8AndSize(text, &size)
        except UnicodeEncodeError:
            return False
        return self.scan(data, size)

    cdef bint scan(self, const char* data, size_t size) except -1:
        """`data[size]` must be 0. The spans point into `data`."""
        cdef Span key
        cdef bint has_edges = False
        self.at = data
        self.id = self.title = self.url = Span(NULL, 0)
        self.vertices.size = self.edges.size = 0
        if not self.take(b"{"):
            return False
        while True:
            if not self.key(&key):
                return False
            if spells(key, b"vertices"):
                if self.vertices.size or not self.items(True):
                    return False
            elif spells(key, b"edges"):
                if has_edges or not self.items(False):
                    return False
                has_edges = True
            elif not self.own_field(key):
                return False
            if not self.take(b","):
                break
        if not self.take(b"}"):
            return False
        self.skip_space()
        return self.at == data + size and self.id.size != 0 and self.vertices.size != 0

    cdef bint own_field(self, Span key) noexcept:
        cdef Span other = Span(NULL, 0)
        if spells(key, b"id"):
            return self.text(&self.id, self.max_id, True)
        if spells(key, b"title"):
            return self.text(&self.title, self.max_title, True)
        if spells(key, b"url"):
            return self.text(&self.url, self.max_title, True)
        if spells(key, b"boost"):  # it must be checked
            return False
        self.skip_space()
        if self.at[0] == b'"':
            return self.text(&other, <size_t>-1, True)
        return self.word(b"true") or self.word(b"false") or self.word(b"null") or self.number()

    cdef bint items(self, bint are_vertices) except -1:
        """A list of vertices, which cannot be empty, or of edges."""
        cdef size_t _
        if not self.take(b"["):
            return False
        if not are_vertices and self.take(b"]"):
            return True
        for _ in range(self.max_vertices if are_vertices else self.max_edges):
            if not (self.take(b"{") and (self.vertex() if are_vertices else self.edge())):
                return False
            if not self.take(b","):
                return self.take(b"]")
        return False

    cdef inline bint vertex(self) except -1:
        cdef VertexSpans* vertex = <VertexSpans*>self.vertices.extend(sizeof(VertexSpans))
        cdef Span key
        cdef Span* field
        memset(vertex, 0, sizeof(VertexSpans))
        while self.key(&key):
            field = (
                &vertex.id if spells(key, b"id")
                else &vertex.type if spells(key, b"type")
                else &vertex.instance if spells(key, b"instance")
                else &vertex.name if spells(key, b"name")
                else NULL
            )
            if field == NULL or not self.text(field, self.max_name, False) or not field.size:
                return False
            if not self.take(b","):
                return (
                    self.take(b"}") and vertex.id.size != 0
                    and vertex.type.size + vertex.instance.size != 0
                )
        return False

    cdef inline bint edge(self) except -1:
        cdef EdgeSpans* edge = <EdgeSpans*>self.edges.extend(sizeof(EdgeSpans))
        cdef Span key
        cdef Span* field
        memset(edge, 0, sizeof(EdgeSpans))
        while self.key(&key):
            field = (
                &edge.source if spells(key, b"source")
                else &edge.target if spells(key, b"target")
                else &edge.type if spells(key, b"type")
                else NULL
            )
            if field == NULL or not self.text(field, self.max_name, False):
                return False
            if not self.take(b","):
                return (
                    self.take(b"}") and min(edge.source.size, edge.target.size, edge.type.size) > 0
                )
        return False

    cdef inline void skip_space(self) noexcept:
        while self.at[0] == b" " or self.at[0] == b"\t" or self.at[0] == b"\n":
            self.at += 1

    cdef inline bint take(self, char mark) noexcept:
        """Pass any white space, and then the mark if it is next."""
        self.skip_space()
        if self.at[0] != mark:
            return False
        self.at += 1
        return True

    cdef inline bint key(self, Span* key) noexcept:
        key.start = NULL
        return self.text(key, self.max_name, False) and self.take(b":")

    cdef inline bint text(self, Span* span, size_t max_bytes, bint may_escape) noexcept:
        """A string. False if the span is set already, as it is when a key comes twice."""
        if span.start != NULL or not self.take(b'"'):
            return False
        cdef const char* at = self.at
        while at[0] != b'"':
            if <u8>at[0] < 0x20:
                return False
            if at[0] == b"\\":
                at = end_of_escape(at + 1) if may_escape else NULL
                if at == NULL:
                    return False
            else:
                at += 1
        span[0] = Span(self.at, at - self.at)
        self.at = at + 1
        return span.size <= max_bytes

    cdef bint word(self, const char* word) noexcept:
        if strncmp(self.at, word, strlen(word)):
            return False
        self.at += strlen(word)
        return True

    cdef bint number(self) noexcept:
        self.word(b"-")
        return (self.word(b"0") or self.digits()) and (not self.word(b".") or self.digits())

    cdef bint digits(self) noexcept:
        cdef const char* start = self.at
        while is_among(self.at[0], b"0123456789"):
            self.at += 1
        return 0 < self.at - start <= MAX_DIGITS


cdef const char* end_of_escape(const char* at) noexcept:
    """`at` follows a backslash. NULL if the escape is invalid, or may be half a surrogate pair."""
    cdef int i
    if at[0] != b"u":
        return at + 1 if is_among(at[0], b'"\\/bfnrt') else NULL
    for i in range(1, 5):
        if not is_among(at[i], b"0123456789abcdefABCDEF"):
            return NULL
    return NULL if is_among(at[1], b"dD") else at + 5
