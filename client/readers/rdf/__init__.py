"""Labels in RDF: one for each named graph, for each record of a catalogue, or for a whole file.

`parsing` gives each graph's statements, `claims` keeps those that claim something, `records` finds
a catalogue's records among them, and `forms` writes labels. `labels` decides which.
"""

from keynet.client.readers.rdf.labels import read_rdf

__all__ = ["read_rdf"]
