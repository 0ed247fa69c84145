"""The loops with which every search begins and ends."""

from cpython.object cimport PyObject

cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void*)

cdef object new_tuple = tuple.__new__  # skips a constructor, which is written in Python


cpdef bint is_builtin(value, int depth) except -1:
    """Whether it has only Python's own text, numbers, lists and dictionaries, `depth` deep."""
    kind = type(value)
    if kind is str or kind is int or kind is float or kind is bool or value is None or not depth:
        return True
    if isinstance(value, dict):
        for each in (<dict>value).values():
            if type(each) is not str and not is_builtin(each, depth - 1):
                return False
        return True
    if kind is list or kind is tuple:
        for each in value:
            if not is_builtin(each, depth - 1):
                return False
        return True
    return False


def to_results(rows, result_class, double denominator, to_matches):
    """A `Result` for each `ResultRow`. `to_matches` turns a row's reasons into its explanation."""
    cdef list results = []
    for label_id, title, url, weight, reasons in rows:
        matches = to_matches(reasons) if reasons else ()
        result = new_tuple(
            result_class, (label_id, <double>weight / denominator, title, url, matches)
        )
        if not reasons:  # text and numbers make no cycle, so the garbage collector may skip it
            PyObject_GC_UnTrack(<PyObject*>result)
        results.append(result)
    return results
