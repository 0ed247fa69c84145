"""The index: immutable segments of hash tables, and the exact top-k scan over them."""
