"""Labels in CSV, TSV, xlsx and data frames, with a row for each edge, annotation or label."""

from keynet.client.readers.tables.labels import read_frame, read_table

__all__ = ["read_frame", "read_table"]
