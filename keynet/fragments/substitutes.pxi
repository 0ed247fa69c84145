# A concept's substitutes: itself, and what broadening may put in its place.

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport pow

from keynet.fragments.hashing cimport make_code
from keynet.fragments.probes cimport HAS_DESCENDANTS, MAX_SUBSTITUTES, RELATED, Substitute
from keynet.integers cimport u32, u64


def pack_substitutes(
    u64 kind, u32 number, above, double step, double threshold, bint is_nested,
    bint has_children, list neighbours not None,
):
    """An array of Substitute: the concept, and then the others by descending factor.

    `above[number]` is a tuple of a concept's parents. Each step up multiplies the factor by `step`,
    until it would fall below `threshold`. `is_nested` says that ancestors count as having
    descendants. `neighbours` has the thesaurus's (factor, number, has_children), best first.
    """
    cdef Substitute[MAX_SUBSTITUTES] found
    cdef dict distances = {number: 0}, bits = {number: 1}
    cdef list ancestors = [number]
    cdef Py_ssize_t count = 1, next_ancestor = 1, next_neighbour = 0, i
    cdef double factor
    for below in ancestors:
        for parent in <tuple?>above[below]:
            if parent not in distances:
                distances[parent] = <int>distances[below] + 1
                ancestors.append(parent)
    neighbours = [each for each in neighbours if each[1] not in distances]
    found[0] = Substitute(make_code(kind, number), 1, 0, HAS_DESCENDANTS * has_children)
    while count < MAX_SUBSTITUTES:
        factor = -1
        if next_ancestor < len(ancestors):
            factor = pow(step, distances[ancestors[next_ancestor]])
        if next_neighbour < len(neighbours) and neighbours[next_neighbour][0] > factor:
            factor, other, is_parent = neighbours[next_neighbour]
            found[count] = Substitute(
                make_code(kind, other), factor, 0, RELATED | HAS_DESCENDANTS * <bint>is_parent
            )
            next_neighbour += 1
        elif factor >= max(threshold, 0):
            other = ancestors[next_ancestor]
            found[count] = Substitute(
                make_code(kind, other), factor, 0, HAS_DESCENDANTS * is_nested
            )
            bits[other] = <u64>1 << count
            next_ancestor += 1
        else:
            break
        count += 1
    for i in range(count):
        if not found[i].flags & RELATED:
            for parent in <tuple?>above[<u32>found[i].code]:
                found[i].parents |= <u64>bits.get(parent, 0)
    return PyBytes_FromStringAndSize(<const char*>found, count * sizeof(Substitute))
