"""The families of probability distributions that a search samples from and fits.

A model works on rows, the scaled form of points that `space.space` describes. This layer knows
nothing of objective values.
"""
