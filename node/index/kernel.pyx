"""The compiled half of the index: building segments, and searching them.

The parts are included in one module so that the C compiler can inline calls between them. They may
come in any order: shared types and constants are in .pxd files, which each part cimports, and
Cython finds a function or a class anywhere in the module. A cimport names a .pxd file by its path
in the source tree, so those of this folder are `node.index.…`.
"""

include "../../keynet/buffer.pxi"
include "../../keynet/interner.pxi"
include "accumulator.pxi"
include "batch.pxi"
include "bits.pxi"
include "block_writer.pxi"
include "builder.pxi"
include "candidates.pxi"
include "grouping.pxi"
include "label_sets.pxi"
include "list_codec.pxi"
include "local_search.pxi"
include "ordering.pxi"
include "postings.pxi"
include "scan.pxi"
include "segment.pxi"
include "segment_merger.pxi"
include "shard.pxi"
include "sieve.pxi"
include "stored_fields.pxi"
include "unions.pxi"
