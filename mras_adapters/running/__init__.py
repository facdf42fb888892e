"""Evaluating: the loop, workers and progress. Knows nothing of how points are chosen."""
