# From a query's draft to its probes. Every search begins here, so this loop is compiled. What it
# does not find in the vocabulary's caches it leaves to `Query`.

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize

from keynet.fragments.hashing cimport RELATION, TYPE
from keynet.integers cimport u32
from keynet.layout cimport FULL_IMPACT


def bind_query(
    list vertices not None, list edges not None, broaden, expansions, instances,
    list constraints not None, bind_vertex, impact_of, size_t max_probes,
):
    """The `Probes` of a draft's vertices and edges, and the vertices' impacts.

    `instances[text]` is an instance's number, usual type and substitutes, or None. Any other vertex
    with an instance or a literal goes to `bind_vertex(index)`, which gives its type, substitutes
    and values. Each vertex's constraint is appended to `constraints`, here or there.
    """
    cdef Py_ssize_t count = len(vertices), i
    cdef tuple given = tuple(edges), edge
    cdef bytes packed = PyBytes_FromStringAndSize(NULL, 8 + 12 * (count + len(given)))
    cdef u32* words = <u32*>PyBytes_AS_STRING(packed)
    cdef list bound = [], relations = [], impacts = []
    words[0], words[1] = count, len(given)
    words += 2
    for i, vertex in enumerate(tuple(vertices)):
        stated, text, _, literal, weight = <tuple?>vertex
        type_number, substitutes, values = stated, None, None
        known = instances[text] if text and literal is None else None
        if known is not None:
            number, usual_type, substitutes = <tuple?>known
            type_number = stated or usual_type
            constraints.append(number)
        elif text or literal:
            type_number, substitutes, values = bind_vertex(i)
        else:
            constraints.append(0)
        impacts.append(<int>FULL_IMPACT if weight == 1 else impact_of(weight))
        expansion = expansions[<int>TYPE, type_number, broaden]
        bound.append((expansion, substitutes, values, weight, stated != 0))
        words[0], words[1], words[2] = type_number, 0, impacts[i]
        words += 3
    for edge in given:
        words[0], words[1], words[2] = edge
        relations.append(expansions[<int>RELATION, edge[2], broaden])
        words += 3
    return Probes(packed, bound, relations, max_probes), impacts
