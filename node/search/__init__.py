"""The one search algorithm: the home node's side of it, and its peers'."""
