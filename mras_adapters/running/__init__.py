"""The evaluation of the objective: the loop, the workers and the progress bar.

This layer knows nothing of how points are chosen.
"""
