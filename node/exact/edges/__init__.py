"""The edge index: its tables, their upkeep, and the catalog and statistics read from them."""
