"""The compiled half of the index. Each included file opens with what it does."""

include "../../keynet/buffer.pxi"
include "segment.pxi"
include "grouping.pxi"
include "builder.pxi"
include "lists.pxi"
include "shard.pxi"
include "scan.pxi"
