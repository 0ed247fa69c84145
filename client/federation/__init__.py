"""Engines as labels of a higher engine: summarising one, enrolling it, choosing and asking."""
