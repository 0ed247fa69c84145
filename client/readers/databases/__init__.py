"""SQLite and PostgreSQL databases as labels: one for each row."""

from keynet.client.readers.databases.reader import read_database

__all__ = ["read_database"]
