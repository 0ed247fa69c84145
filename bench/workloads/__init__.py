"""The labels and queries that the benchmarks run on. The same seed gives the same workload."""
