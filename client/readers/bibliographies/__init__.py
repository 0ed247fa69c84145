"""Bibliographies. Each format's reader gives `Work`s, and `works` makes the labels of them all."""
