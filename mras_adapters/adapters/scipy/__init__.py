"""The adapter for scipy.optimize."""
