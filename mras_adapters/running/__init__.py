"""Evaluating: workers, progress and checkpoints. Knows nothing of how points are chosen."""
