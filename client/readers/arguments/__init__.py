"""A template's arguments, from the rows of a table or from mappings."""
