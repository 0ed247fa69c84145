"""The cheapest path through a graph, by the routine that suits the question."""
