"""The loops of `form.py`, which every label and every query passes through."""

cdef extern from "string.h":
    const char* strstr(const char* text, const char* sought) nogil


def may_have_text(bytes label not None):
    """False if a label's JSON text has none of the keys that `text_of` and `boost_of` read."""
    return (
        strstr(label, b'ext"') != NULL
        or strstr(label, b'bstract"') != NULL
        or strstr(label, b'escription"') != NULL
        or strstr(label, b'ummary"') != NULL
        or strstr(label, b'"boost"') != NULL
    )


def draft_parts(
    given_vertices, given_edges, dict types not None, dict relations not None,
    Py_ssize_t max_name_chars, other_vertex, other_edge,
):
    """The `DraftVertex` of each vertex, and the `DraftEdge` of each edge.

    Nearly all are plain: text under the keys `id`, `type`, `instance` and `name`, or `source`,
    `type` and `target`, with a type that is spelled as in `types` or `relations`. Any other goes to
    `other_vertex` or `other_edge`, with its index and the index of each vertex id so far.
    """
    cdef list vertices = [], edges = []
    cdef dict indexes = {}
    for vertex in given_vertices:
        drafted = None
        if type(vertex) is dict:
            drafted = plain_vertex(vertex, len(vertices), indexes, types, max_name_chars)
        vertices.append(drafted or other_vertex(vertex, len(vertices), indexes))
    for edge in given_edges:
        drafted = plain_edge(edge, indexes, relations) if type(edge) is dict else None
        edges.append(drafted or other_edge(edge, len(edges), indexes))
    return vertices, edges


cdef tuple plain_vertex(
    dict vertex, Py_ssize_t index, dict indexes, dict types, Py_ssize_t max_name_chars
):
    key, type_name = vertex.get("id"), vertex.get("type")
    instance, name = vertex.get("instance"), vertex.get("name")
    if len(vertex) != 1 + (type_name is not None) + (instance is not None) + (name is not None):
        return None
    instance, name = "" if instance is None else instance, "" if name is None else name
    if type(key) is not str or type(instance) is not str or type(name) is not str:
        return None
    if len(<str>instance) + len(<str>name) > max_name_chars or key in indexes:
        return None
    if <str>instance and (<str>instance)[0].isspace():
        return None
    if type_name is None:
        number = 0 if <str>instance else None
    else:
        number = types.get(type_name) if type(type_name) is str else None
    if number is None:
        return None
    indexes[key] = index
    return number, instance, name, None, 1.0


cdef tuple plain_edge(dict edge, dict indexes, dict relations):
    source, target, relation = edge.get("source"), edge.get("target"), edge.get("type")
    if type(source) is not str or type(target) is not str or type(relation) is not str:
        return None
    source, target, relation = indexes.get(source), indexes.get(target), relations.get(relation)
    if source is None or target is None or relation is None:
        return None
    return source, target, relation
