"""Labels in CSV, TSV and xlsx, with a row for each edge, each annotation or each label."""

from keynet.client.readers.tables.labels import read_table

__all__ = ["read_table"]
