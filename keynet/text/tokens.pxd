# A token, as `analysis.py` packs it. tests/keynet/fragments/test_kernel_sources.py checks the flags.

from keynet.integers cimport u64

cdef enum:
    IS_WORD = 1
    IS_FUNCTION_WORD = 2
    IS_LINK = 4  # a function word that may stand between any two words of a name
    IS_CONJUNCTION = 8
    IS_COMMA = 16
    IS_STOP = 32  # it ends a sentence or a clause, or is a bracket
    IS_IDEOGRAPH = 64
    IS_LETTER = 128  # a function word of one letter, which may be part of a name: "vitamin a"


cdef struct Token:
    u64 stem  # a hash
    u64 flags
