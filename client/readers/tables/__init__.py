"""Labels in CSV, TSV, xlsx, Parquet and data frames: a row for each edge, annotation or label."""

from keynet.client.readers.tables.labels import read_frame, read_parquet, read_table

__all__ = ["read_frame", "read_parquet", "read_table"]
