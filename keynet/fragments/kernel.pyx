"""The compiled half of fragmenting: a label's index terms, and a query's weighted probes.

The parts are included in one module so that the C compiler can inline calls between them. They may
come in any order: shared types and constants are in .pxd files, which each part cimports, and
Cython finds a function or a class anywhere in the module.
"""

include "../buffer.pxi"
include "../interner.pxi"
include "binding.pxi"
include "edge_pairs.pxi"
include "forward_index.pxi"
include "graphs.pxi"
include "packing.pxi"
include "plan.pxi"
include "probe_generator.pxi"
include "probe_terms.pxi"
include "probes.pxi"
include "scanning.pxi"
include "substitutes.pxi"
include "terms.pxi"
include "weights.pxi"
include "words.pxi"
