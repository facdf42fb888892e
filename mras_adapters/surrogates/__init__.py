"""Predicting a value and scoring a candidate. Knows nothing of which search asks."""
