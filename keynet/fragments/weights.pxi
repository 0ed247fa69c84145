# What a probe weighs. With `keynet/scoring.py`, this is all there is to a score.
#
# Fragments nest: an edge lies within its vertices, an instance within its parents. Weighing each
# by its rarity, log(N / df), would count the same evidence many times. A probe weighs instead what
# it *adds* to the probes that it lies within, its parents: log(df of the rarest parent / df).
# Along a chain of matched probes these add up to the rarity of the most specific one, which is
# Resnik's (1995) similarity. A probe that rules nothing out weighs nothing and is never looked up.
#
# That alone undervalues structure. If 18 of the 20 labels with a drug also have the asked edge,
# the edge adds 0.1 to the drug's 5, yet the user did ask for it. So a *structural* probe, as the
# user wrote it, also earns its full rarity as soon as it tells labels apart: a whole edge, an edge
# at an instance, a loop, two edges, a repeat, or a value. Any other earns a small constant.
# There is no bonus for adding what nearly every label has: such an edge to another, or such a
# fragment to itself. Those probes would only reward a label for being long.

from libc.math cimport log

from keynet.integers cimport u32

cdef double PLAIN_BONUS = 0.3
cdef double COMMON_SHARE = 0.9  # of the labels
cdef double HALF_BONUS_GAIN = 0.02  # the gain at which half of the bonus is earned


cdef inline double probe_weight(
    u32 doc_freq, u32 parent_doc_freq, u32 labels, bint structural, bint adds_common
) noexcept nogil:
    """A probe's weight before its boost. `doc_freq` must not exceed `parent_doc_freq` or `labels`.

    A probe that no label has is given a frequency of 0.5. It then lowers every reported weight.
    """
    if doc_freq == parent_doc_freq:
        return 0
    cdef double smoothed = doc_freq if doc_freq else 0.5
    cdef double gain = log(parent_doc_freq / smoothed)
    if adds_common:
        return gain
    cdef double bonus = log((labels + 1) / smoothed) if structural else PLAIN_BONUS
    return gain + bonus * gain / (gain + HALF_BONUS_GAIN)


cdef inline double word_weight(u32 doc_freq, u32 labels) noexcept nogil:
    """The IDF of BM25, as Lucene has it. A word has no parents."""
    return log(1 + (max(labels, doc_freq) - doc_freq + 0.5) / (doc_freq + 0.5))


cdef inline double related_weight(double original) noexcept nogil:
    """A thesaurus neighbour weighs what its original probe does, however rare it is itself."""
    return original if original > 0 else PLAIN_BONUS
