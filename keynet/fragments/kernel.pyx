"""The compiled half of fragmenting. Each included file opens with what it does."""

include "../buffer.pxi"
include "hashing.pxi"
include "paths.pxi"
include "terms.pxi"
include "weights.pxi"
include "cutting.pxi"
include "probes.pxi"
