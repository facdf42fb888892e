"""Benchmarks of fits, test functions, schedules and simulations."""
