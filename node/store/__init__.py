"""A data directory's SQLite file: the repository, and the log of the changes to it."""
