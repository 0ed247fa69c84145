"""Benchmarks. `make quality` and `make bench` run them; docs/ has their figures."""
