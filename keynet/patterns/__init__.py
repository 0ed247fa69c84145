"""The compiler of patterns and rules. It opens no file: a `Catalog` tells it what is stored.

    text --parser/--> syntax tree (syntax.py) --binder/--> clauses (logic.py) --sql/--> SELECT

`node/exact/` runs the SQL, and evaluates recursive rules.
"""
