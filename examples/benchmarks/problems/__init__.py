"""The tasks and test functions that several benchmarks share."""
