"""The physical plan: join order, choice of indexes, and the SQL for a clause."""
