"""The loop of `results.to_answer`, with which every search ends."""

from cpython.object cimport PyObject

cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void*)

cdef object new_tuple = tuple.__new__  # skips a constructor, which is written in Python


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
